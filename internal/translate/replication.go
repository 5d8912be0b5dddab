package translate

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

const (
	// maxDeviceID is the highest ID of a group or session that BMv2 takes.
	maxDeviceID = 32767
	maxInstance = math.MaxUint16
	// maxReplicas bounds a group or session, and so the work that one pass can cause.
	maxReplicas = 1024
	// Of the device's IDs of each kind, reservedIDs are divided among the switches, at
	// most assuredIDs to each. The others go to whoever asks first.
	reservedIDs = 16384
	assuredIDs  = 64
)

// kind tells multicast groups from clone sessions, which are handled alike.
type kind uint8

const (
	group kind = iota
	session
	kinds
)

// handle names a group or a session, on a switch or on the device.
type handle struct {
	kind kind
	id   uint32
}

func (h handle) String() string {
	return fmt.Sprintf("%s %d", [kinds]string{"multicast group", "clone session"}[h.kind], h.id)
}

// handleOf returns the handle of an entry, whose ID is 0 for a wildcard.
func handleOf(entry *p4v1.PacketReplicationEngineEntry) (handle, error) {
	switch entry.GetType().(type) {
	case *p4v1.PacketReplicationEngineEntry_MulticastGroupEntry:
		return handle{group, entry.GetMulticastGroupEntry().GetMulticastGroupId()}, nil
	case *p4v1.PacketReplicationEngineEntry_CloneSessionEntry:
		return handle{session, entry.GetCloneSessionEntry().GetSessionId()}, nil
	default:
		return handle{}, status.Error(codes.InvalidArgument, "the entry is neither a multicast group nor a clone session")
	}
}

// lookups returns the device's tables through which the switch's program finds
// its groups, or its sessions.
func (s *Switch) lookups(k kind) []*mapping.Lookup {
	var lookups []*mapping.Lookup
	device, uses := s.device.mapping, s.mapping.Uses
	if k == group && uses.Multicast {
		lookups = append(lookups, device.Groups)
	}
	if k == session && uses.IngressClones {
		lookups = append(lookups, device.IngressSessions)
	}
	if k == session && uses.EgressClones {
		lookups = append(lookups, device.EgressSessions)
	}
	return lookups
}

// checkLookups makes sure that the mapping has the tables that the switch needs.
func (s *Switch) checkLookups() error {
	has := func(lookup *mapping.Lookup, params int) bool { return lookup != nil && len(lookup.Params) == params }
	for k, params := range [kinds]int{group: 2, session: 3} {
		for _, lookup := range s.lookups(kind(k)) {
			if !has(lookup, params) || !has(s.device.mapping.Replicas, 2) {
				return errors.New("it copies packets, and a table for that is missing")
			}
		}
	}
	return nil
}

func (s *Switch) updateReplication(op p4v1.Update_Type, entry *p4v1.PacketReplicationEngineEntry) (*Change, error) {
	own, err := handleOf(entry)
	if err != nil {
		return nil, err
	}
	if highest := [kinds]uint32{v1model.MaxMulticastGroup, v1model.MaxCloneSession}[own.kind]; own.id == 0 || own.id > highest {
		return nil, status.Errorf(codes.InvalidArgument, "%s: the ID must be from 1 to %d", own, highest)
	}
	s.device.mu.Lock()
	defer s.device.mu.Unlock()
	before := s.placed[own]
	switch {
	case s.unsettled[own]:
		return nil, ErrUnsettled
	case op == p4v1.Update_INSERT && before != nil:
		return nil, status.Errorf(codes.AlreadyExists, "%s exists already", own)
	case op != p4v1.Update_INSERT && before == nil:
		return nil, status.Errorf(codes.NotFound, "%s does not exist", own)
	}
	var after *placement
	if op != p4v1.Update_DELETE {
		if after, err = s.place(own, proto.CloneOf(entry), before); err != nil {
			return nil, err
		}
	}
	s.unsettled[own] = true
	change := transition(before, after)
	change.commit = func() { s.settle(own, after); s.release(before, after) }
	change.undo = func() func() {
		s.settle(own, before)
		return func() { s.release(after, before) }
	}
	return change, nil
}

// transition orders the device's updates such that no packet finds a group or
// session before all that it needs is there.
func transition(before, after *placement) *Change {
	change := &Change{}
	for _, row := range after.rowsBeyond(before) {
		change.replace(nil, row)
	}
	if after != nil {
		change.replace(before.deviceEntity(), after.deviceEntity())
	}
	for i := range max(before.lookupCount(), after.lookupCount()) {
		change.replaceIfChanged(before.lookupRow(i), after.lookupRow(i))
	}
	if after == nil {
		change.replace(before.deviceEntity(), nil)
	}
	for _, row := range before.rowsBeyond(after) {
		change.replace(row, nil)
	}
	return change
}

// settle ends a change, after which the group or session lies as p says, or is gone.
func (s *Switch) settle(own handle, p *placement) {
	s.device.mu.Lock()
	defer s.device.mu.Unlock()
	delete(s.unsettled, own)
	if old := s.placed[own]; old != nil {
		delete(s.placed, own)
		delete(s.device.placed, old.device)
	}
	if p != nil {
		s.placed[own], s.device.placed[p.device] = p, p
	}
}

// release frees the numbers that gone has and kept has not. Either may be nil.
func (s *Switch) release(gone, kept *placement) {
	if gone == nil {
		return
	}
	s.device.mu.Lock()
	defer s.device.mu.Unlock()
	if kept == nil {
		s.device.ids[gone.device.kind].give(gone.device.id)
		if s.held[gone.device.kind]--; s.held[gone.device.kind] >= s.device.assured() {
			s.device.borrowed[gone.device.kind]--
		}
	}
	for r, instance := range gone.instances {
		if !kept.has(r) {
			s.instances.give(instance)
		}
	}
}

func (s *Switch) readReplication(entry *p4v1.PacketReplicationEngineEntry) ([]*p4v1.Entity, error) {
	wanted, err := handleOf(entry)
	if err != nil {
		return nil, err
	}
	s.device.mu.Lock()
	defer s.device.mu.Unlock()
	handles := []handle{wanted}
	if wanted.id == 0 {
		handles = slices.SortedFunc(maps.Keys(s.placed), func(a, b handle) int { return int(a.id) - int(b.id) })
	}
	var reads []*p4v1.Entity
	for _, own := range handles {
		if p := s.placed[own]; p != nil && own.kind == wanted.kind {
			reads = append(reads, replicationEntity(p.device, nil, 0))
		}
	}
	return reads, nil
}

// replicationEntity answers with the entry as the switch wrote it, since the
// device holds neither the form of its ports nor its metadata.
func (d *Device) replicationEntity(entry *p4v1.PacketReplicationEngineEntry) (*Switch, *p4v1.Entity) {
	device, err := handleOf(entry)
	if err != nil {
		return nil, nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	p := d.placed[device]
	if p == nil {
		return nil, nil
	}
	return p.owner, &p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{PacketReplicationEngineEntry: proto.CloneOf(p.entry)}}
}

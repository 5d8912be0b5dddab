package translate

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

// placement is how one version of a switch's group or session lies on the device.
// It never changes. A nil one stands for a group or session that does not exist.
type placement struct {
	owner       *Switch
	own, device handle
	// entry is as the switch wrote it.
	entry *p4v1.PacketReplicationEngineEntry
	// replicas is empty if the switch's program cannot use the group or session.
	replicas []replica
	// instances has the device's instance of each replica that goes by the internal port.
	instances map[replica]uint32
}

// replica is a copy in the switch's terms.
type replica struct{ port, instance uint32 }

// place reserves what an entry needs beyond its earlier version, if it has one.
// The caller holds the device's lock. On an error, nothing is reserved.
func (s *Switch) place(own handle, entry *p4v1.PacketReplicationEngineEntry, before *placement) (*placement, error) {
	replicas, err := s.replicasOf(own, entry)
	if err != nil {
		return nil, err
	}
	p := &placement{owner: s, own: own, entry: entry, instances: map[replica]uint32{}}
	if len(s.lookups(own.kind)) > 0 {
		p.replicas = replicas
	}
	var fresh []replica
	for _, r := range p.replicas {
		if before.has(r) {
			p.instances[r] = before.instances[r]
		} else if devicePort(s.device.mapping, s.mapping, r.port) == s.device.mapping.InternalPort {
			fresh = append(fresh, r)
		}
	}
	limits := s.mapping.Limits
	if room := min(limits.Replicas-len(s.instances.used), s.instances.free()); len(fresh) > room {
		return nil, status.Errorf(codes.ResourceExhausted, "%s: the switch has room for %d replicas on links and unwired ports", own, limits.Replicas)
	}
	ids, limit := &s.device.ids[own.kind], [kinds]int{limits.Groups, limits.Sessions}[own.kind]
	borrows := s.held[own.kind] >= s.device.assured()
	switch {
	case before != nil:
		p.device = before.device
	case s.held[own.kind] >= limit:
		return nil, status.Errorf(codes.ResourceExhausted, "%s: the switch has room for %d of them", own, limit)
	case borrows && s.device.borrowed[own.kind] >= maxDeviceID-reservedIDs:
		return nil, status.Errorf(codes.ResourceExhausted, "%s: the switch has the %d that it is sure of, and the device has room for no more", own, s.device.assured())
	default:
		p.device = handle{own.kind, ids.take()}
		if s.held[own.kind]++; borrows {
			s.device.borrowed[own.kind]++
		}
	}
	for _, r := range fresh {
		p.instances[r] = s.instances.take()
	}
	return p, nil
}

// assured returns how many groups, and how many sessions, each switch can have whatever the others hold.
func (d *Device) assured() int { return min(assuredIDs, reservedIDs/len(d.mapping.Switches)) }

// replicasOf returns an entry's replicas, if the device can make them.
func (s *Switch) replicasOf(own handle, entry *p4v1.PacketReplicationEngineEntry) ([]replica, error) {
	written := entry.GetMulticastGroupEntry().GetReplicas()
	if own.kind == session {
		written = entry.GetCloneSessionEntry().GetReplicas()
	}
	length := entry.GetCloneSessionEntry().GetPacketLengthBytes()
	if length < 0 {
		return nil, status.Errorf(codes.InvalidArgument, "%s: packet_length_bytes is negative", own)
	}
	if len(written) > maxReplicas {
		return nil, status.Errorf(codes.ResourceExhausted, "%s: it has %d replicas, and may have %d", own, len(written), maxReplicas)
	}
	replicas, seen := make([]replica, len(written)), map[replica]bool{}
	for i, w := range written {
		r := replica{p4rt.ReplicaPort(w), w.GetInstance()}
		switch {
		case len(w.GetPort()) > 0 && number(w.GetPort()) != r.port, r.port > v1model.DropPort, r.instance > maxInstance:
			return nil, status.Errorf(codes.InvalidArgument, "%s: a replica's port must be at most %d, and its instance at most %d", own, v1model.DropPort, maxInstance)
		case seen[r]:
			return nil, status.Errorf(codes.InvalidArgument, "%s: port %d has instance %d twice", own, r.port, r.instance)
		case length > 0 && isLink(s.mapping, r.port):
			return nil, status.Errorf(codes.Unimplemented, "%s: port %d is a link, on which packets cannot be cut to packet_length_bytes", own, r.port)
		}
		replicas[i], seen[r] = r, true
	}
	return replicas, nil
}

// has reports whether p holds an instance of the internal port for r.
func (p *placement) has(r replica) bool { return p != nil && p.instances[r] != 0 }

// deviceEntity returns the device's group or session.
func (p *placement) deviceEntity() *p4v1.Entity {
	if p == nil {
		return nil
	}
	replicas := make([]*p4v1.Replica, len(p.replicas))
	for i, r := range p.replicas {
		port := devicePort(p.owner.device.mapping, p.owner.mapping, r.port)
		replicas[i] = &p4v1.Replica{PortKind: &p4v1.Replica_Port{Port: encode(port)}, Instance: r.instance}
		if p.has(r) {
			replicas[i].Instance = p.instances[r]
		}
	}
	return replicationEntity(p.device, replicas, p.entry.GetCloneSessionEntry().GetClassOfService())
}

func replicationEntity(h handle, replicas []*p4v1.Replica, classOfService uint32) *p4v1.Entity {
	entry := &p4v1.PacketReplicationEngineEntry{}
	if h.kind == group {
		entry.Type = &p4v1.PacketReplicationEngineEntry_MulticastGroupEntry{
			MulticastGroupEntry: &p4v1.MulticastGroupEntry{MulticastGroupId: h.id, Replicas: replicas},
		}
	} else {
		entry.Type = &p4v1.PacketReplicationEngineEntry_CloneSessionEntry{
			CloneSessionEntry: &p4v1.CloneSessionEntry{SessionId: h.id, Replicas: replicas, ClassOfService: classOfService},
		}
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{PacketReplicationEngineEntry: entry}}
}

func (p *placement) lookupCount() int {
	if p == nil {
		return 0
	}
	return len(p.owner.lookups(p.own.kind))
}

// lookupRow returns the row that leads the program to the device's group or
// session. The composed program cuts clones itself, since the device would count
// the envelope.
func (p *placement) lookupRow(i int) *p4v1.Entity {
	if p == nil {
		return nil
	}
	lookup := p.owner.lookups(p.own.kind)[i]
	if p.own.kind == group {
		return p.owner.row(lookup, p.own.id, p.device.id, p.ways())
	}
	return p.owner.row(lookup, p.own.id, p.device.id, uint32(p.entry.GetCloneSessionEntry().GetPacketLengthBytes()), p.ways())
}

// ways counts the replicas that can make a further pass: see [mapping.MaxBreadth].
func (p *placement) ways() (ways uint32) {
	m := p.owner.mapping
	for _, r := range p.replicas {
		if m.Uses.Recirculates || m.Uses.EgressClones || isLink(m, r.port) {
			ways++
		}
	}
	return ways
}

// rowsBeyond returns the rows of the replicas table that p has and other has not.
func (p *placement) rowsBeyond(other *placement) []*p4v1.Entity {
	if p == nil {
		return nil
	}
	var rows []*p4v1.Entity
	for _, r := range p.replicas {
		if p.has(r) && !other.has(r) {
			rows = append(rows, p.owner.row(p.owner.device.mapping.Replicas, p.instances[r], r.port, r.instance))
		}
	}
	return rows
}

// row returns an entry of one of the composer's tables. args are its action's.
func (s *Switch) row(lookup *mapping.Lookup, value uint32, args ...uint32) *p4v1.Entity {
	exact := func(field, value uint32) *p4v1.FieldMatch {
		return &p4v1.FieldMatch{FieldId: field, FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: encode(value)}}}
	}
	action := &p4v1.Action{ActionId: lookup.Action}
	for i, param := range lookup.Params {
		action.Params = append(action.Params, &p4v1.Action_Param{ParamId: param, Value: encode(args[i])})
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{
		TableId: lookup.Table,
		Match:   []*p4v1.FieldMatch{exact(lookup.SwitchField, s.Number()), exact(lookup.ValueField, value)},
		Action:  &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
	}}}
}

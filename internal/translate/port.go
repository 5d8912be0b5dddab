package translate

import (
	"bytes"
	"math"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

// devicePort returns the port at which the device queues a switch's packets for
// a virtual port. It is never a neighbour's.
func devicePort(device *mapping.Mapping, m *mapping.Switch, port uint32) uint32 {
	if physical, ok := m.Ports[port]; ok {
		return physical
	}
	if m.CPUPort != nil && *m.CPUPort == port {
		return device.CPUPort
	}
	return device.InternalPort
}

func isLink(m *mapping.Switch, port uint32) bool { return slices.Contains(m.Links, port) }

// number reads a big-endian number. One that is too large for a port or a switch
// comes out as a value that is neither.
func number(value []byte) uint32 {
	value = bytes.TrimLeft(value, "\x00")
	if len(value) > 4 {
		return math.MaxUint32
	}
	var n uint32
	for _, b := range value {
		n = n<<8 | uint32(b)
	}
	return n
}

func encode(n uint32) []byte { return p4rt.Bytes(uint64(n)) }

// watch returns the other side's watch port, or nil for none.
func (t *translation) watch(member p4rt.Watcher) []byte {
	port, watches := p4rt.WatchedPort(member)
	if !watches {
		return nil
	}
	if other, ok := t.dictionary.watch(port); ok {
		return encode(other)
	}
	return nil
}

func (t *translation) member(m *p4v1.ActionProfileGroup_Member) *p4v1.ActionProfileGroup_Member {
	member := &p4v1.ActionProfileGroup_Member{MemberId: m.GetMemberId(), Weight: m.GetWeight()}
	if port := t.watch(m); port != nil {
		member.WatchKind = &p4v1.ActionProfileGroup_Member_WatchPort{WatchPort: port}
	}
	return member
}

func (t *translation) weightedAction(a *p4v1.ActionProfileAction) *p4v1.ActionProfileAction {
	action := &p4v1.ActionProfileAction{Action: t.action(a.GetAction()), Weight: a.GetWeight()}
	if port := t.watch(a); port != nil {
		action.WatchKind = &p4v1.ActionProfileAction_WatchPort{WatchPort: port}
	}
	return action
}

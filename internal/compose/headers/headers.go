// Package headers lets switches keep their headers in the same instances, and
// likewise the metadata and variables that their parsers use. A packet belongs to
// one switch at a time, so that is safe once no switch can read what it has not
// written, and each emits its own headers in its own order.
package headers

import (
	"fmt"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/finding"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// Host is the program that the members are to become parts of.
type Host struct {
	// Headers and Metadata are the types of its blocks' parameters. Each has a field
	// for each member.
	Headers, Metadata *ir.Record
	// Describes reports whether the control plane sees the types in a call.
	Describes func(*ir.Call) bool
}

// Member is a confined switch, whose code uses the host's parameters.
type Member struct {
	Number uint32
	// Prefix names its fields in the host's headers and metadata.
	Prefix  string
	Program *ir.Program
	Parser  *ir.Parser
	// Early and Late run for the packets of all switches, before Ingress and after
	// Egress. Each call in them has its condition as its first argument.
	Early, Late     *ir.Control
	Ingress, Egress *ir.Control
	Deparser        *ir.Control
	// IngressHeaders and EgressHeaders are the host's headers in those two controls.
	IngressHeaders, EgressHeaders ir.Expr
	// Copied holds in Egress for a replica or a clone. It is nil if there are none.
	Copied ir.Expr
	// StaleMetadata says that Parser may start on the metadata of an earlier packet.
	StaleMetadata bool
	// Extra is code of the host's that names the member's metadata.
	Extra [][]ir.Stmt
}

// The reasons why a header is not shared.
const (
	NoEqual     finding.Reason = "no other switch has a header of its layout to spare"
	EmitOrder   finding.Reason = "the deparsers disagree on its place in the order of emits"
	NotEmitted  finding.Reason = "the other headers of its layout are not emitted alike"
	Described   finding.Reason = "a digest, register, value set or translation shows its type to a controller"
	WholeStruct finding.Reason = "the struct around it is used as one value"
	RunsForAll  finding.Reason = "a checksum control or the deparser copies it, and those run for every switch"
	ReadEarly   finding.Reason = "it may be read while invalid before ingress, where it cannot be cleared"
	KeepsValues finding.Reason = "it may be read while invalid, and clearing it would lose the switch's own values"
	TooLarge    finding.Reason = "its switch's code is beyond the bounds of the search for invalid reads"
	Unclearable finding.Reason = "it may be read while invalid, and is a varbit or too long a stack to clear"
)

// Share changes the host and the members in place. The first member's deparser
// then emits for all of them.
func Share(host Host, members []Member) finding.List {
	if len(members) < 2 {
		return finding.List{}
	}
	types := newUnifier()
	tenants := make([]*tenant, len(members))
	for i, m := range members {
		tenants[i] = &tenant{Member: m, host: host, units: map[string]*unit{}, whole: map[string]bool{}}
		tenants[i].pinDescribed(types)
	}
	pool := newPool(types)
	for _, t := range tenants {
		t.retype(types)
		t.splitStructs()
		t.collect()
		t.trace()
		pool.place(t)
	}
	pool.declare(host)
	for _, t := range tenants {
		t.move()
		t.clear()
		t.Deparser.Body = nil
	}
	members[0].Deparser.Body = pool.deparser()
	return pool.findings(tenants)
}

// declare gives each slot with several users its place in the host.
func (p *pool) declare(host Host) {
	taken := map[string]bool{}
	for _, s := range p.slots {
		if !s.shared() {
			continue
		}
		first := s.units[0]
		s.name = "shared_" + first.lastName()
		for n := 2; taken[s.name]; n++ {
			s.name = fmt.Sprintf("shared_%s_%d", first.lastName(), n)
		}
		taken[s.name] = true
		if first.area == inLocals {
			first.local.Name = s.name
			continue
		}
		record := host.Headers
		if first.area == inMetadata {
			record = host.Metadata
		}
		s.field = &ir.Field{Decl: ir.Decl{Name: s.name, Annotations: first.annotations()}, Type: first.typ}
		record.Fields = append(record.Fields, s.field)
	}
}

func (p *pool) findings(tenants []*tenant) finding.List {
	var findings finding.List
	for _, s := range p.slots {
		if s.shared() && s.units[0].area == inHeaders {
			shared := finding.Shared{Name: s.name}
			for _, u := range s.units {
				shared.Uses = append(shared.Uses, u.use())
			}
			findings.Shared = append(findings.Shared, shared)
		}
	}
	for _, t := range tenants {
		spare := p.spareSlots(t)
		for _, u := range t.order {
			if u.area == inHeaders && !u.slot.shared() {
				findings.Apart = append(findings.Apart, finding.Apart{Use: u.use(), Reason: p.reason(u, spare[u.typ])})
			}
		}
	}
	return findings
}

// reason explains a header that is alone in its slot, given the keys of the other
// switches' slots of its layout.
func (p *pool) reason(u *unit, spare []string) finding.Reason {
	switch {
	case u.private != "":
		return u.private
	case p.types.holdsPinned(u.typ):
		return Described
	case len(spare) == 0:
		return NoEqual
	case slices.Contains(spare, u.key):
		return EmitOrder
	default:
		return NotEmitted
	}
}

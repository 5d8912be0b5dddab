package v1switch

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// Admit checks that all that a program does can be kept to its switch, and says
// how it copies packets. Linked says whether the switch has a link. The error is a
// source.Diagnostics.
func Admit(program *ir.Program, linked bool) (mapping.Uses, error) {
	s, err := v1model.Open(program)
	if err != nil {
		return mapping.Uses{}, err
	}
	a := &admission{Switch: s, linked: linked}
	if program.Architecture.Name != v1model.Name || !s.Standard.Builtin {
		a.faults.Add(program.Main.Pos, "the program declares an architecture of its own; include <v1model.p4> to run beside others")
		return mapping.Uses{}, a.faults
	}
	a.declarations()
	a.block(s.Parser.Parser, inParser)
	for i, control := range s.Controls() {
		a.block(control.Control, inVerifyChecksum<<i)
	}
	if lists := usedLists(program); len(lists) > maxLists {
		a.faults.Add(program.Main.Pos, "the program uses %d field lists, and a switch may use %d", len(lists), maxLists)
	}
	a.uses.Multicast = setsMulticast(s)
	a.uses.EgressMeters = len(egressMeters(s)) > 0
	a.uses.Grows = mayOutgrow(s, linked || a.uses.Recirculates)
	return a.uses, a.faults.Err()
}

type admission struct {
	*v1model.Switch
	linked bool
	uses   mapping.Uses
	faults source.Diagnostics
}

func (a *admission) declarations() {
	for _, instance := range a.Instances() {
		if _, known := objects[instance.Type.Name]; !known {
			a.faults.Add(instance.Pos, "%q is a %s, which cannot be kept apart from other switches", instance.Name, instance.Type.Name)
		}
	}
	for _, t := range isolate.NamedTypes(a.Program) {
		if record, ok := t.(*ir.Record); ok && !record.Builtin {
			for _, member := range record.Fields {
				a.storable(member.Decl, member.Type)
				if alias := member.Annotations.Find("alias"); alias != nil {
					a.faults.Add(alias.Pos, "@alias would tie field %q to the device's own metadata; use standard_metadata instead", member.Name)
				}
			}
		}
	}
}

// storable refuses the one type that p4c lets through and BMv2 aborts on as it loads a program.
func (a *admission) storable(d ir.Decl, t ir.Type) {
	if bits, ok := ir.Underlying(t).(ir.Bits); ok && bits.Signed && bits.Width == 1 {
		a.faults.Add(d.Pos, "%q is an int<1>, which would abort BMv2 for all switches; use bit<1>", d.Name)
	}
}

func (a *admission) block(block ir.Block, where stage) {
	for _, local := range ir.ScopeOf(block).Locals {
		a.storable(local.Decl, local.Type)
	}
	ir.WalkBlock(block, func(s ir.Stmt) bool {
		if call, ok := s.(*ir.Call); ok && call.Object == nil {
			a.function(call, where)
		} else if where&inCode == 0 {
			a.unconditional(s, ir.ScopeOf(block), where)
		}
		if where&inCode == 0 && slices.ContainsFunc(ir.Slots(s), func(slot ir.Slot) bool { return isolate.NeedsGuard(*slot.Expr) }) {
			a.faults.Add(s.Position(), "an index or a divisor in %s must be a constant, since no guard can stand there", where)
		}
		return where&inCode != 0
	})
}

// unconditional checks a statement of a control that BMv2 allows no conditionals
// in, and that therefore runs for the packets of all switches. It may emit headers
// and copy to variables, since a switch's headers are invalid in any other's packet.
func (a *admission) unconditional(s ir.Stmt, scope *ir.Scope, where stage) {
	isLocal := func(place ir.Expr) bool { return slices.Contains(scope.Locals, ir.Root(place)) }
	switch s := s.(type) {
	case *ir.Emit:
		if !buildsHeader(s.X) {
			return
		}
	case *ir.SetValid:
		if isLocal(s.Header) && !s.Valid {
			return
		}
	case *ir.Assign:
		// A checksum control may copy a variable back to its own headers and metadata.
		if !buildsHeader(s.Src) && (isLocal(s.Dst) || isLocal(s.Src)) {
			return
		}
	}
	allowed := "call checksum functions"
	if where == inDeparser {
		allowed = "emit headers"
	}
	a.faults.Add(s.Position(), "this statement would run for every switch's packets: %s may only %s; move the rest to ingress or egress", where, allowed)
}

func buildsHeader(e ir.Expr) bool {
	builds := false
	ir.WalkExpr(e, func(e ir.Expr) bool {
		_, composite := e.(*ir.Composite)
		builds = builds || composite && ir.IsRecord(e.Type(), ir.Header)
		return !builds
	})
	return builds
}

func (a *admission) function(call *ir.Call, where stage) {
	switch {
	case functions[call.Name]&where == 0:
		a.faults.Add(call.Pos, "a call of %s in %s cannot be kept apart from other switches; move it to ingress or egress", call.Name, where)
	case call.Name == clone || call.Name == cloneWithList:
		a.uses.IngressClones = a.uses.IngressClones || where == inIngress
		a.uses.EgressClones = a.uses.EgressClones || where == inEgress
	case call.Name == recirculate:
		a.uses.Recirculates = true
	case call.Name == truncate && a.linked:
		a.faults.Add(call.Pos, "truncate has no effect on a virtual link, and this switch has one; join the switches by physical ports")
	}
}

// setsMulticast reports whether mcast_grp can become other than 0: whether the
// program writes that field of any standard metadata, or builds a whole one.
func setsMulticast(s *v1model.Switch) bool {
	group, sets := s.Standard.Field("mcast_grp"), false
	ir.WalkBlockExprs(s.Program.Main, func(e ir.Expr) bool {
		_, composite := e.(*ir.Composite)
		sets = sets || composite && e.Type() == ir.Type(s.Standard)
		return !sets
	})
	ir.WalkBlock(s.Program.Main, func(stmt ir.Stmt) bool {
		if assign, ok := stmt.(*ir.Assign); ok && ir.Equal(assign.Src, isolate.Zero(group.Type)) {
			return true
		}
		for _, slot := range ir.Slots(stmt) {
			for e := *slot.Expr; e != nil && slot.Direction != ir.In; e = ir.Container(e) {
				member, ok := e.(*ir.FieldRef)
				sets = sets || ok && member.Field == group
			}
		}
		return !sets
	})
	return sets
}

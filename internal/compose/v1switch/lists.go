package v1switch

import (
	"fmt"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// The frame's field lists. All keep the frame's identity of the packet, and the
// bare one no more than that. Switches share the numbers above it: a packet leaves
// the metadata of all other switches zero, so keeping that does no harm.
const (
	bareList = 1
	maxLists = 255 - bareList
)

const fieldList = "field_list"

// listArgument returns the field list that a call names, if it names one.
func listArgument(call *ir.Call) (int, bool) {
	if call.Object != nil || call.Name != cloneWithList && call.Name != resubmit && call.Name != recirculate {
		return 0, false
	}
	return int(call.Args[len(call.Args)-1].Value.(*ir.Const).Value.Int64()), true
}

// usedLists returns the field lists that a program's calls name, in rising order.
func usedLists(program *ir.Program) []int {
	var lists []int
	eachCall(program.Main, func(call *ir.Call) {
		if list, ok := listArgument(call); ok {
			lists = append(lists, list)
		}
	})
	slices.Sort(lists)
	return slices.Compact(lists)
}

// RenumberLists moves the guest's field lists to the frame's numbers.
func (g *Guest) RenumberLists() {
	g.lists, g.lastList = map[int]int{}, bareList
	for _, list := range usedLists(g.Program) {
		g.lastList++
		g.lists[list] = g.lastList
	}
	for _, t := range isolate.NamedTypes(g.Program) {
		if record, ok := t.(*ir.Record); ok && !record.Builtin {
			for _, member := range record.Fields {
				g.renumber(member)
			}
		}
	}
}

func (g *Guest) renumber(member *ir.Field) {
	annotation := member.Annotations.Find(fieldList)
	if annotation == nil {
		return
	}
	var lists []int
	for _, value := range annotation.Values {
		if index, ok := value.Value.(*ir.Const); ok && index.Value.IsInt64() && g.lists[int(index.Value.Int64())] != 0 {
			lists = append(lists, g.lists[int(index.Value.Int64())])
		}
	}
	setLists(member, lists)
}

func setLists(member *ir.Field, lists []int) {
	member.Annotations = slices.DeleteFunc(member.Annotations, func(a ir.Annotation) bool { return a.Name == fieldList })
	if len(lists) > 0 {
		member.Annotations = append(member.Annotations, isolate.NumberAnnotation(fieldList, lists...))
	}
}

// listOf returns the frame's field list for one of the guest's calls.
func (g *Guest) listOf(call *ir.Call) int {
	if list, ok := listArgument(call); ok {
		return g.lists[list]
	}
	return bareList
}

// widenLists puts the frame's kept fields into all lists up to last. A call names
// its list by a constant, so each of the frame's becomes one for each list.
func (f *Frame) widenLists(last int) {
	var lists []int
	for list := bareList; list <= last; list++ {
		lists = append(lists, list)
	}
	setLists(f.Metadata.Field("kept"), lists)
	if len(lists) == 1 {
		return
	}
	for _, control := range []v1model.Control{f.Ingress, f.Egress} {
		control.Body = ir.Rewriter{Stmt: func(s ir.Stmt) []ir.Stmt {
			call, ok := s.(*ir.Call)
			if !ok {
				return []ir.Stmt{s}
			}
			return callForEachList(call, control.Roles, lists)
		}}.Body(control.Body)
	}
}

func callForEachList(call *ir.Call, roles v1model.Params, lists []int) []ir.Stmt {
	if _, ok := listArgument(call); !ok {
		return []ir.Stmt{call}
	}
	chosen := field(roles, "pass", "again_list")
	if call.Name == cloneWithList {
		chosen = field(roles, "pass", "clone_list")
	}
	var calls []ir.Stmt
	for _, list := range lists {
		one := ir.CopyBody([]ir.Stmt{call})[0].(*ir.Call)
		one.Args[len(one.Args)-1].Value = number(chosen, list)
		calls = append(calls, isolate.When(call, equals(chosen, list), one)...)
	}
	return calls
}

// PrepareReplay writes the code around the late parse of an ingress clone. On a
// dedicated switch, the parser starts from blank metadata, and then all that it
// wrote gives way to the field list. Here the field list is there first, so it is
// put aside for the parser.
func (g *Guest) PrepareReplay() {
	if !g.plan.Uses.IngressClones {
		return
	}
	own, asideName := g.space.Prefix(), g.space.Identifier("aside")
	inParser := scalars(field(g.frame.Parser.Roles, own), false)
	aside := &ir.Record{Decl: ir.Decl{Name: "aside_of_" + own + "_t"}}
	for _, leaf := range inParser {
		if leaf.listed {
			addField(aside, fmt.Sprintf("field_%d", len(aside.Fields)), leaf.place.Type())
		}
	}
	if len(aside.Fields) > 0 {
		addField(g.frame.Metadata, asideName, aside)
	}
	next := 0
	for i, leaf := range scalars(field(g.frame.Ingress.Roles, own), false) {
		zero := isolate.Zero(leaf.place.Type())
		value := zero
		if leaf.listed {
			name := aside.Fields[next].Name
			next++
			g.putAside = append(g.putAside,
				&ir.Assign{Dst: field(g.frame.Parser.Roles, asideName, name), Src: inParser[i].place},
				&ir.Assign{Dst: inParser[i].place, Src: zero})
			value = field(g.frame.Ingress.Roles, asideName, name)
		}
		g.restore = append(g.restore, &ir.Assign{Dst: leaf.place, Src: value})
	}
}

// scalar is a scalar of a switch's metadata, and whether some field list has it.
type scalar struct {
	place  ir.Expr
	listed bool
}

// scalars leaves out headers, which are no metadata to BMv2 wherever they stand.
func scalars(place ir.Expr, listed bool) []scalar {
	if isolate.Zero(place.Type()) != nil {
		return []scalar{{place, listed}}
	}
	if ir.IsRecord(place.Type(), ir.Header) || ir.IsRecord(place.Type(), ir.Union) {
		return nil
	}
	var all []scalar
	for _, part := range ir.Parts(place) {
		member, ok := part.(*ir.FieldRef)
		all = append(all, scalars(part, listed || ok && member.Field.Annotations.Has(fieldList))...)
	}
	return all
}

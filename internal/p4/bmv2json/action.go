package bmv2json

import (
	"math"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// operators has the primitives that assign the result of one operator. Those that
// end in "_field" have their destination as the left operand.
var operators = map[string]ir.Op{
	"add": ir.Add, "subtract": ir.Sub, "add_to_field": ir.Add, "subtract_from_field": ir.Sub,
	"bit_and": ir.BitAnd, "bit_or": ir.BitOr, "bit_xor": ir.BitXor, "shift_left": ir.Shl, "shift_right": ir.Shr,
}

// primitive lifts any primitive that does not steer its action.
func (l *lifter) primitive(n node) {
	op, param, at := n.get("op").text(), n.get("parameters").at, n.where()
	if operator, ok := operators[op]; ok {
		first := 1
		if strings.HasSuffix(op, "_field") {
			first = 0
		}
		l.assign(n, l.destination(param(0)), l.arithmetic(n, operator, l.term(param(first)), l.term(param(first+1))))
		return
	}
	switch op {
	case "no_op":
	case "assign", "modify_field", "assign_VL":
		l.assign(n, l.destination(param(0)), l.term(param(1)))
	case "add_header", "remove_header":
		l.emit(&ir.SetValid{At: at, Header: l.whole(n, l.instance(param(0)).inPacket(n)), Valid: op == "add_header"})
	case "assign_header", "copy_header":
		l.assignHeader(n, l.instance(param(0)), l.instance(param(1)))
	case "assign_union":
		dst, _ := l.union(param(0))
		src, _ := l.union(param(1))
		l.copy(n, dst, src)
	case "assign_header_stack", "assign_union_stack":
		l.copy(n, l.stack(param(0)), l.stack(param(1)))
	case "push", "pop":
		l.emit(&ir.Shift{At: at, Stack: l.whole(n, l.stack(param(0))), Push: op == "push", Count: l.constant(param(1), 0, math.MaxInt32)})
	default:
		l.extern(n, op)
	}
}

func (l *lifter) assign(n node, dst ir.Expr, src *term) {
	l.emit(&ir.Assign{At: n.where(), Dst: dst, Src: l.convert(src, dst.Type())})
}

func (l *lifter) copy(n node, dst, src ir.Expr) {
	if !ir.Identical(dst.Type(), src.Type()) {
		n.refuse("both sides must have one type")
	}
	l.emit(&ir.Assign{At: n.where(), Dst: l.whole(n, dst), Src: src})
}

func (l *lifter) assignHeader(n node, dst, src instance) {
	if dst.place != nil || src.place != nil {
		l.copy(n, dst.inPacket(n), src.inPacket(n))
		return
	}
	if dst.of != src.of {
		n.refuse("both sides must have one type")
	}
	for i := range dst.of.Fields {
		l.assign(n, l.field(n, dst, i).expr, l.field(n, src, i))
	}
}

// parameters returns the declarations of an action's runtime data.
func (l *lifter) parameters(n node) []*ir.Var {
	described := l.catalog.actions[n.name()].GetParams()
	var params []*ir.Var
	for i, data := range n.get("runtime_data").list() {
		l.spend(data, 4)
		of := bits(data.get("bitwidth").between(0, MaxWidth))
		of.Signed = l.negative[parameter{n.name(), i}] && of.Width > 0
		param := &ir.Var{Decl: memberDecl(data, data.name(), 0), Type: of}
		if i < len(described) && described[i].GetName() == data.name() {
			param.Decl, param.Type = memberDecl(data, data.name(), described[i].GetId()), l.scalarType(data, described[i].GetTypeName(), of)
		}
		params = append(params, param)
	}
	return params
}

// action declares one of the JSON's actions in the current control.
func (l *lifter) action(n node) *ir.Action {
	action := &ir.Action{Decl: ir.Decl{Name: n.name(), Pos: n.pos()}, Params: l.parameters(n)}
	data := make([]*term, len(action.Params))
	for i, param := range action.Params {
		data[i] = l.termOf(n, &ir.Ref{Var: param})
	}
	action.Body = l.primitives(n.get("primitives"), data)
	l.block.control.Actions = append(l.block.control.Actions, action)
	return action
}

// publish shows an action to the control plane. p4c copies an action for each
// table that lists it, and the copies are one declaration.
func (l *lifter) publish(action *ir.Action) {
	if first := l.published[action.Name]; first != nil {
		action.Decl = first.Decl
		return
	}
	l.published[action.Name] = action
	action.ControlPlaneName = action.Name
	action.Annotations = idAnnotation(l.catalog.actions[action.Name].GetPreamble().GetId())
}

// parameter is a parameter of all the actions that have one name.
type parameter struct {
	action string
	index  int
}

// findNegativeData marks the parameters that the JSON gives a negative constant.
// Nothing else in it says that one is signed.
func (l *lifter) findNegativeData() {
	l.negative = map[parameter]bool{}
	note := func(call node) {
		for i, arg := range call.get("action_data").list() {
			if id := call.get("action_id"); strings.HasPrefix(arg.text(), "-") {
				l.negative[parameter{l.actions.lookup(id, id.number(), "action").name(), i}] = true
			}
		}
	}
	for _, pipeline := range l.root.get("pipelines").list() {
		for _, table := range pipeline.get("tables").list() {
			note(table.get("default_entry"))
			for _, entry := range table.get("entries").list() {
				note(entry.get("action_entry"))
			}
		}
	}
}

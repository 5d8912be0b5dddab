package bmv2json

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// flow builds the graph of an action's primitives, with its loops unrolled: a
// primitive has a vertex for each value that the loops' counters have there.
type flow struct {
	*lifter
	steps []node
	// counters are the fields of metadata that the conditions of loops read.
	counters []counter
	vertices map[string]*vertex
	// pending holds the work on vertices that have no successors yet.
	pending []func()
	// exiting notes an early exit, since BMv2 finishes an action before it acts on one.
	exiting ir.Expr
}

type counter struct {
	slot
	// end is the last primitive of the counter's loop.
	end int
}

// counts gives the values of those counters that are known.
type counts map[slot]*big.Int

// primitives lifts the body of an action whose parameters have the values in data.
func (l *lifter) primitives(list node, data []*term) []ir.Stmt {
	l.block.data = data
	defer func() { l.block.data = nil }()
	f := &flow{lifter: l, steps: list.list(), vertices: map[string]*vertex{}}
	l.spend(list, len(f.steps))
	f.findCounters()
	start := f.vertex(0, nil)
	for i := 0; i < len(f.pending); i++ {
		f.pending[i]()
	}
	body := l.structure(start)
	if f.exiting == nil {
		return body
	}
	at := list.where()
	body = slices.Insert(body, 0, ir.Stmt(&ir.Assign{At: at, Dst: f.exiting, Src: ir.Truth(false)}))
	return append(body, &ir.If{At: at, Cond: f.exiting, Then: []ir.Stmt{&ir.Exit{At: at}}})
}

func (f *flow) target(n node) int { return f.constant(n, 0, math.MaxInt32) }

// findCounters looks at the test that each backward jump leads to.
func (f *flow) findCounters() {
	for i, n := range f.steps {
		if n.get("op").text() != "_jump" {
			continue
		}
		if head := f.target(n.get("parameters").at(0)); head < i {
			f.mentions(f.steps[head].get("parameters"), func(s slot) {
				f.spend(n, len(f.counters))
				f.counters = append(slices.DeleteFunc(f.counters, func(c counter) bool { return c.slot == s }), counter{s, i})
			})
		}
	}
}

// mentions visits the fields of the program's own metadata that n names.
func (f *flow) mentions(n node, visit func(slot)) {
	f.spend(n, 1)
	if s, ok := f.ownMetadata(n); ok {
		visit(s)
	}
	for _, item := range n.items {
		f.mentions(item, visit)
	}
}

func (f *flow) ownMetadata(operand node) (s slot, ok bool) {
	if operand.kind != '{' || operand.get("type").token != "field" {
		return s, false
	}
	name := operand.get("value")
	if s.header = f.headers[name.at(0).token]; s.header == nil || s.header.locate != nil {
		return s, false
	}
	s.offset, ok = s.header.of.offsets[name.at(1).token]
	return s, ok && f.intrinsic[s] == nil && !s.header.of.signed[s.offset] && !s.header.of.varbit
}

// vertex returns the vertex of a primitive, or nil for the end of the action.
func (f *flow) vertex(index int, all counts) *vertex {
	if index >= len(f.steps) {
		return nil
	}
	n, known, key := f.steps[index], counts{}, fmt.Append(nil, index)
	for i, c := range f.counters {
		if value := all[c.slot]; value != nil && index <= c.end {
			known[c.slot], key = value, fmt.Appendf(key, " %d=%x", i, value)
		}
	}
	f.spend(n, 2+len(f.counters)+len(key)/16)
	if v := f.vertices[string(key)]; v != nil {
		return v
	}
	if len(f.vertices) == MaxNodes {
		n.refuse("with its loops unrolled, the action has more than the limit of %d primitives", MaxNodes)
	}
	v := &vertex{at: n}
	f.vertices[string(key)] = v
	f.pending = append(f.pending, func() { f.connect(v, index, known) })
	return v
}

func (f *flow) connect(v *vertex, index int, known counts) {
	n, next := v.at, index+1
	param := n.get("parameters").at
	v.lift = func([][]ir.Stmt) {}
	switch n.get("op").text() {
	case "_jump":
		next = f.target(param(0))
	case "_jump_if_zero":
		value := f.evaluate(known, func() ir.Expr { return f.test(param(0)) })
		if value == nil {
			f.branch(v, func() ir.Expr { return f.test(param(0)) }, f.vertex(next, known), f.vertex(f.target(param(1)), known))
			return
		}
		if value.Sign() == 0 {
			next = f.target(param(1))
		}
	case "exit":
		v.lift = func([][]ir.Stmt) { f.exit(n, next >= len(f.steps)) }
	default:
		v.lift = func([][]ir.Stmt) { f.primitive(n) }
		known = f.after(n, known)
	}
	v.arm(f.vertex(next, known))
}

func (f *flow) exit(n node, last bool) {
	if f.block.standard == nil {
		n.refuse("only ingress and egress can exit")
	}
	if last {
		f.emit(&ir.Exit{At: n.where()})
		return
	}
	if f.exiting == nil {
		f.exiting = f.local(n, "exiting", ir.Bool)
	}
	f.emit(&ir.Assign{At: n.where(), Dst: f.exiting, Src: ir.Truth(true)})
}

// evaluate returns the value of an expression if the counters decide it, or else nil.
func (f *flow) evaluate(known counts, build func() ir.Expr) *big.Int {
	if len(f.counters) == 0 {
		return nil
	}
	f.block.known = known
	defer func() { f.block.known = nil }()
	if value, ok := build().(*ir.Const); ok {
		return value.Value
	}
	return nil
}

// after returns what is known once a primitive has run. Any but an assignment is
// taken to write each field and each instance that it is given.
func (f *flow) after(n node, before counts) counts {
	if len(f.counters) == 0 {
		return nil
	}
	known, params := maps.Clone(before), n.get("parameters")
	if n.get("op").text() == "assign" {
		if s, ok := f.ownMetadata(bare(params.at(0))); ok {
			known[s] = f.evaluate(before, func() ir.Expr { return f.convert(f.term(params.at(1)), s.header.of.Fields[s.offset].Type) })
			return known
		}
		params = params.at(0)
	}
	f.mentions(params, func(s slot) { delete(known, s) })
	for _, param := range params.items {
		if param.kind == '{' && bare(param).get("type").token == "header" {
			h := f.headers[bare(param).get("value").token]
			f.spend(n, len(known))
			maps.DeleteFunc(known, func(s slot, _ *big.Int) bool { return s.header == h })
		}
	}
	return known
}

// bare returns an operand without {"type": "expression"} around it.
func bare(n node) node {
	for n.get("type").token == "expression" {
		n = n.get("value")
	}
	return n
}

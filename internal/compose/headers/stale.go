package headers

import (
	"fmt"
	"maps"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// On BMv2 the fields of an invalid header hold what some earlier packet left, and
// so do those in a replica or a clone. Extracting a header or making it valid
// overwrites them all. This file finds the reads that may come without either. The
// fields that they reach are cleared when ingress starts, and again for a copy when
// egress starts: p4c would drop a write before the parser's extract as dead, though
// the extract can fail.

// maxSteps bounds the tracing of one switch, which follows an action at each use.
const maxSteps = 1 << 22

// phase is where in a packet's way a statement stands.
type phase uint8

const (
	beforeIngress phase = iota
	inIngress
	afterIngress
)

// spot is a header or another value within a unit.
type spot struct {
	unit *unit
	path string
}

// facts is what is known at one point of the code.
type facts struct {
	// written has the headers that are surely valid, and the other units that are
	// surely assigned.
	written map[spot]bool
	// touched has the units that the parser may have written. It is nil in a control.
	touched map[*unit]bool
}

func (f facts) clone() facts { return facts{maps.Clone(f.written), maps.Clone(f.touched)} }

// meet keeps what also holds on another path, and reports whether that is less.
func (f facts) meet(other facts) bool {
	written, touched := len(f.written), len(f.touched)
	maps.DeleteFunc(f.written, func(s spot, _ bool) bool { return !other.written[s] })
	maps.Copy(f.touched, other.touched)
	return len(f.written) != written || len(f.touched) != touched
}

// tracer follows the code of one phase.
type tracer struct {
	*tenant
	phase phase
}

func (t *tenant) trace() {
	tracer{t, beforeIngress}.parser()
	tracer{t, beforeIngress}.unconditional(t.Early)
	tracer{t, inIngress}.body(t.Ingress.Body, facts{written: map[spot]bool{}})
	tracer{t, afterIngress}.body(t.Egress.Body, facts{written: map[spot]bool{}})
	tracer{t, afterIngress}.unconditional(t.Late)
	tracer{t, afterIngress}.unconditional(t.Deparser)
	for _, u := range t.order {
		switch {
		case t.steps > maxSteps:
			u.keepApart(TooLarge)
		case len(u.exposed) == 0:
		case u.keepsEarly, u.keeps && t.Copied != nil && len(u.exposedLate) > 0:
			u.keepApart(KeepsValues)
		case !clearable(u):
			u.keepApart(Unclearable)
		}
	}
}

// parser follows the states until the facts settle. They only ever get weaker, so
// what an early round notes holds in the end too.
func (t tracer) parser() {
	start := t.Parser.States[0]
	entry := map[*ir.State]facts{start: {map[spot]bool{}, map[*unit]bool{}}}
	queued := map[*ir.State]bool{start: true}
	for queue := []*ir.State{start}; len(queue) > 0 && t.steps <= maxSteps; queue = queue[1:] {
		state := queue[0]
		queued[state] = false
		known := t.body(state.Body, entry[state].clone())
		for _, key := range state.Keys {
			t.read(key, known)
		}
		for _, c := range state.Cases {
			t.steps += len(known.written) + len(known.touched)
			before, seen := entry[c.Next]
			if !seen {
				entry[c.Next] = known.clone()
			}
			if (!seen || before.meet(known)) && !queued[c.Next] {
				queue, queued[c.Next] = append(queue, c.Next), true
			}
		}
	}
}

// unconditional follows a control that runs for all switches. Only its calls ask
// whose packet it is, and its emits are placed with care.
func (t tracer) unconditional(control *ir.Control) {
	for _, s := range control.Body {
		known := facts{written: map[spot]bool{}}
		if call, ok := s.(*ir.Call); ok && len(call.Args) > 0 {
			t.read(call.Args[0].Value, known)
			t.statement(s, t.assume(call.Args[0].Value, true, known))
			continue
		}
		if emit, ok := s.(*ir.Emit); ok && t.emitted(emit) != nil {
			continue
		}
		ir.Walk([]ir.Stmt{s}, func(s ir.Stmt) bool {
			for _, slot := range ir.Slots(s) {
				ir.WalkExpr(*slot.Expr, func(e ir.Expr) bool {
					if u := t.unitAt(e); u != nil {
						u.keepApart(RunsForAll)
					}
					return true
				})
			}
			return true
		})
	}
}

// emitted returns the header unit that a statement emits a fixed part of, or nil.
func (t *tenant) emitted(emit *ir.Emit) *unit {
	if at, fixed := t.spotOf(emit.X); fixed && at.unit.area == inHeaders {
		return at.unit
	}
	return nil
}

// spotOf reports false for what is in no unit, or behind a computed index.
func (t *tenant) spotOf(e ir.Expr) (spot, bool) {
	if e == nil {
		return spot{}, false
	}
	if u := t.unitAt(e); u != nil {
		return spot{unit: u}, true
	}
	at, fixed := t.spotOf(ir.Container(e))
	switch e := e.(type) {
	case *ir.FieldRef:
		at.path += "." + e.Field.Name
	case *ir.Cursor:
		// What is extracted to next is last from then on.
		at.path += lastElement
	case *ir.Index:
		index, constant := e.Index.(*ir.Const)
		if fixed = fixed && constant; fixed {
			at.path += fmt.Sprintf("[%v]", index.Value)
		}
	}
	return at, fixed
}

const lastElement = "[last]"

// body returns the facts after a list of statements. It may change those given.
func (t tracer) body(body []ir.Stmt, known facts) facts {
	t.steps += 1 + len(known.written)
	for _, s := range body {
		if t.steps++; t.steps > maxSteps {
			break
		}
		known = t.statement(s, known)
	}
	return known
}

func (t tracer) statement(s ir.Stmt, known facts) facts {
	slots := ir.Slots(s)
	for _, slot := range slots {
		_, call := s.(*ir.Call)
		if slot.Direction == ir.In || call && slot.Direction == ir.InOut {
			t.read(*slot.Expr, known)
		} else {
			t.readIndexes(*slot.Expr, known)
		}
	}
	for _, slot := range slots {
		if slot.Direction != ir.In {
			t.write(s, *slot.Expr, known)
		}
	}
	var paths []facts
	switch s := s.(type) {
	case *ir.If:
		paths = []facts{t.body(s.Then, t.assume(s.Cond, true, known)), t.body(s.Else, t.assume(s.Cond, false, known))}
	case *ir.CallAction:
		return t.body(s.Action.Body, known)
	case *ir.Apply:
		known = t.apply(s.Table, known)
	}
	if paths == nil {
		for _, branch := range ir.Branches(s) {
			paths = append(paths, t.body(*branch, known.clone()))
		}
	}
	return join(paths, known)
}

func (t tracer) apply(table *ir.Table, known facts) facts {
	for _, key := range table.Keys {
		t.read(key.Expr, known)
	}
	var paths []facts
	for _, listed := range table.Actions {
		paths = append(paths, t.body(listed.Action.Body, known.clone()))
	}
	// A table with a profile may run no action at all.
	return join(append(paths, known), known)
}

func join(paths []facts, otherwise facts) facts {
	if len(paths) == 0 {
		return otherwise
	}
	for _, other := range paths[1:] {
		paths[0].meet(other)
	}
	return paths[0]
}

// assume returns a copy of the facts for where a condition has that outcome.
func (t tracer) assume(cond ir.Expr, outcome bool, known facts) facts {
	t.steps += len(known.written)
	known = known.clone()
	var learn func(ir.Expr, bool)
	learn = func(cond ir.Expr, outcome bool) {
		switch cond := cond.(type) {
		case *ir.IsValid:
			if at, fixed := t.spotOf(cond.X); fixed && outcome && ir.IsRecord(cond.X.Type(), ir.Header) {
				known.written[at] = true
			}
		case *ir.Unary:
			learn(cond.X, !outcome)
		case *ir.Binary:
			if cond.Op == ir.And && outcome || cond.Op == ir.Or && !outcome {
				learn(cond.X, outcome)
				learn(cond.Y, outcome)
			}
		}
	}
	learn(cond, outcome)
	return known
}

func (t tracer) read(e ir.Expr, known facts) {
	if t.steps++; t.steps > maxSteps {
		return
	}
	switch e := e.(type) {
	case *ir.IsValid:
		t.readIndexes(e.X, known)
		return
	case *ir.Cursor:
		if e.Kind == ir.LastIndex {
			return
		}
	case *ir.Mux:
		t.read(e.Cond, known)
		t.read(e.Then, t.assume(e.Cond, true, known))
		t.read(e.Else, t.assume(e.Cond, false, known))
		return
	case *ir.Binary:
		if e.Op == ir.And || e.Op == ir.Or {
			t.read(e.X, known)
			t.read(e.Y, t.assume(e.X, e.Op == ir.And, known))
			return
		}
	}
	if u := t.unitOf(e); u != nil {
		t.readIndexes(e, known)
		t.readUnit(u, e, known)
		return
	}
	for _, operand := range ir.Operands(e) {
		t.read(operand, known)
	}
}

func (t tracer) readIndexes(place ir.Expr, known facts) {
	for ; place != nil; place = ir.Container(place) {
		if element, ok := place.(*ir.Index); ok {
			t.read(element.Index, known)
		} else if _, variable := place.(*ir.Ref); !variable && ir.Container(place) == nil {
			t.read(place, known)
		}
	}
}

func (t tracer) readUnit(u *unit, place ir.Expr, known facts) {
	header, field := headerOf(place)
	if header != nil && t.valid(header, known) {
		return
	}
	if header == nil && len(headerFields(place.Type())) == 0 {
		if t.phase == beforeIngress && t.StaleMetadata && !known.written[spot{unit: u}] {
			u.keepApart(ReadEarly)
		}
		return
	}
	if t.phase == beforeIngress || u.area != inHeaders {
		u.keepApart(ReadEarly)
		return
	}
	fields := []*ir.Field{field}
	if field == nil {
		fields = headerFields(place.Type())
	}
	for _, field := range fields {
		if u.exposed[field] = true; t.phase == afterIngress {
			u.exposedLate[field] = true
		}
	}
}

func (t tracer) valid(header ir.Expr, known facts) bool {
	at, fixed := t.spotOf(header)
	for e := header; e != nil; e = ir.Container(e) {
		if cursor, ok := e.(*ir.Cursor); ok && cursor.Kind == ir.Next {
			return false
		}
	}
	return fixed && known.written[at]
}

// headerOf returns the header that a place is or is in, and its field there.
func headerOf(place ir.Expr) (header ir.Expr, field *ir.Field) {
	for ; place != nil && !ir.IsRecord(place.Type(), ir.Header); place = ir.Container(place) {
		if member, ok := place.(*ir.FieldRef); ok {
			field = member.Field
		}
	}
	if place == nil {
		return nil, nil
	}
	return place, field
}

// headerFields returns the fields of all headers in a type.
func headerFields(t ir.Type) (fields []*ir.Field) {
	if record, ok := t.(*ir.Record); ok && record.Kind == ir.Header {
		return record.Fields
	}
	if stack, ok := t.(*ir.Stack); ok {
		return headerFields(stack.Element)
	}
	for _, part := range ir.PartTypes(t) {
		fields = append(fields, headerFields(part)...)
	}
	return fields
}

func (t tracer) write(s ir.Stmt, place ir.Expr, known facts) {
	u := t.unitOf(place)
	if u == nil {
		return
	}
	fresh := known.touched != nil && !known.touched[u]
	at, fixed := t.spotOf(place)
	header, field := headerOf(place)
	valid, isSetValid := s.(*ir.SetValid)
	keeps := false
	switch {
	case field != nil:
		keeps = !t.valid(header, known)
	case header != nil && t.validates(s, known):
		// Another member of a union becomes invalid, and keeps its values.
		container := ir.Container(place)
		if container != nil && ir.IsRecord(container.Type(), ir.Union) {
			keeps = !fresh && !strings.HasPrefix(at.path, lastElement)
			forget(known, u)
		}
		if _, extract := s.(*ir.Extract); fixed && (extract || !strings.Contains(at.path, lastElement)) {
			known.written[at] = true
		}
	case len(headerFields(place.Type())) > 0:
		keeps = !fresh || !isSetValid
		forget(known, u)
	case fixed && t.unitAt(place) != nil:
		known.written[at] = true
	}
	if known.touched != nil && (!isSetValid || valid.Valid) {
		known.touched[u] = true
	}
	u.keeps, u.keepsEarly = u.keeps || keeps, u.keepsEarly || keeps && t.phase == beforeIngress
}

// validates reports whether the header that s writes is surely valid afterwards.
func (t tracer) validates(s ir.Stmt, known facts) bool {
	switch s := s.(type) {
	case *ir.Extract, *ir.Lookahead:
		return true
	case *ir.SetValid:
		return s.Valid
	case *ir.Assign:
		_, built := s.Src.(*ir.Composite)
		return built || t.valid(s.Src, known)
	default:
		return false
	}
}

func forget(known facts, u *unit) {
	maps.DeleteFunc(known.written, func(s spot, _ bool) bool { return s.unit == u })
}

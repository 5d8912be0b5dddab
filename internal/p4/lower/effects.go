package lower

import (
	"maps"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

func (l *lowerer) at() ir.At { return ir.At{Pos: l.pos} }

func (l *lowerer) emit(body ...ir.Stmt) {
	l.spend(len(body))
	l.out = append(l.out, body...)
	if l.known != nil {
		l.learn(body)
	}
}

func (l *lowerer) assign(dst, src ir.Expr) {
	l.spend(nodeCost)
	l.emit(&ir.Assign{At: l.at(), Dst: dst, Src: src})
}

// capture returns the statements that build emits, and leaves all as it was.
func (l *lowerer) capture(build func()) []ir.Stmt {
	outer := l.frame
	l.spend(len(l.known))
	l.out, l.known = nil, maps.Clone(l.known)
	build()
	body := l.out
	l.frame = outer
	return body
}

// learn brings the known values up to date with statements that have run.
func (l *lowerer) learn(body []ir.Stmt) {
	for i, s := range body {
		for _, place := range l.writes(body[i : i+1]) {
			delete(l.known, ir.Root(place))
		}
		if assign, ok := s.(*ir.Assign); ok {
			ref, whole := assign.Dst.(*ir.Ref)
			if value, ok := assign.Src.(*ir.Const); ok && whole {
				l.known[ref.Var] = value
			}
		}
	}
}

// current returns the value of e if e is a variable whose value is known, or else e.
func (l *lowerer) current(e ir.Expr) ir.Expr {
	if ref, ok := e.(*ir.Ref); ok && l.known[ref.Var] != nil {
		return l.known[ref.Var]
	}
	return e
}

// invalidate makes all the headers in place invalid.
func (l *lowerer) invalidate(place ir.Expr) {
	l.spend(nodeCost)
	if ir.IsRecord(place.Type(), ir.Header) {
		l.emit(&ir.SetValid{At: l.at(), Header: place})
		return
	}
	if stack, ok := place.Type().(*ir.Stack); ok && !ir.IsAggregate(stack.Element) {
		return
	}
	for _, part := range ir.Parts(place) {
		l.invalidate(part)
	}
}

// walk visits the statements of body, and those of the actions that it may run.
func (l *lowerer) walk(body []ir.Stmt, visit func(ir.Stmt)) {
	ir.Walk(body, func(s ir.Stmt) bool {
		l.spend(1)
		visit(s)
		for _, action := range actionsOf(s) {
			l.spend(1)
			l.walk(action.Body, visit)
		}
		return true
	})
}

// actionsOf returns the actions that s itself may run.
func actionsOf(s ir.Stmt) []*ir.Action {
	var actions []*ir.Action
	switch s := s.(type) {
	case *ir.CallAction:
		actions = append(actions, s.Action)
	case *ir.Apply:
		for _, listed := range s.Table.Actions {
			actions = append(actions, listed.Action)
		}
	}
	return actions
}

// places is a list of variables and parts of variables.
type places []ir.Expr

// writes returns the places that body may change.
func (l *lowerer) writes(body []ir.Stmt) places {
	var written places
	l.walk(body, func(s ir.Stmt) {
		for _, slot := range ir.Slots(s) {
			if isWritten(slot.Direction) {
				written = append(written, *slot.Expr)
			}
		}
	})
	return written
}

func isWritten(d ir.Direction) bool { return d == ir.Out || d == ir.InOut }

// mentions returns the places that body, which applies no table, reads or changes.
func (l *lowerer) mentions(body []ir.Stmt) places {
	var all places
	l.walk(body, func(s ir.Stmt) {
		for _, slot := range ir.Slots(s) {
			all = l.appendReads(all, *slot.Expr)
		}
	})
	return all
}

// appendReads appends the places that the value of e depends on.
func (l *lowerer) appendReads(list places, e ir.Expr) places {
	l.spend(1)
	if ir.Root(e) == nil {
		for _, operand := range ir.Operands(e) {
			list = l.appendReads(list, operand)
		}
		return list
	}
	list = append(list, e)
	for ; e != nil; e = ir.Container(e) {
		if index, ok := e.(*ir.Index); ok {
			list = l.appendReads(list, index.Index)
		}
	}
	return list
}

// dependsOn reports whether the value of e can change when one of list does.
func (l *lowerer) dependsOn(e ir.Expr, list places) bool {
	return len(list) > 0 && slices.ContainsFunc(l.appendReads(nil, e), func(read ir.Expr) bool { return l.overlaps(read, list) })
}

func (l *lowerer) overlaps(place ir.Expr, list places) bool {
	l.spend(len(list))
	return slices.ContainsFunc(list, func(other ir.Expr) bool { return ir.Overlap(place, other) })
}

// save copies e into a new variable.
func (l *lowerer) save(e ir.Expr) ir.Expr {
	saved := l.local("tmp", e.Type())
	l.assign(saved, e)
	return saved
}

// keepValue returns an expression that has e's present value also after the
// places in changing have been written.
func (l *lowerer) keepValue(e ir.Expr, changing places) ir.Expr {
	if !l.dependsOn(e, changing) {
		return e
	}
	built, ok := e.(*ir.Composite)
	if !ok {
		return l.save(e)
	}
	parts := make([]ir.Expr, len(built.Parts))
	for i, part := range built.Parts {
		parts[i] = l.keepValue(part, changing)
	}
	return &ir.Composite{Of: built.Of, Parts: parts}
}

// keepPlace returns an expression that names the present place also after the
// places in changing have been written.
func (l *lowerer) keepPlace(place ir.Expr, changing places) ir.Expr {
	if ir.Container(place) == nil {
		return place
	}
	operands := ir.Operands(place)
	operands[0] = l.keepPlace(operands[0], changing)
	if len(operands) > 1 {
		operands[1] = l.keepValue(operands[1], changing)
	}
	return ir.WithOperands(place, operands)
}

// operand is an expression that was evaluated when out had the length mark, and
// is used later. Either its value or the place that it names is needed, or both.
type operand struct {
	value, place *ir.Expr
	mark         int
}

// settle protects operands, which are in the order of evaluation, from the side
// effects of whatever was evaluated after each.
func (l *lowerer) settle(operands ...operand) {
	for _, o := range slices.Backward(operands) {
		changing := l.writes(l.out[o.mark:])
		if len(changing) == 0 {
			continue
		}
		copies := l.capture(func() {
			if o.place != nil && *o.place != nil {
				*o.place = l.keepPlace(*o.place, changing)
			}
			if o.value != nil && *o.value != nil {
				*o.value = l.keepValue(*o.value, changing)
			}
		})
		l.out = slices.Insert(l.out, o.mark, copies...)
	}
}

package ir

import "slices"

// Container returns the expression that e selects a field, an element or a slice
// of, or nil if e is no such selection.
func Container(e Expr) Expr {
	switch e := e.(type) {
	case *FieldRef:
		return e.X
	case *Index:
		return e.X
	case *Slice:
		return e.X
	case *Cursor:
		return e.Stack
	default:
		return nil
	}
}

// Root returns the variable that e is or is a part of, or nil if there is none.
func Root(e Expr) *Var {
	for ; e != nil; e = Container(e) {
		if ref, ok := e.(*Ref); ok {
			return ref.Var
		}
	}
	return nil
}

// Overlap reports whether writing one of two places can change the other. It
// says yes where that depends on the value of an index, and for any two members
// of one union.
func Overlap(a, b Expr) bool {
	if root := Root(a); root == nil || root != Root(b) {
		return false
	}
	left, right := selections(a), selections(b)
	for i := range min(len(left), len(right)) {
		switch x := left[i].(type) {
		case *FieldRef:
			if y, ok := right[i].(*FieldRef); ok && x.Field != y.Field {
				return IsRecord(x.X.Type(), Union)
			}
		case *Index:
			if y, ok := right[i].(*Index); ok && IsConstant(x.Index) && IsConstant(y.Index) &&
				x.Index.(*Const).Value.Cmp(y.Index.(*Const).Value) != 0 {
				return false
			}
		case *Slice:
			y, ok := right[i].(*Slice)
			return !ok || x.Low <= y.High && y.Low <= x.High
		}
	}
	return true
}

// selections returns the steps from a place's variable to the place.
func selections(place Expr) []Expr {
	var steps []Expr
	for ; Container(place) != nil; place = Container(place) {
		steps = append(steps, place)
	}
	slices.Reverse(steps)
	return steps
}

// IsRecord reports whether t is a record of that kind.
func IsRecord(t Type, kind RecordKind) bool {
	record, ok := t.(*Record)
	return ok && record.Kind == kind
}

// IsAggregate reports whether t is a record, a stack or a tuple.
func IsAggregate(t Type) bool {
	switch t.(type) {
	case *Record, *Stack, *Tuple:
		return true
	default:
		return false
	}
}

// IsConstant reports whether e is a Const, a Symbol, a Text or a Composite of these.
func IsConstant(e Expr) bool {
	switch e := e.(type) {
	case *Const, *Symbol, *Text:
		return true
	case *Composite:
		return !slices.ContainsFunc(e.Parts, func(part Expr) bool { return !IsConstant(part) })
	default:
		return false
	}
}

// Equal reports whether a and b are the same tree over the same declarations.
func Equal(a, b Expr) bool {
	return a == b || sameNode(a, b) && slices.EqualFunc(Operands(a), Operands(b), Equal)
}

func sameNode(a, b Expr) bool {
	switch a := a.(type) {
	case *Const:
		return is(b, func(b *Const) bool { return a.Of == b.Of && a.Value.Cmp(b.Value) == 0 })
	case *Symbol:
		return is(b, func(b *Symbol) bool { return *a == *b })
	case *Text:
		return is(b, func(b *Text) bool { return *a == *b })
	case *Ref:
		return is(b, func(b *Ref) bool { return *a == *b })
	case *InstanceRef:
		return is(b, func(b *InstanceRef) bool { return *a == *b })
	case *FieldRef:
		return is(b, func(b *FieldRef) bool { return a.Field == b.Field })
	case *Cursor:
		return is(b, func(b *Cursor) bool { return a.Kind == b.Kind })
	case *Slice:
		return is(b, func(b *Slice) bool { return a.High == b.High && a.Low == b.Low })
	case *Unary:
		return is(b, func(b *Unary) bool { return a.Op == b.Op })
	case *Binary:
		return is(b, func(b *Binary) bool { return a.Op == b.Op })
	case *Cast:
		return is(b, func(b *Cast) bool { return Identical(a.To, b.To) })
	case *Composite:
		return is(b, func(b *Composite) bool { return Identical(a.Of, b.Of) })
	case *Index:
		return is(b, func(*Index) bool { return true })
	case *Mux:
		return is(b, func(*Mux) bool { return true })
	case *IsValid:
		return is(b, func(*IsValid) bool { return true })
	default:
		return false
	}
}

// is reports whether e is a T that passes the test.
func is[T Expr](e Expr, test func(T) bool) bool {
	node, ok := e.(T)
	return ok && test(node)
}

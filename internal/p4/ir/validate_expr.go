package ir

import "slices"

// expr reports whether e is well typed, and so whether its Type can be asked for.
func (v *validator) expr(e Expr) bool {
	if !v.require(e != nil, "an expression is missing") {
		return false
	}
	for _, operand := range Operands(e) {
		if !v.expr(operand) {
			return false
		}
	}
	return v.require(v.wellTyped(e), "a %T is not well typed", e)
}

func (v *validator) typed(e Expr, want Type) {
	if v.expr(e) {
		v.require(Identical(e.Type(), want), "a %T has the type %v where %v is needed", e, e.Type(), want)
	}
}

func (v *validator) constant(e Expr, want Type) {
	v.typed(e, want)
	v.require(IsConstant(e), "a constant is needed here")
}

func (v *validator) wellTyped(e Expr) bool {
	switch e := e.(type) {
	case *Const:
		t := Underlying(e.Of)
		return (isBits(t) || t == Bool || t == Integer) && e.Value != nil && NewConst(t, e.Value).Value.Cmp(e.Value) == 0
	case *Symbol:
		v.index(e.Of)
		return v.members[*e]
	case *Ref:
		v.inScope("variable", &e.Var.Decl)
	case *InstanceRef:
		v.inScope("instance", &e.Instance.Decl)
	case *FieldRef:
		record, ok := e.X.Type().(*Record)
		v.index(e.X.Type())
		return ok && (v.owners[e.Field] == record || slices.Contains(record.Fields, e.Field))
	case *Index:
		return validIndex(e)
	case *Cursor:
		_, ok := e.Stack.Type().(*Stack)
		return ok && v.within == inParser
	case *Slice:
		bits, ok := e.X.Type().(Bits)
		return ok && 0 <= e.Low && e.Low <= e.High && e.High < bits.Width
	case *Unary:
		return e.Op == Not && e.X.Type() == Bool || (e.Op == Sub || e.Op == Complement) && isBits(e.X.Type())
	case *Binary:
		return validBinary(e)
	case *Mux:
		return e.Cond.Type() == Bool && Identical(e.Then.Type(), e.Else.Type()) && !IsAggregate(e.Then.Type())
	case *Cast:
		return Castable(e.X.Type(), e.To)
	case *IsValid:
		return IsRecord(e.X.Type(), Header) || IsRecord(e.X.Type(), Union)
	case *Composite:
		return IsAggregate(e.Of) && !IsRecord(e.Of, Union) &&
			slices.EqualFunc(e.Parts, PartTypes(e.Of), func(part Expr, t Type) bool { return Identical(part.Type(), t) })
	}
	return true
}

// index records a type's fields or members, so that each use takes no search.
func (v *validator) index(t Type) {
	if v.indexed[t] {
		return
	}
	v.indexed[t] = true
	switch t := t.(type) {
	case *Record:
		for _, field := range t.Fields {
			v.owners[field] = t
		}
	case *Enum:
		for _, member := range t.Members {
			v.members[Symbol{t, member.Name}] = t.Underlying == nil
		}
	}
}

func isBits(t Type) bool {
	_, ok := t.(Bits)
	return ok
}

func validIndex(e *Index) bool {
	switch t := e.X.Type().(type) {
	case *Stack:
		return isBits(e.Index.Type())
	case *Tuple:
		index, ok := e.Index.(*Const)
		return ok && index.Value.IsUint64() && index.Value.Uint64() < uint64(len(t.Elements))
	default:
		return false
	}
}

func validBinary(e *Binary) bool {
	x, y := e.X.Type(), e.Y.Type()
	switch e.Op {
	case Eq, Ne:
		return Identical(x, y) && x != Integer
	case And, Or:
		return x == Bool && y == Bool
	case Shl, Shr, Concat:
		return isBits(x) && isBits(y)
	case Not, Complement:
		return false
	default:
		return isBits(x) && x == y
	}
}

// Castable reports whether one Cast converts between the two types: it changes
// the width or the sign but not both, goes between bool and bit<1>, or goes
// between a new type or serializable enum and a type that it rests on.
func Castable(from, to Type) bool {
	a, fromBits := from.(Bits)
	b, toBits := to.(Bits)
	switch {
	case fromBits && toBits:
		return a.Width == b.Width || a.Signed == b.Signed
	case from == Bool && b == Bits{Width: 1}, to == Bool && a == Bits{Width: 1}:
		return true
	default:
		return Identical(Underlying(from), Underlying(to))
	}
}

// PartTypes returns the types of an aggregate's fields or elements, in order.
func PartTypes(t Type) []Type {
	switch t := t.(type) {
	case *Record:
		types := make([]Type, len(t.Fields))
		for i, field := range t.Fields {
			types[i] = field.Type
		}
		return types
	case *Stack:
		return slices.Repeat([]Type{t.Element}, t.Size)
	case *Tuple:
		return t.Elements
	default:
		return nil
	}
}

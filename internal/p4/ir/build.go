package ir

import "math/big"

// Number returns the constant value of type t.
func Number(t Type, value int64) *Const {
	return &Const{Of: t, Value: big.NewInt(value)}
}

// Truth returns the constant true or false.
func Truth(value bool) *Const {
	if value {
		return Number(Bool, 1)
	}
	return Number(Bool, 0)
}

// Select returns x.a.b for the field names a, b. The fields must exist.
func Select(x Expr, names ...string) Expr {
	for _, name := range names {
		field := x.Type().(*Record).Field(name)
		if field == nil {
			panic("ir: no field " + name)
		}
		x = &FieldRef{X: x, Field: field}
	}
	return x
}

// Element returns x[i], where x is a stack or a tuple.
func Element(x Expr, i int) Expr {
	return Fold(&Index{X: x, Index: Number(Bits{Width: 32}, int64(i))})
}

// Parts returns the fields or elements of x in order, or nil if x is no aggregate.
func Parts(x Expr) []Expr {
	if built, ok := x.(*Composite); ok {
		return built.Parts
	}
	var parts []Expr
	if record, ok := x.Type().(*Record); ok {
		for _, field := range record.Fields {
			parts = append(parts, &FieldRef{X: x, Field: field})
		}
		return parts
	}
	for i := range PartTypes(x.Type()) {
		parts = append(parts, Element(x, i))
	}
	return parts
}

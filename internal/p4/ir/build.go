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

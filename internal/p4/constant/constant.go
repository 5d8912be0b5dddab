// Package constant holds the values that a P4 program has at compile time.
//
// A value carries no type: whoever holds it knows that. Values are never
// changed once made, so they may be shared.
package constant

import (
	"math/big"
	"slices"
)

// Value is an [Int], [Bool], [String], [Symbol], [Composite] or [Invalid].
type Value interface{ isValue() }

// Int is a value of int, bit<W>, int<W>, or of a serializable enum or new type
// over these. It lies in its type's range, so only a signed one is negative.
type Int struct{ *big.Int }

// Bool is a truth value.
type Bool bool

// String is a string, with its escapes as written.
type String string

// Symbol is the name of a member of error, of match_kind or of an enum that is
// not serializable.
type Symbol string

// Composite is a struct, a valid header, an array, a tuple or a list. It has
// all its parts, in the order of the type's declaration.
type Composite []Value

// Invalid is an invalid header or header union, or a varbit that holds no bits.
type Invalid struct{}

func (Int) isValue()       {}
func (Bool) isValue()      {}
func (String) isValue()    {}
func (Symbol) isValue()    {}
func (Composite) isValue() {}
func (Invalid) isValue()   {}

// MakeInt returns n as a value.
func MakeInt(n int64) Int { return Int{big.NewInt(n)} }

// Equal reports whether two values of one type are the same.
func Equal(a, b Value) bool {
	switch a := a.(type) {
	case Int:
		b, ok := b.(Int)
		return ok && a.Cmp(b.Int) == 0
	case Composite:
		b, ok := b.(Composite)
		return ok && slices.EqualFunc(a, b, Equal)
	default:
		return a == b
	}
}

// Range returns the least and the greatest value of bit<width> or int<width>.
func Range(width int, signed bool) (low, high *big.Int) {
	low, high = new(big.Int), big.NewInt(1)
	if signed && width > 0 {
		low.Neg(high.Lsh(high, uint(width-1)))
	} else {
		high.Lsh(high, uint(width))
	}
	return low, high.Sub(high, big.NewInt(1))
}

// Wrap returns n as a bit<width> or int<width> holds it: its low bits.
func Wrap(n *big.Int, width int, signed bool) Int {
	if n.Sign() == 0 || n.Sign() > 0 && n.BitLen() < width {
		return Int{n}
	}
	_, mask := Range(width, false)
	low := new(big.Int).And(n, mask)
	if signed && width > 0 && low.Bit(width-1) == 1 {
		low.Sub(low, mask).Sub(low, big.NewInt(1))
	}
	return Int{low}
}

// Saturate returns the value of bit<width> or int<width> that is nearest to n.
func Saturate(n *big.Int, width int, signed bool) Int {
	low, high := Range(width, signed)
	switch {
	case n.Cmp(low) < 0:
		return Int{low}
	case n.Cmp(high) > 0:
		return Int{high}
	default:
		return Int{n}
	}
}

package ir

import (
	"math/big"
	"math/rand/v2"
	"testing"
)

type machineInteger interface{ int8 | uint8 }

// checkAgainstGo compares folding with Go's own wrapping arithmetic.
func checkAgainstGo[T machineInteger](t *testing.T, of Bits) {
	random := rand.New(rand.NewPCG(1, 2))
	least, greatest := of.Bounds()
	clamp := func(n int64) T { return T(min(max(n, least.Int64()), greatest.Int64())) }
	for range 2000 {
		x, y, amount := T(random.Uint32()), T(random.Uint32()), random.Int64N(12)
		a, b := Number(of, int64(x)), Number(of, int64(y))
		expect := func(what Op, got Expr, want *Const) {
			if !Equal(got, want) {
				t.Fatalf("%v %s %v (shift %d) = %v, want %v", x, what, y, amount, got, want)
			}
		}
		for op, want := range map[Op]T{
			Add: x + y, Sub: x - y, Mul: x * y, BitAnd: x & y, BitOr: x | y, BitXor: x ^ y,
			AddSat: clamp(int64(x) + int64(y)), SubSat: clamp(int64(x) - int64(y)),
		} {
			expect(op, NewBinary(op, a, b), Number(of, int64(want)))
		}
		for op, want := range map[Op]bool{Eq: x == y, Ne: x != y, Lt: x < y, Le: x <= y, Gt: x > y, Ge: x >= y} {
			expect(op, NewBinary(op, a, b), Truth(want))
		}
		for op, want := range map[Op]T{Shl: x << amount, Shr: x >> amount} {
			expect(op, NewBinary(op, a, Number(Bits{Width: 4}, amount)), Number(of, int64(want)))
		}
		expect(Sub, NewUnary(Sub, a), Number(of, int64(-x)))
		expect(Complement, NewUnary(Complement, a), Number(of, int64(^x)))
		expect(Concat, NewBinary(Concat, a, b), Number(Bits{Width: 16, Signed: of.Signed}, int64(x)<<8|int64(uint8(y))))
		expect("[7:4]", NewSlice(a, 7, 4), Number(Bits{Width: 4}, int64(uint8(x)>>4)))
		expect("cast", NewCast(Bits{Width: 8, Signed: true}, a), Number(Bits{Width: 8, Signed: true}, int64(int8(x))))
	}
}

func TestFoldingWrapsAsTheMachineDoes(t *testing.T) {
	checkAgainstGo[uint8](t, Bits{Width: 8})
	checkAgainstGo[int8](t, Bits{Width: 8, Signed: true})
}

func TestFoldingHandlesExtremes(t *testing.T) {
	wide, signed := Bits{Width: 128}, Bits{Width: 128, Signed: true}
	ones := NewConst(wide, big.NewInt(-1))
	flag := &Ref{Var: &Var{Type: Bool}}
	word := &Ref{Var: &Var{Type: wide}}
	byZero := &Binary{Op: Div, X: ones, Y: Number(wide, 0)}
	for name, test := range map[string]struct{ got, want Expr }{
		"a wide sum wraps":              {NewBinary(Add, ones, Number(wide, 2)), Number(wide, 1)},
		"a huge left shift clears":      {NewBinary(Shl, ones, ones), Number(wide, 0)},
		"a huge right shift keeps sign": {NewBinary(Shr, Number(signed, -5), ones), Number(signed, -1)},
		"no width holds only zero":      {NewUnary(Complement, Number(Bits{}, 0)), Number(Bits{}, 0)},
		"not true":                      {NewUnary(Not, Truth(true)), Truth(false)},
		"division by zero stays":        {Fold(byZero), byZero},
		"remainder":                     {NewBinary(Mod, ones, Number(wide, 10)), Number(wide, 5)},
		"true and x":                    {NewBinary(And, Truth(true), flag), flag},
		"x or true":                     {NewBinary(Or, flag, Truth(true)), Truth(true)},
		"a slice of a slice":            {NewSlice(NewSlice(word, 31, 8), 7, 4), &Slice{X: word, High: 15, Low: 12}},
		"a whole slice":                 {NewSlice(word, 127, 0), word},
		"a constant choice":             {NewMux(Truth(false), ones, word), word},
		"errors compare by name":        {NewBinary(Ne, &Symbol{Error, "A"}, &Symbol{Error, "B"}), Truth(true)},
	} {
		if !Equal(test.got, test.want) {
			t.Errorf("%s: got %v, want %v", name, test.got, test.want)
		}
	}
}

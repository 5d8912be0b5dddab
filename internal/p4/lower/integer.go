package lower

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// An int is normally a constant, but "(int) x" and "c ? 1 : 2" are not. Such a
// value is lowered as an int<W> that is wide enough for it never to wrap around.

// exactInteger returns x as an int that is not a constant.
func (l *lowerer) exactInteger(x ir.Expr) ir.Expr {
	if x.Type() == ir.Integer {
		return x
	}
	return l.convert(x, ir.Bits{Width: signedWidth(x), Signed: true})
}

// signedWidth returns the width of an int<W> that holds any value of x.
func signedWidth(x ir.Expr) int {
	if bits, ok := ir.Underlying(x.Type()).(ir.Bits); ok && bits.Signed {
		return bits.Width
	}
	if mux, ok := x.(*ir.Mux); ok && x.Type() == ir.Integer {
		return max(signedWidth(mux.Then), signedWidth(mux.Else))
	}
	if c, ok := x.(*ir.Const); ok {
		return c.Value.BitLen() + 1
	}
	return ir.Width(x.Type()) + 1
}

// commonInteger gives two ints one type, with spare bits to grow by.
func (l *lowerer) commonInteger(x, y ir.Expr, spare int) (ir.Expr, ir.Expr) {
	t := ir.Bits{Width: max(signedWidth(x), signedWidth(y)) + spare, Signed: true}
	if t.Width > types.MaxWidth {
		l.refuse(l.pos, "this int could grow past the limit of %d bits; give it a type with a width", types.MaxWidth)
	}
	return l.convert(x, t), l.convert(y, t)
}

// integerBinary returns x op y, where x is an int.
func (l *lowerer) integerBinary(op ir.Op, x, y ir.Expr) ir.Expr {
	amount, isConstant := y.(*ir.Const)
	switch {
	case isConstant && ir.IsConstant(x):
		return l.foldIntegers(op, x.(*ir.Const), amount)
	case op == ir.Shr:
		x, _ = l.commonInteger(x, x, 0)
	case op == ir.Shl:
		y = l.sized(y)
		_, most := valueRange(y)
		x, _ = l.commonInteger(x, x, 1<<min(most.BitLen(), 20))
	case op == ir.Div || op == ir.Mod || op == ir.Concat:
		l.refuse(l.pos, "the operands of %s must be known at compile time, or have a type with a width", op)
	case op == ir.Mul:
		x, y = l.commonInteger(x, y, min(signedWidth(x), signedWidth(y)))
	default:
		x, y = l.commonInteger(x, y, 1)
	}
	return l.binary(op, x, y)
}

func (l *lowerer) foldIntegers(op ir.Op, x, y *ir.Const) ir.Expr {
	if (op == ir.Div || op == ir.Mod) && (x.Value.Sign() < 0 || y.Value.Sign() <= 0) {
		l.refuse(l.pos, "with these arguments, %s is applied to a negative number or divides by zero", op)
	}
	result, ok := l.binary(op, x, y).(*ir.Const)
	if !ok || result.Value.BitLen() > types.MaxWidth {
		l.refuse(l.pos, "with these arguments, the constant is larger than the limit of %d bits", types.MaxWidth)
	}
	return result
}

// sized returns a shift's amount or an index as a bit<W> or an int<W>.
func (l *lowerer) sized(x ir.Expr) ir.Expr {
	c, ok := x.(*ir.Const)
	switch {
	case x.Type() != ir.Integer:
		return l.convert(x, ir.Underlying(x.Type()))
	case !ok:
		return l.convert(x, ir.Bits{Width: 32})
	case c.Value.Sign() < 0:
		l.refuse(l.pos, "a shift's amount or an index cannot be negative")
	}
	return ir.NewCast(ir.Bits{Width: max(8, c.Value.BitLen())}, c)
}

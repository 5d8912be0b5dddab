package types

import (
	"math/big"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (ev *evaluator) unary(e *syntax.Unary, t Type) constant.Value {
	switch x := ev.converted(e.X).(type) {
	case constant.Bool:
		return !x
	case constant.Int:
		switch e.Op {
		case syntax.Minus:
			return fit(new(big.Int).Neg(x.Int), t)
		case syntax.Complement:
			return fit(new(big.Int).Not(x.Int), t)
		default:
			return x
		}
	}
	return nil
}

func (ev *evaluator) binary(e *syntax.Binary, t Type) constant.Value {
	if e.Op == syntax.Mask || e.Op == syntax.Range {
		return nil
	}
	x := ev.converted(e.X)
	if x == nil || e.Op == syntax.And && x == constant.Bool(false) || e.Op == syntax.Or && x == constant.Bool(true) {
		return x
	}
	y := ev.converted(e.Y)
	if y == nil || e.Op == syntax.And || e.Op == syntax.Or {
		return y
	}
	if e.Op == syntax.Equal || e.Op == syntax.NotEqual {
		ev.info.table.work += ev.typeOf(e.X).measured().words()
		return constant.Bool(constant.Equal(x, y) == (e.Op == syntax.Equal))
	}
	switch x := x.(type) {
	case constant.String:
		return ev.join(e, x, y)
	case constant.Int:
		if y, ok := y.(constant.Int); ok {
			ev.info.table.work += len(x.Bits())*(1+len(y.Bits())/32) + int(t.measured().maxBits/64)
			return ev.arithmetic(e, x.Int, y.Int, t)
		}
	}
	return nil
}

func (ev *evaluator) join(at syntax.Node, x constant.String, y constant.Value) constant.Value {
	tail, _ := y.(constant.String)
	if len(x)+len(tail) > MaxStringLength {
		return ev.fail(at, "the string is longer than the limit of %d bytes", MaxStringLength)
	}
	ev.info.table.work += (len(x) + len(tail)) / 8
	return x + tail
}

func (ev *evaluator) arithmetic(e *syntax.Binary, x, y *big.Int, t Type) constant.Value {
	z := new(big.Int)
	bits, sized := t.(Bits)
	switch e.Op {
	case syntax.Less, syntax.LessEqual, syntax.Greater, syntax.GreaterEqual:
		return ordered(e.Op, x.Cmp(y))
	case syntax.ShiftLeft, syntax.ShiftRight:
		return ev.shift(e, x, y, t)
	case syntax.Slash, syntax.Percent:
		return ev.divide(e, x, y)
	case syntax.SatPlus:
		return constant.Saturate(z.Add(x, y), bits.Width, bits.Signed)
	case syntax.SatMinus:
		return constant.Saturate(z.Sub(x, y), bits.Width, bits.Signed)
	case syntax.Concat:
		low, _ := ev.typeOf(e.Y).(Bits)
		z.Or(z.Lsh(x, uint(low.Width)), constant.Wrap(y, low.Width, false).Int)
	case syntax.Plus:
		z.Add(x, y)
	case syntax.Minus:
		z.Sub(x, y)
	case syntax.Star:
		z.Mul(x, y)
	case syntax.BitAnd:
		z.And(x, y)
	case syntax.BitOr:
		z.Or(x, y)
	case syntax.BitXor:
		z.Xor(x, y)
	default:
		return nil
	}
	if !sized && z.BitLen() > MaxWidth {
		return ev.tooLarge(e)
	}
	return fit(z, t)
}

func ordered(op syntax.Kind, order int) constant.Bool {
	if order == 0 {
		return op == syntax.LessEqual || op == syntax.GreaterEqual
	}
	return (order < 0) == (op == syntax.Less || op == syntax.LessEqual)
}

func (ev *evaluator) tooLarge(at syntax.Node) constant.Value {
	return ev.fail(at, "the constant is larger than the limit of %d bits", MaxWidth)
}

func (ev *evaluator) divide(e *syntax.Binary, x, y *big.Int) constant.Value {
	switch {
	case y.Sign() == 0:
		return ev.fail(e, "division by zero")
	case x.Sign() < 0 || y.Sign() < 0:
		return ev.fail(e, "%s is not defined for negative numbers", e.Op)
	case e.Op == syntax.Slash:
		return constant.Int{Int: new(big.Int).Quo(x, y)}
	default:
		return constant.Int{Int: new(big.Int).Rem(x, y)}
	}
}

func (ev *evaluator) shift(e *syntax.Binary, x, y *big.Int, t Type) constant.Value {
	if y.Sign() < 0 {
		return ev.fail(e.Y, "cannot shift by a negative amount")
	}
	// No value is wider than this, so a longer shift gives the same result.
	amount := MaxWidth + 1
	if within(y, 0, MaxWidth) {
		amount = int(y.Int64())
	}
	if e.Op == syntax.ShiftRight {
		return fit(new(big.Int).Rsh(x, uint(amount)), t)
	}
	if bits, ok := t.(Bits); ok {
		amount = min(amount, bits.Width)
	} else if x.Sign() != 0 && x.BitLen()+amount > MaxWidth {
		return ev.tooLarge(e)
	}
	return fit(new(big.Int).Lsh(x, uint(amount)), t)
}

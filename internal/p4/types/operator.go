package types

import (
	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (c *checker) unary(e *syntax.Unary) Operand {
	x := c.expr(e.X)
	t := numeric(x.Type)
	switch {
	case isFaulty(t):
		return faultyOperand()
	case e.Op == syntax.Complement && t == Integer:
		return c.fault(e, "~ is not defined on int; give the operand a width, as in 8w1")
	case e.Op == syntax.Not && t != Bool, e.Op != syntax.Not && !isNumber(t):
		return c.fault(e, "%s is not defined on %s", e.Op, x.Type)
	}
	x.Converted = t
	return Operand{Type: t, known: x.known}
}

// operation is a binary operator with its checked operands. A compound
// assignment is one too.
type operation struct {
	at          syntax.Node
	op          syntax.Kind
	left, right syntax.Expr
	x, y        *Operand
}

func (c *checker) binary(e *syntax.Binary) Operand {
	o := operation{at: e, op: e.Op, left: e.X, right: e.Y, x: c.expr(e.X), y: c.expr(e.Y)}
	return Operand{Type: c.operate(o), known: o.x.known && o.y.known}
}

// operate converts the operands of o, and returns the type of its result.
func (c *checker) operate(o operation) Type {
	if isFaulty(o.x.Type) || isFaulty(o.y.Type) {
		return invalid
	}
	switch o.op {
	case syntax.And, syntax.Or:
		if o.x.Type != Bool || o.y.Type != Bool {
			return c.undefined(o, "")
		}
		return Bool
	case syntax.Equal, syntax.NotEqual:
		return c.equality(o)
	case syntax.Less, syntax.LessEqual, syntax.Greater, syntax.GreaterEqual:
		if c.sameNumbers(o) == invalid {
			return invalid
		}
		return Bool
	case syntax.ShiftLeft, syntax.ShiftRight:
		return c.shift(o)
	case syntax.Concat:
		return c.concat(o)
	case syntax.Slash, syntax.Percent:
		return c.division(o)
	case syntax.Mask, syntax.Range:
		return c.fault(o.at, "%s can stand only in a keyset", o.op).Type
	}
	t := c.sameNumbers(o)
	if t == Integer && (o.op == syntax.SatPlus || o.op == syntax.SatMinus) {
		return c.undefined(o, "; give an operand a width, as in 8w1")
	}
	return t
}

func (c *checker) undefined(o operation, hint string) Type {
	c.errorf(o.at, "%s is not defined on %s and %s%s", o.op, o.x.Type, o.y.Type, hint)
	return invalid
}

// sameNumbers converts both operands to one numeric type, which it returns.
func (c *checker) sameNumbers(o operation) Type {
	a, b := numeric(o.x.Type), numeric(o.y.Type)
	switch {
	case a == String && b == String && o.op == syntax.Plus:
		return c.undefined(o, `; did you mean "++"?`)
	case !isNumber(a) || !isNumber(b):
		return c.undefined(o, "")
	case a == Integer:
		a = b
	case a != b && b != Integer:
		return c.undefined(o, "; cast one to the other's type")
	}
	o.x.Converted, o.y.Converted = a, a
	return a
}

func (c *checker) equality(o operation) Type {
	t := c.commonType(o.at, o.x.Type, o.y.Type)
	switch t.(type) {
	case *Extern, *Block, *TypeParam, ApplyResult, ActionRun:
		return c.undefined(o, "")
	}
	if t == Void || t.measured().hasList {
		return c.undefined(o, "")
	}
	if t.measured().hasUntyped {
		return c.fault(o.at, "neither operand of %s has a type; name one with a cast, as in (T){...}", o.op).Type
	}
	context := "a comparison"
	if !c.convert(o.left, t, context) || !c.convert(o.right, t, context) {
		return invalid
	}
	return Bool
}

func isNegative(x *Operand) bool {
	n, ok := x.Value.(constant.Int)
	return ok && n.Sign() < 0
}

func (c *checker) division(o operation) Type {
	t := c.sameNumbers(o)
	bits, _ := t.(Bits)
	switch divisor, isConstant := c.valueOf(o.right).(constant.Int); {
	case t == invalid:
		return invalid
	case bits.Signed && (o.x.Value == nil || !isConstant):
		return c.undefined(o, ": they are signed")
	case isNegative(o.x) || isNegative(o.y):
		return c.fault(o.at, "%s is not defined for negative numbers", o.op).Type
	case isConstant && divisor.Sign() == 0:
		return c.fault(o.at, "division by zero").Type
	}
	return t
}

func (c *checker) shift(o operation) Type {
	t, amount := numeric(o.x.Type), numeric(o.y.Type)
	bits, _ := amount.(Bits)
	switch {
	case !isNumber(t) || !isNumber(amount):
		return c.undefined(o, "")
	case isNegative(o.y):
		return c.fault(o.right, "cannot shift by a negative amount").Type
	case bits.Signed && o.y.Value == nil:
		return c.fault(o.right, "the amount of a shift must be unsigned, not %s", amount).Type
	case t == Integer && !o.y.known:
		return c.fault(o.at, "an int can be shifted only by a constant; give it a width, as in 8w1").Type
	}
	o.x.Converted, o.y.Converted = t, amount
	return t
}

func (c *checker) concat(o operation) Type {
	if o.x.Type == String && o.y.Type == String {
		return String
	}
	high, ok := numeric(o.x.Type).(Bits)
	low, also := numeric(o.y.Type).(Bits)
	switch {
	case ok && also:
	case isNumber(o.x.Type) && isNumber(o.y.Type):
		return c.undefined(o, "; give each operand a width, as in 8w1")
	default:
		return c.undefined(o, "")
	}
	if high.Width+low.Width > MaxWidth {
		return c.fault(o.at, "the result of ++ is wider than the limit of %d bits", MaxWidth).Type
	}
	o.x.Converted, o.y.Converted = high, low
	return Bits{Width: high.Width + low.Width, Signed: high.Signed}
}

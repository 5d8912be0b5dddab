package bmv2json

import (
	"math/big"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// unbounded is the width of a term that may be too wide to compute in full.
const unbounded = MaxWidth + 1

// term is one of BMv2's integers, which have no width and never overflow.
//
// Its consumer asks for as many low bits as it needs. The low bits of a sum, a
// product or a mask depend only on the low bits of the operands, so the request
// passes down, and p4c's "(a + b) & 0xff" comes out as a sum of 8 bits.
type term struct {
	at node
	// width and signed give a type that holds every value of the term.
	width  int
	signed bool
	// compute returns the low bits as a bit<width>, for a width from 1 to the term's.
	compute func(width int) ir.Expr

	// value is set for a constant.
	value *big.Int
	// expr is set if the term is just that expression, of whatever type.
	expr ir.Expr
	// writable marks an expr that is a field.
	writable bool
	// sum is set for a sum or a difference, which a saturating cast looks into.
	sum *sum
}

type sum struct {
	op   ir.Op
	x, y *term
}

// member is a member of error or of an enum, with its number in the JSON.
type member struct {
	name   string
	number int
}

func constantTerm(n node, value *big.Int) *term {
	t := &term{at: n, value: value, width: max(value.BitLen(), 1)}
	if value.Sign() < 0 {
		t.width, t.signed = new(big.Int).Not(value).BitLen()+1, true
	}
	return t
}

func truthTerm(n node, test ir.Expr) *term {
	return &term{at: n, width: 1, expr: test, compute: func(int) ir.Expr { return ir.NewCast(bits(1), test) }}
}

// termOf returns the number that e stands for.
func (l *lifter) termOf(n node, e ir.Expr) *term {
	t := &term{at: n, expr: e, width: ir.Width(e.Type())}
	switch of := ir.Underlying(e.Type()); {
	case of == ir.Bool:
		return truthTerm(n, ir.NewCast(ir.Bool, e))
	case isSymbolic(of):
		t.width = 32
		t.compute = func(width int) ir.Expr { return l.numberOf(n, e, width) }
	case of == ir.Varbit{MaxWidth: t.width}:
		t.width = 1
		t.compute = func(int) ir.Expr {
			n.refuse("a field of variable width cannot be used as a number")
			return nil
		}
	default:
		t.signed = of.(ir.Bits).Signed
		t.compute = func(width int) ir.Expr { return resize(unsigned(ir.NewCast(of, e)), width) }
	}
	return t
}

func isSymbolic(t ir.Type) bool {
	_, isEnum := ir.Underlying(t).(*ir.Enum)
	return isEnum || t == ir.Error
}

func (l *lifter) members(t ir.Type) []member {
	enum, ok := t.(*ir.Enum)
	if !ok {
		return l.errors
	}
	members := make([]member, len(enum.Members))
	for i, m := range enum.Members {
		members[i] = member{m.Name, i}
	}
	return members
}

// numberOf returns the number of an error or an enum, which P4 has no cast for.
func (l *lifter) numberOf(n node, e ir.Expr, width int) ir.Expr {
	var result ir.Expr = ir.Number(bits(width), 0)
	for _, m := range l.members(e.Type()) {
		l.spend(n, 6)
		number := ir.NewConst(bits(width), big.NewInt(int64(m.number)))
		result = ir.NewMux(ir.NewBinary(ir.Eq, e, &ir.Symbol{Of: e.Type(), Name: m.name}), number, result)
	}
	return result
}

// symbol returns the member that has that number, or nil.
func (l *lifter) symbol(t ir.Type, number *big.Int) ir.Expr {
	for _, m := range l.members(t) {
		if number.IsInt64() && number.Int64() == int64(m.number) {
			return &ir.Symbol{Of: t, Name: m.name}
		}
	}
	return nil
}

func (l *lifter) toSymbol(t *term, to ir.Type) ir.Expr {
	if t.value != nil {
		symbol := l.symbol(to, t.value)
		if symbol == nil {
			t.at.refuse("this is not the number of any member of its error or enum type")
		}
		return symbol
	}
	members := l.members(to)
	number := l.repeated(t, len(members), func() ir.Expr { return l.low(t, 32) })
	var result ir.Expr = &ir.Symbol{Of: to, Name: members[0].name}
	for _, m := range members[1:] {
		result = ir.NewMux(ir.NewBinary(ir.Eq, number, ir.Number(bits(32), int64(m.number))), &ir.Symbol{Of: to, Name: m.name}, result)
	}
	return result
}

// repeated builds an expression that will stand at several places. Later phases
// walk it at each, so each is paid for.
func (l *lifter) repeated(t *term, times int, build func() ir.Expr) ir.Expr {
	e := build()
	ir.WalkExpr(e, func(ir.Expr) bool {
		l.spend(t.at, times)
		return true
	})
	return e
}

// convert returns the term as a value of a scalar type, in which it wraps around.
func (l *lifter) convert(t *term, to ir.Type) ir.Expr {
	if t.expr != nil && ir.Identical(t.expr.Type(), to) {
		return t.expr
	}
	switch of := ir.Underlying(to).(type) {
	case ir.Bits:
		return ir.NewCast(to, ir.NewCast(of, l.low(t, of.Width)))
	case ir.Varbit:
		t.at.refuse("a field of variable width can be copied only from one of the same greatest width")
	}
	if isSymbolic(to) {
		return l.toSymbol(t, to)
	}
	return ir.NewCast(to, l.truth(t))
}

// low returns the term modulo 2^width, as a bit<width>.
func (l *lifter) low(t *term, width int) ir.Expr {
	if width > MaxWidth {
		t.at.refuse("this value can be wider than the limit of %d bits; mask it", MaxWidth)
	}
	l.spend(t.at, 2+width/128)
	switch {
	case t.value != nil:
		return ir.NewConst(bits(width), t.value)
	case width == 0 || t.width == 0:
		return ir.Number(bits(width), 0)
	case width <= t.width:
		return t.compute(width)
	case t.signed:
		return unsigned(ir.NewCast(ir.Bits{Width: width, Signed: true}, signed(t.compute(t.width))))
	default:
		return resize(t.compute(t.width), width)
	}
}

// typed returns the term in a type that holds all its values.
func (l *lifter) typed(t *term, of ir.Bits) ir.Expr {
	if of.Signed {
		return signed(l.low(t, of.Width))
	}
	return l.low(t, of.Width)
}

func (t *term) natural() ir.Bits { return ir.Bits{Width: max(t.width, 1), Signed: t.signed} }

// fits reports whether a type holds all values of the term.
func (t *term) fits(of ir.Bits) bool {
	if t.signed == of.Signed {
		return t.width <= of.Width
	}
	return of.Signed && t.width < of.Width
}

// common returns the narrowest type that holds both terms.
func common(x, y *term) ir.Bits {
	of := ir.Bits{Width: max(x.width, y.width, 1), Signed: x.signed || y.signed}
	if !x.fits(of) || !y.fits(of) {
		of.Width++
	}
	return of
}

// truth returns whether the term is other than 0.
func (l *lifter) truth(t *term) ir.Expr {
	if t.expr != nil && t.expr.Type() == ir.Bool {
		return t.expr
	}
	width := t.natural().Width
	return ir.NewBinary(ir.Ne, l.low(t, width), ir.Number(bits(width), 0))
}

func resize(e ir.Expr, width int) ir.Expr { return ir.NewCast(bits(width), e) }

func unsigned(e ir.Expr) ir.Expr { return reinterpret(e, false) }

func signed(e ir.Expr) ir.Expr { return reinterpret(e, true) }

func reinterpret(e ir.Expr, signed bool) ir.Expr {
	to := ir.Bits{Width: ir.Width(e.Type()), Signed: signed}
	if cast, ok := e.(*ir.Cast); ok && cast.X.Type() == to {
		return cast.X
	}
	return ir.NewCast(to, e)
}

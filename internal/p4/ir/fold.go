package ir

import (
	"math/big"
	"slices"
)

// maxIntegerShift bounds what a shift of an Integer, which has no width, can grow to.
const maxIntegerShift = 1 << 16

// NewConst returns the constant of type t that value wraps around to.
func NewConst(t Type, value *big.Int) *Const {
	width := Width(t)
	if Underlying(t) == Integer || value.Sign() >= 0 && value.BitLen() < width {
		return &Const{Of: t, Value: value}
	}
	modulus := new(big.Int).Lsh(big.NewInt(1), uint(width))
	wrapped := new(big.Int).And(value, new(big.Int).Sub(modulus, big.NewInt(1)))
	if bits, ok := Underlying(t).(Bits); ok && bits.Signed && width > 0 && wrapped.Bit(width-1) == 1 {
		wrapped.Sub(wrapped, modulus)
	}
	return &Const{Of: t, Value: wrapped}
}

// Unsigned returns c's bits as a number that is not negative.
func (c *Const) Unsigned() *big.Int {
	if c.Value.Sign() >= 0 {
		return c.Value
	}
	return NewConst(Bits{Width: Width(c.Of)}, c.Value).Value
}

// Bounds returns the least and the greatest value of t.
func (t Bits) Bounds() (least, greatest *big.Int) {
	least, greatest = new(big.Int), big.NewInt(1)
	if t.Signed && t.Width > 0 {
		least.Neg(greatest.Lsh(greatest, uint(t.Width-1)))
	} else {
		greatest.Lsh(greatest, uint(t.Width))
	}
	return least, greatest.Sub(greatest, big.NewInt(1))
}

// Fold simplifies e's outermost node, as the constructors below do.
func Fold(e Expr) Expr {
	switch e := e.(type) {
	case *Unary:
		return NewUnary(e.Op, e.X)
	case *Binary:
		return NewBinary(e.Op, e.X, e.Y)
	case *Cast:
		return NewCast(e.To, e.X)
	case *Slice:
		return NewSlice(e.X, e.High, e.Low)
	case *Mux:
		return NewMux(e.Cond, e.Then, e.Else)
	case *FieldRef:
		if built, ok := e.X.(*Composite); ok {
			return built.Parts[slices.Index(built.Of.(*Record).Fields, e.Field)]
		}
	case *Index:
		built, isBuilt := e.X.(*Composite)
		if index, ok := e.Index.(*Const); ok && isBuilt && index.Value.IsUint64() && index.Value.Uint64() < uint64(len(built.Parts)) {
			return built.Parts[index.Value.Uint64()]
		}
	case *IsValid:
		if _, ok := e.X.(*Composite); ok {
			return Truth(true)
		}
	}
	return e
}

// NewUnary returns op x, folded.
func NewUnary(op Op, x Expr) Expr {
	if c, ok := x.(*Const); ok {
		if op == Sub {
			return NewConst(c.Of, new(big.Int).Neg(c.Value))
		}
		return NewConst(c.Of, new(big.Int).Not(c.Value))
	}
	if inner, ok := x.(*Unary); ok && inner.Op == op {
		return inner.X
	}
	if test, ok := x.(*Binary); ok && (test.Op == Eq || test.Op == Ne) {
		return &Binary{Op: map[Op]Op{Eq: Ne, Ne: Eq}[test.Op], X: test.X, Y: test.Y}
	}
	return &Unary{Op: op, X: x}
}

// NewBinary returns x op y, folded. Division by zero and a shift by a negative
// amount stay as they are.
func NewBinary(op Op, x, y Expr) Expr {
	e := &Binary{Op: op, X: x, Y: y}
	a, leftKnown := x.(*Const)
	b, rightKnown := y.(*Const)
	switch {
	case (op == Eq || op == Ne) && IsConstant(x) && IsConstant(y):
		return Truth(Equal(x, y) == (op == Eq))
	case (op == And || op == Or) && leftKnown:
		return foldLogical(op, a, y)
	case (op == And || op == Or) && rightKnown:
		return foldLogical(op, b, x)
	case leftKnown && rightKnown:
		if value := compute(op, a, b); value != nil {
			return NewConst(e.Type(), value)
		}
	}
	return e
}

func foldLogical(op Op, known *Const, other Expr) Expr {
	if (known.Value.Sign() != 0) == (op == And) {
		return other
	}
	return known
}

// compute returns the result before it wraps around, or nil if there is none.
func compute(op Op, a, b *Const) *big.Int {
	x, y, z := a.Value, b.Value, new(big.Int)
	switch op {
	case Add:
		return z.Add(x, y)
	case Sub:
		return z.Sub(x, y)
	case AddSat:
		return saturate(a.Of, z.Add(x, y))
	case SubSat:
		return saturate(a.Of, z.Sub(x, y))
	case Mul:
		return z.Mul(x, y)
	case Div, Mod:
		return divide(op, x, y)
	case BitAnd:
		return z.And(x, y)
	case BitOr:
		return z.Or(x, y)
	case BitXor:
		return z.Xor(x, y)
	case Shl, Shr:
		return shift(op, a, y)
	case Concat:
		return z.Or(z.Lsh(x, uint(Width(b.Of))), b.Unsigned())
	case Lt:
		return Truth(x.Cmp(y) < 0).Value
	case Le:
		return Truth(x.Cmp(y) <= 0).Value
	case Gt:
		return Truth(x.Cmp(y) > 0).Value
	case Ge:
		return Truth(x.Cmp(y) >= 0).Value
	default:
		return nil
	}
}

func divide(op Op, x, y *big.Int) *big.Int {
	switch {
	case y.Sign() == 0:
		return nil
	case op == Div:
		return new(big.Int).Quo(x, y)
	default:
		return new(big.Int).Rem(x, y)
	}
}

func saturate(t Type, value *big.Int) *big.Int {
	bits, ok := Underlying(t).(Bits)
	if !ok {
		return value
	}
	least, greatest := bits.Bounds()
	switch {
	case value.Cmp(least) < 0:
		return least
	case value.Cmp(greatest) > 0:
		return greatest
	default:
		return value
	}
}

func shift(op Op, x *Const, amount *big.Int) *big.Int {
	if amount.Sign() < 0 {
		return nil
	}
	atMost := func(limit int) uint {
		if amount.Cmp(big.NewInt(int64(limit))) > 0 {
			return uint(limit)
		}
		return uint(amount.Uint64())
	}
	switch {
	case op == Shr:
		return new(big.Int).Rsh(x.Value, atMost(x.Value.BitLen()))
	case x.Of != Integer:
		return new(big.Int).Lsh(x.Value, atMost(Width(x.Of)))
	case atMost(maxIntegerShift+1) <= maxIntegerShift:
		return new(big.Int).Lsh(x.Value, atMost(maxIntegerShift))
	default:
		return nil
	}
}

// NewCast returns (to) x, folded. It is x itself if that has the type.
func NewCast(to Type, x Expr) Expr {
	if Identical(to, x.Type()) {
		return x
	}
	if c, ok := x.(*Const); ok {
		return NewConst(to, c.Value)
	}
	return &Cast{To: to, X: x}
}

// NewSlice returns x[high:low], folded. A slice of a place is a place.
func NewSlice(x Expr, high, low int) Expr {
	result := Bits{Width: high - low + 1}
	switch x := x.(type) {
	case *Const:
		return NewConst(result, new(big.Int).Rsh(x.Value, uint(low)))
	case *Slice:
		return NewSlice(x.X, x.Low+high, x.Low+low)
	}
	if x.Type() == result {
		return x
	}
	return &Slice{X: x, High: high, Low: low}
}

// NewMux returns cond ? then : otherwise, folded.
func NewMux(cond, then, otherwise Expr) Expr {
	c, known := cond.(*Const)
	switch {
	case !known:
		return &Mux{Cond: cond, Then: then, Else: otherwise}
	case c.Value.Sign() != 0:
		return then
	default:
		return otherwise
	}
}

package bmv2json

import (
	"math/big"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// term reads an operand or an operation that has a number or a truth value.
func (l *lifter) term(n node) *term {
	l.spend(n, 2)
	kind, content := unwrap(n)
	switch kind {
	case "hexstr":
		l.spend(n, len(content.text())/32)
		return constantTerm(n, content.hex())
	case "bool":
		return truthTerm(n, ir.Truth(content.flag()))
	case "field":
		return l.namedField(content)
	case "runtime_data", "local":
		if content.number() >= len(l.block.data) {
			content.refuse("there are only %d action parameters here", len(l.block.data))
		}
		return l.block.data[content.number()]
	case "stack_field":
		return readOnly(l.fieldOf(l.stackHeader(content.at(0), ir.Last), content.at(1)))
	case "union_stack_field":
		return readOnly(l.fieldOf(l.unionStackHeader(content, ir.Last), content.at(2)))
	case "lookahead":
		return l.lookahead(content)
	case "access_field":
		h := l.instance(content.get("left"))
		// The hidden field follows the declared ones.
		if offset := content.get("right").between(0, len(h.of.Fields)); offset < len(h.of.Fields) {
			return l.field(n, h, offset)
		}
		return truthTerm(n, h.isValid())
	}
	if !content.has("op") {
		n.refuse("a number is needed here, and this is a %q", kind)
	}
	return l.operation(content, kind)
}

func readOnly(t *term) *term {
	t.writable = false
	return t
}

func (l *lifter) test(n node) ir.Expr { return l.truth(l.term(n)) }

// constant reads an operand that must be a small constant.
func (l *lifter) constant(n node, least, greatest int) int {
	value := l.term(n).value
	if value == nil || !value.IsInt64() || value.Int64() < int64(least) || value.Int64() > int64(greatest) {
		n.refuse("this must be a constant from %d to the limit of %d", least, greatest)
	}
	return int(value.Int64())
}

func (l *lifter) operation(n node, op string) *term {
	left, right := n.get("left"), n.get("right")
	switch op {
	case "+", "-", "*", "&", "|", "^", "<<", ">>", "/", "%":
		if op == "-" && !left.present() {
			return l.arithmetic(n, ir.Sub, constantTerm(n, new(big.Int)), l.term(right))
		}
		return l.arithmetic(n, ir.Op(op), l.term(left), l.term(right))
	case "==", "!=", "<", "<=", ">", ">=":
		return truthTerm(n, l.compare(ir.Op(op), l.term(left), l.term(right)))
	case "and":
		return truthTerm(n, ir.NewBinary(ir.And, l.test(left), l.test(right)))
	case "or":
		return truthTerm(n, ir.NewBinary(ir.Or, l.test(left), l.test(right)))
	case "not":
		return truthTerm(n, ir.NewUnary(ir.Not, l.test(right)))
	case "d2b", "b2d":
		return truthTerm(n, l.test(right))
	case "~":
		return l.complement(n, l.term(right))
	case "?":
		return l.choice(n, l.test(n.get("cond")), l.term(left), l.term(right))
	case "two_comp_mod":
		return l.wrap(n, l.term(left), ir.Bits{Width: l.constant(right, 1, MaxWidth), Signed: true})
	case "sat_cast", "usat_cast":
		return l.saturate(n, l.term(left), ir.Bits{Width: l.constant(right, 1, MaxWidth), Signed: op == "sat_cast"})
	case "valid":
		return truthTerm(n, l.instance(right).isValid())
	case "valid_union":
		union, _ := l.union(right)
		return truthTerm(n, &ir.IsValid{X: union})
	case "last_stack_index":
		return l.termOf(n, l.cursor(n, l.stack(right), ir.LastIndex))
	case "size_stack":
		return l.termOf(n, ir.NewBinary(ir.Add, l.cursor(n, l.stack(right), ir.LastIndex), ir.Number(bits(32), 1)))
	}
	n.refuse("there is no operator %q that gives a number", op)
	return nil
}

func (l *lifter) compare(op ir.Op, x, y *term) ir.Expr {
	if op == ir.Eq || op == ir.Ne {
		if test := l.compareDirectly(op, x, y); test != nil {
			return test
		}
		if test := l.compareDirectly(op, y, x); test != nil {
			return test
		}
	}
	of := common(x, y)
	a, b := l.typed(x, of), l.typed(y, of)
	if op != ir.Eq && op != ir.Ne {
		// An order that holds at both extremes holds always, which may end a loop.
		aLeast, aGreatest := extremes(a)
		bLeast, bGreatest := extremes(b)
		if decided := ir.NewBinary(op, aLeast, bGreatest); ir.Equal(decided, ir.NewBinary(op, aGreatest, bLeast)) {
			return decided
		}
	}
	return ir.NewBinary(op, a, b)
}

// extremes returns the least and the greatest value of a number.
func extremes(e ir.Expr) (least, greatest ir.Expr) {
	if ir.IsConstant(e) {
		return e, e
	}
	of := e.Type().(ir.Bits)
	if cast, ok := e.(*ir.Cast); ok && !of.Signed {
		of.Width = min(of.Width, ir.Width(cast.X.Type()))
	}
	low, high := of.Bounds()
	return ir.NewConst(e.Type(), low), ir.NewConst(e.Type(), high)
}

// compareDirectly compares what needs no conversion to a number, or returns nil.
func (l *lifter) compareDirectly(op ir.Op, x, y *term) ir.Expr {
	if x.expr == nil {
		return nil
	}
	of := x.expr.Type()
	switch {
	case y.expr != nil && x.signed == y.signed && ir.Identical(of, y.expr.Type()):
		return ir.NewBinary(op, x.expr, y.expr)
	case y.value == nil:
	case isSymbolic(of):
		if symbol := l.symbol(of, y.value); symbol != nil {
			return ir.NewBinary(op, x.expr, symbol)
		}
	case of == ir.Bool && y.fits(bits(1)):
		if (y.value.Sign() != 0) == (op == ir.Eq) {
			return x.expr
		}
		return ir.NewUnary(ir.Not, x.expr)
	}
	return nil
}

func newTerm(n node, of ir.Bits, compute func(width int) ir.Expr) *term {
	return &term{at: n, width: min(of.Width, unbounded), signed: of.Signed, compute: compute}
}

// widen returns a type with more bits. One that is unbounded stays so.
func widen(of ir.Bits, more int) ir.Bits { return ir.Bits{Width: of.Width + more, Signed: of.Signed} }

func (l *lifter) arithmetic(n node, op ir.Op, x, y *term) *term {
	of := common(x, y)
	t := newTerm(n, of, func(width int) ir.Expr { return ir.NewBinary(op, l.low(x, width), l.low(y, width)) })
	switch op {
	case ir.Add, ir.Sub:
		t = newTerm(n, ir.Bits{Width: of.Width + 1, Signed: of.Signed || op == ir.Sub}, t.compute)
		t.sum = &sum{op, x, y}
	case ir.Mul:
		t = newTerm(n, ir.Bits{Width: x.width + y.width, Signed: of.Signed}, t.compute)
	case ir.BitAnd:
		return l.mask(t, x, y)
	case ir.Shl:
		return l.shiftLeft(n, x, y)
	case ir.Shr:
		return l.shiftRight(n, x, y)
	case ir.Div, ir.Mod:
		if of.Signed {
			n.refuse("BMv2 divides only numbers that are not negative, and one of these can be")
		}
		t.compute = func(width int) ir.Expr { return resize(ir.NewBinary(op, l.typed(x, of), l.typed(y, of)), width) }
	}
	return t
}

// mask narrows and, which is x & y, to the narrower operand that has no sign.
func (l *lifter) mask(and, x, y *term) *term {
	if x.value != nil {
		x, y = y, x
	}
	if y.value != nil && y.value.Sign() > 0 && int(new(big.Int).Add(y.value, big.NewInt(1)).TrailingZeroBits()) == y.width {
		return l.wrap(and.at, x, bits(y.width))
	}
	for _, operand := range []*term{x, y} {
		if !operand.signed && operand.width <= and.width {
			and.width, and.signed = operand.width, false
		}
	}
	return and
}

// wrap returns x as it wraps around in a type.
func (l *lifter) wrap(n node, x *term, of ir.Bits) *term {
	switch {
	case x.value != nil:
		l.spend(n, of.Width/128)
		return constantTerm(n, ir.NewConst(of, x.value).Value)
	case x.fits(of):
		same := *x
		return readOnly(&same)
	}
	return newTerm(n, of, func(width int) ir.Expr { return l.low(x, width) })
}

func (l *lifter) complement(n node, x *term) *term {
	of := x.natural()
	if !of.Signed {
		of = ir.Bits{Width: of.Width + 1, Signed: true}
	}
	return newTerm(n, of, func(width int) ir.Expr { return ir.NewUnary(ir.Complement, l.low(x, width)) })
}

func (l *lifter) choice(n node, cond ir.Expr, x, y *term) *term {
	if x.expr != nil && y.expr != nil && x.expr.Type() == ir.Bool && y.expr.Type() == ir.Bool {
		return truthTerm(n, ir.NewMux(cond, x.expr, y.expr))
	}
	if x.value != nil && y.value != nil && x.value.Cmp(big.NewInt(1)) == 0 && y.value.Sign() == 0 {
		return truthTerm(n, cond)
	}
	return newTerm(n, common(x, y), func(width int) ir.Expr { return ir.NewMux(cond, l.low(x, width), l.low(y, width)) })
}

// distance returns the most that a term can shift by, up to unbounded.
func distance(y *term) int {
	const enough = 20 // bits, to pass unbounded
	switch {
	case y.value != nil && y.signed:
		y.at.refuse("BMv2 cannot shift by a negative amount")
	case y.width > enough:
		return unbounded
	case y.value != nil:
		return min(int(y.value.Int64()), unbounded)
	}
	return min(1<<y.width-1, unbounded)
}

// amount returns a shift's right operand. BMv2 stops at a negative one, so its sign is of no account.
func (l *lifter) amount(y *term) ir.Expr { return l.low(y, y.natural().Width) }

func (l *lifter) shiftLeft(n node, x, y *term) *term {
	most := distance(y)
	return newTerm(n, widen(x.natural(), most), func(width int) ir.Expr {
		if y.value != nil && most >= width {
			return ir.Number(bits(width), 0)
		}
		return ir.NewBinary(ir.Shl, l.low(x, width), l.amount(y))
	})
}

func (l *lifter) shiftRight(n node, x, y *term) *term {
	of, by := x.natural(), distance(y)
	switch {
	case y.value == nil:
		return newTerm(n, of, func(width int) ir.Expr {
			return resize(unsigned(ir.NewBinary(ir.Shr, l.typed(x, of), l.amount(y))), width)
		})
	case of.Width == unbounded:
	case by >= of.Width && !of.Signed:
		return constantTerm(n, new(big.Int))
	default:
		by = min(by, of.Width-1)
		of.Width -= by
	}
	return newTerm(n, of, func(width int) ir.Expr {
		whole := by + width
		if x.expr != nil {
			whole = max(whole, x.width) // a field is sliced as it stands
		}
		return ir.NewSlice(l.low(x, whole), by+width-1, by)
	})
}

func (l *lifter) saturate(n node, x *term, of ir.Bits) *term {
	if x.fits(of) {
		return l.wrap(n, x, of)
	}
	return newTerm(n, of, func(width int) ir.Expr {
		if s := x.sum; s != nil && s.x.fits(of) && s.y.fits(of) {
			op := map[ir.Op]ir.Op{ir.Add: ir.AddSat, ir.Sub: ir.SubSat}[s.op]
			return resize(unsigned(ir.NewBinary(op, l.typed(s.x, of), l.typed(s.y, of))), width)
		}
		least, greatest := of.Bounds()
		wide := common(x, newTerm(n, of, nil))
		exact := l.repeated(x, 3, func() ir.Expr { return l.typed(x, wide) })
		result := resize(unsigned(exact), width)
		if x.signed {
			result = ir.NewMux(ir.NewBinary(ir.Lt, exact, ir.NewConst(wide, least)), ir.NewConst(bits(width), least), result)
		}
		return ir.NewMux(ir.NewBinary(ir.Gt, exact, ir.NewConst(wide, greatest)), ir.NewConst(bits(width), greatest), result)
	})
}

package lower

import (
	"math/big"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

var operators = map[syntax.Kind]ir.Op{
	syntax.Plus: ir.Add, syntax.Minus: ir.Sub, syntax.SatPlus: ir.AddSat, syntax.SatMinus: ir.SubSat,
	syntax.Star: ir.Mul, syntax.Slash: ir.Div, syntax.Percent: ir.Mod,
	syntax.ShiftLeft: ir.Shl, syntax.ShiftRight: ir.Shr, syntax.Concat: ir.Concat,
	syntax.BitAnd: ir.BitAnd, syntax.BitOr: ir.BitOr, syntax.BitXor: ir.BitXor,
	syntax.And: ir.And, syntax.Or: ir.Or, syntax.Not: ir.Not, syntax.Complement: ir.Complement,
	syntax.Equal: ir.Eq, syntax.NotEqual: ir.Ne,
	syntax.Less: ir.Lt, syntax.LessEqual: ir.Le, syntax.Greater: ir.Gt, syntax.GreaterEqual: ir.Ge,
}

// expr emits the side effects of e and returns its value, as its context uses
// it. The value is to be read right after those statements.
func (l *lowerer) expr(e syntax.Expr) ir.Expr {
	l.descend()
	defer l.ascend()
	x := l.info.Exprs[e]
	switch {
	case x == nil:
		l.refuse(e.Position(), "this has no value at run time")
	case x.Value != nil:
		return l.adapt(l.typedValue(x.Type, x.Value), x.Converted)
	case isStatic(l.concrete(x.Type)):
		object := l.static(e).value
		if object == nil {
			l.refuse(e.Position(), "a %s cannot be used as a value here", x.Type)
		}
		return object
	case l.needsChecker(e):
		if value := l.evaluate(e); value != nil {
			return l.typedValue(x.Converted, value)
		}
	}
	return l.adapt(l.compute(e, l.concrete(x.Type)), x.Converted)
}

// adapt converts x to the checker's type t.
func (l *lowerer) adapt(x ir.Expr, t types.Type) ir.Expr {
	if _, ok := l.concrete(t).(*types.List); ok || l.concrete(t) == types.DontCare {
		return x
	}
	return l.convert(x, l.typ(t))
}

// needsChecker reports whether e is a constant of a kind that the lowered form
// has no operations for, and that depends on a parameter.
func (l *lowerer) needsChecker(e syntax.Expr) bool {
	switch e := e.(type) {
	case *syntax.Name:
		return l.info.Uses[e].Kind == types.Constant
	case *syntax.Call:
		return l.info.Calls[e].Kind >= types.MinSizeInBits
	case *syntax.Binary:
		t := l.concrete(l.info.Exprs[e].Type)
		return t == types.Integer || t == types.String
	default:
		return false
	}
}

// exprs lowers expressions that are evaluated from left to right.
func (l *lowerer) exprs(list ...syntax.Expr) []ir.Expr {
	values := make([]ir.Expr, len(list))
	operands := make([]operand, len(list))
	for i, e := range list {
		values[i] = l.expr(e)
		operands[i] = operand{value: &values[i], mark: len(l.out)}
	}
	l.settle(operands...)
	return values
}

func (l *lowerer) compute(e syntax.Expr, t types.Type) ir.Expr {
	switch e := e.(type) {
	case *syntax.Name:
		if decl, ok := l.info.Uses[e].Decl.(*syntax.ConstDecl); ok {
			return l.constant(decl.Value, "the value of a const")
		}
		return l.current(l.place(e))
	case *syntax.Member:
		if _, ok := l.info.Exprs[e.X].Type.(types.ApplyResult); ok {
			return l.lookupResult(e)
		}
		return l.selection(e, false)
	case *syntax.Index, *syntax.Slice, *syntax.PlusSlice:
		return l.selection(e, false)
	case *syntax.Unary:
		if e.Op == syntax.Plus {
			return l.expr(e.X)
		}
		return ir.NewUnary(operators[e.Op], l.expr(e.X))
	case *syntax.Binary:
		if e.Op == syntax.And || e.Op == syntax.Or {
			return l.shortCircuit(e)
		}
		operands := l.exprs(e.X, e.Y)
		return l.binary(operators[e.Op], operands[0], operands[1])
	case *syntax.Conditional:
		return l.conditional(e)
	case *syntax.Cast:
		return l.adapt(l.expr(e.X), t)
	case *syntax.Call:
		return l.call(e, true)
	default:
		return l.literal(e, t)
	}
}

func (l *lowerer) literal(e syntax.Expr, t types.Type) ir.Expr {
	switch e := e.(type) {
	case *syntax.ListExpr:
		written := e.Elems
		if last := len(written) - 1; last >= 0 {
			if _, dots := written[last].(*syntax.Dots); dots {
				written = written[:last]
			}
		}
		return l.completed(t, l.exprs(written...))
	case *syntax.StructExpr:
		record := t.(*types.Record)
		written := make([]syntax.Expr, len(e.Fields))
		for i, field := range e.Fields {
			written[i] = field.Value
		}
		parts := make([]ir.Expr, len(record.Fields))
		for i, value := range l.exprs(written...) {
			parts[record.FieldIndex(e.Fields[i].Name.Name)] = value
		}
		return l.completed(t, parts)
	case *syntax.Invalid, *syntax.Dots:
		return l.defaultValue(t)
	}
	l.refuse(e.Position(), "this expression has no value at run time")
	return nil
}

// completed builds a value of type t, with defaults for the parts that are nil or missing.
func (l *lowerer) completed(t types.Type, parts []ir.Expr) ir.Expr {
	if _, ok := t.(*types.List); !ok {
		for partType(t, len(parts)) != nil {
			parts = append(parts, nil)
		}
	}
	for i := range parts {
		if parts[i] == nil {
			parts[i] = l.defaultValue(partType(t, i))
		}
		parts[i] = l.adapt(parts[i], partType(t, i))
	}
	return l.composite(t, parts)
}

func (l *lowerer) defaultValue(t types.Type) ir.Expr {
	value := l.info.DefaultValue(t)
	if value == nil {
		l.refuse(l.pos, "type %s has no default value", t)
	}
	return l.typedValue(t, value)
}

func (l *lowerer) binary(op ir.Op, x, y ir.Expr) ir.Expr {
	if y.Type() == ir.Integer && (op == ir.Shl || op == ir.Shr) {
		y = l.sized(y)
	}
	if (x.Type() == ir.Integer || y.Type() == ir.Integer) && (!ir.IsConstant(x) || !ir.IsConstant(y)) {
		l.refuse(l.pos, "a value of type int must be known at compile time; give it a type with a width")
	}
	if ir.IsConstant(x) && ir.IsConstant(y) {
		// Multiplying wide constants is the costliest fold.
		words := ir.Width(x.Type()) / 64
		l.spend(words * (1 + words/32))
	}
	return ir.NewBinary(op, x, y)
}

// sized gives a width to an int that is a shift's amount or an index.
func (l *lowerer) sized(x ir.Expr) ir.Expr {
	c, ok := x.(*ir.Const)
	switch {
	case !ok:
		return l.convert(x, ir.Bits{Width: 32})
	case c.Value.Sign() < 0:
		l.refuse(l.pos, "a shift's amount or an index cannot be negative")
	}
	return ir.NewCast(ir.Bits{Width: max(8, c.Value.BitLen())}, c)
}

func (l *lowerer) shortCircuit(e *syntax.Binary) ir.Expr {
	op := operators[e.Op]
	x := l.expr(e.X)
	if ir.IsConstant(x) {
		if isTrue(x) == (op == ir.Or) {
			return x
		}
		return l.expr(e.Y)
	}
	var y ir.Expr
	effects := l.capture(func() { y = l.expr(e.Y) })
	if len(effects) == 0 {
		return ir.NewBinary(op, x, y)
	}
	result := l.save(x)
	undecided := result
	if op == ir.Or {
		undecided = ir.NewUnary(ir.Not, result)
	}
	l.emit(&ir.If{At: l.at(), Cond: undecided, Then: append(effects, &ir.Assign{At: l.at(), Dst: result, Src: y})})
	return result
}

func (l *lowerer) conditional(e *syntax.Conditional) ir.Expr {
	cond := l.expr(e.Cond)
	switch {
	case isTrue(cond):
		return l.expr(e.Then)
	case isFalse(cond):
		return l.expr(e.Else)
	}
	var then, otherwise ir.Expr
	branch := &ir.If{
		At: l.at(), Cond: cond,
		Then: l.capture(func() { then = l.expr(e.Then) }),
		Else: l.capture(func() { otherwise = l.convert(l.expr(e.Else), then.Type()) }),
	}
	if len(branch.Then)+len(branch.Else) == 0 && !ir.IsAggregate(then.Type()) {
		return ir.NewMux(cond, then, otherwise)
	}
	result := l.local("tmp", then.Type())
	branch.Then = append(branch.Then, &ir.Assign{At: l.at(), Dst: result, Src: then})
	branch.Else = append(branch.Else, &ir.Assign{At: l.at(), Dst: result, Src: otherwise})
	l.emit(branch)
	return result
}

// place emits the side effects of e and returns the place that it names.
func (l *lowerer) place(e syntax.Expr) ir.Expr {
	l.descend()
	defer l.ascend()
	switch e := e.(type) {
	case *syntax.Name:
		if value := l.lookup(l.info.Uses[e], e).value; value != nil {
			return value
		}
		l.refuse(e.Pos, "%s %q cannot be used as a value", l.info.Uses[e].Kind, e.Name)
	case *syntax.Member, *syntax.Index, *syntax.Slice, *syntax.PlusSlice:
		return l.selection(e, true)
	}
	return l.expr(e)
}

// selection lowers a field, an element or a slice, as a place or for its value.
func (l *lowerer) selection(e syntax.Expr, asPlace bool) ir.Expr {
	whole := l.expr
	if asPlace {
		whole = l.place
	}
	switch e := e.(type) {
	case *syntax.Member:
		return l.member(whole(e.X), e)
	case *syntax.Index:
		x := whole(e.X)
		mark := len(l.out)
		index := l.expr(e.Index)
		l.settle(operand{place: &x, mark: mark})
		return l.element(x, index)
	case *syntax.Slice:
		return l.slice(whole(e.X), l.smallNumber(e.High), l.smallNumber(e.Low), asPlace)
	default:
		return l.plusSlice(e.(*syntax.PlusSlice), whole, asPlace)
	}
}

func (l *lowerer) member(x ir.Expr, e *syntax.Member) ir.Expr {
	if record, ok := l.concrete(l.info.Exprs[e.X].Type).(*types.Record); ok {
		return ir.Fold(&ir.FieldRef{X: x, Field: x.Type().(*ir.Record).Fields[record.FieldIndex(e.Name)]})
	}
	kind, ok := map[string]ir.CursorKind{"next": ir.Next, "last": ir.Last, "lastIndex": ir.LastIndex}[e.Name]
	if !ok || !l.top.isParser {
		l.refuse(e.Pos, "%q has no value here", e.Name)
	}
	return &ir.Cursor{Stack: x, Kind: kind}
}

func (l *lowerer) element(x, index ir.Expr) ir.Expr {
	if c, ok := index.(*ir.Const); ok && inRange(x, c) {
		return ir.Element(x, int(c.Value.Int64()))
	}
	if _, ok := x.Type().(*ir.Stack); !ok {
		l.refuse(l.pos, "the index of a tuple or list must be a constant within its length")
	}
	if index.Type() == ir.Integer {
		index = l.sized(index)
	}
	index = l.convert(index, ir.Underlying(index.Type()))
	if ir.IsConstant(index) {
		// Only unrolling or inlining has made it a constant, maybe in code that never runs.
		index = l.save(index)
	}
	if ir.Root(x) == nil {
		x = l.save(x)
	}
	return &ir.Index{X: x, Index: index}
}

func inRange(x ir.Expr, index *ir.Const) bool {
	var size int
	switch t := x.Type().(type) {
	case *ir.Stack:
		size = t.Size
	case *ir.Tuple:
		size = len(t.Elements)
	}
	return index.Value.Sign() >= 0 && index.Value.Cmp(big.NewInt(int64(size))) < 0
}

func (l *lowerer) slice(x ir.Expr, high, low int, asPlace bool) ir.Expr {
	if x.Type() != ir.Integer {
		bits, ok := x.Type().(ir.Bits)
		if !ok && asPlace {
			l.refuse(l.pos, "only a slice of a bit<W> or an int<W> can be written; cast the whole value")
		}
		if !ok {
			x = l.convert(x, ir.Underlying(x.Type()))
			bits.Width = ir.Width(x.Type())
		}
		if low > high || high >= bits.Width {
			l.refuse(l.pos, "the slice [%d:%d] does not lie within %d bits", high, low, bits.Width)
		}
	}
	return ir.NewSlice(x, high, low)
}

func (l *lowerer) plusSlice(e *syntax.PlusSlice, whole func(syntax.Expr) ir.Expr, asPlace bool) ir.Expr {
	x := whole(e.X)
	mark := len(l.out)
	base, width := l.expr(e.Base), l.smallNumber(e.Width)
	l.settle(operand{place: &x, mark: mark})
	if c, ok := base.(*ir.Const); ok && c.Value.IsUint64() && c.Value.Uint64() <= types.MaxWidth {
		if low := int(c.Value.Int64()); asPlace || low+width <= ir.Width(x.Type()) || x.Type() == ir.Integer {
			return l.slice(x, low+width-1, low, asPlace)
		}
	}
	if asPlace {
		l.refuse(e.Pos, "a slice whose start is not a constant can only be read or assigned to; pass a variable instead")
	}
	unsigned := l.convert(x, ir.Bits{Width: ir.Width(x.Type())})
	return l.convert(l.binary(ir.Shr, unsigned, base), ir.Bits{Width: width})
}

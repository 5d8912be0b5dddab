package lower

import (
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
	}
	value := l.adapt(l.compute(e, l.concrete(x.Type)), x.Converted)
	if _, folded := value.(*ir.Const); folded {
		l.spendOn(value)
	}
	return value
}

// adapt converts x to the checker's type t.
func (l *lowerer) adapt(x ir.Expr, t types.Type) ir.Expr {
	t = l.concrete(t)
	if _, ok := t.(*types.List); ok || t == types.DontCare || isStatic(t) {
		return x
	}
	if t == types.Integer && !ir.IsConstant(x) {
		return l.exactInteger(x)
	}
	return l.convert(x, l.typ(t))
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
		value := l.current(l.place(e))
		l.spendOn(value)
		return value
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
		if t == types.Integer && e.Op == syntax.Minus {
			return l.integerBinary(ir.Sub, ir.Number(ir.Integer, 0), l.expr(e.X))
		}
		return ir.NewUnary(operators[e.Op], l.expr(e.X))
	case *syntax.Binary:
		return l.operation(e, l.concrete(l.info.Exprs[e].Converted))
	case *syntax.Conditional:
		return l.conditional(e)
	case *syntax.Cast:
		if shift, ok := e.X.(*syntax.Binary); ok && shift.Op == syntax.ShiftLeft && l.info.Exprs[shift].Value == nil {
			return l.adapt(l.operation(shift, t), t)
		}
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

// operation lowers e, whose value is going to be converted to the type use.
func (l *lowerer) operation(e *syntax.Binary, use types.Type) ir.Expr {
	op := operators[e.Op]
	if op == ir.And || op == ir.Or {
		return l.shortCircuit(e)
	}
	operands := l.exprs(e.X, e.Y)
	x, y := operands[0], operands[1]
	switch l.concrete(l.info.Exprs[e.X].Converted) {
	case types.String:
		if op == ir.Concat {
			return l.join(x, y)
		}
	case types.Integer:
		if bits, ok := types.Underlying(use).(types.Bits); ok && op == ir.Shl {
			return l.binary(op, l.convert(x, ir.Bits(bits)), y)
		}
		return l.integerBinary(op, x, y)
	}
	return l.binary(op, x, y)
}

func (l *lowerer) binary(op ir.Op, x, y ir.Expr) ir.Expr {
	if op == ir.Shl || op == ir.Shr {
		y = l.sized(y)
	}
	if a, ok := x.(*ir.Const); ok && ir.IsConstant(y) {
		// Multiplying wide constants is the costliest fold.
		words := max(ir.Width(a.Of), a.Value.BitLen()) / 64
		l.spend(words * (1 + words/32))
	}
	return ir.NewBinary(op, x, y)
}

func (l *lowerer) join(x, y ir.Expr) ir.Expr {
	text := x.(*ir.Text).Value + y.(*ir.Text).Value
	l.spend(len(text) / 8)
	if len(text) > types.MaxStringLength {
		l.refuse(l.pos, "the string is longer than the limit of %d bytes", types.MaxStringLength)
	}
	return &ir.Text{Value: text}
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
		Else: l.capture(func() { otherwise = l.expr(e.Else) }),
	}
	if l.concrete(l.info.Exprs[e].Type) == types.Integer && (then.Type() != ir.Integer || otherwise.Type() != ir.Integer) {
		then, otherwise = l.commonInteger(then, otherwise, 0)
	}
	otherwise = l.convert(otherwise, then.Type())
	if len(branch.Then)+len(branch.Else) == 0 && !ir.IsAggregate(then.Type()) {
		return ir.NewMux(cond, then, otherwise)
	}
	result := l.local("tmp", then.Type())
	branch.Then = append(branch.Then, &ir.Assign{At: l.at(), Dst: result, Src: then})
	branch.Else = append(branch.Else, &ir.Assign{At: l.at(), Dst: result, Src: otherwise})
	l.emit(branch)
	return result
}

package types

import (
	"errors"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// faultyOperand stands for an expression with a reported fault, and passes every check.
func faultyOperand() Operand {
	return Operand{Type: invalid, Converted: invalid, assignable: true, known: true}
}

func (c *checker) fault(at syntax.Node, format string, args ...any) Operand {
	c.errorf(at, format, args...)
	return faultyOperand()
}

// expr checks e, and records its type and its value.
func (c *checker) expr(e syntax.Expr) *Operand {
	c.spend(e, c.scope.depth/hopsPerStep)
	x := c.record(e, c.operand(e))
	if x.Value == nil {
		c.fold(e, x)
	}
	return x
}

func (c *checker) record(e syntax.Expr, x Operand) *Operand {
	x.Type = c.resolved(x.Type)
	if isFaulty(x.Type) {
		x = faultyOperand()
	}
	x.Converted = x.Type
	c.info.Exprs[e] = &x
	return &x
}

// fold gives x the value of e, if the values of its operands tell it.
func (c *checker) fold(e syntax.Expr, x *Operand) {
	if isFaulty(x.Type) {
		return
	}
	ev := evaluator{info: c.info}
	x.Value = ev.compute(e, x.Type)
	x.known = x.known || x.Value != nil
	if n, ok := x.Value.(constant.Int); ok {
		c.table.work += len(n.Bits())
	}
	c.spend(e, 0)
	var diagnostic source.Diagnostic
	if errors.As(ev.err, &diagnostic) {
		c.report(diagnostic)
		*x = faultyOperand()
	}
}

// valueOf returns the value of a checked expression after its conversion, or nil.
func (c *checker) valueOf(e syntax.Expr) constant.Value {
	ev := evaluator{info: c.info}
	return ev.converted(e)
}

func (c *checker) operand(e syntax.Expr) Operand {
	switch e := e.(type) {
	case *syntax.IntLit:
		return c.intLit(e)
	case *syntax.BoolLit:
		return Operand{Type: Bool}
	case *syntax.StringLit:
		return Operand{Type: String}
	case *syntax.Name:
		return c.name(e)
	case *syntax.This:
		if c.this == nil || c.routine == nil {
			return c.fault(e, `"this" can be used only in the definition of an abstract method`)
		}
		return Operand{Type: c.this, known: true}
	case *syntax.Member:
		return c.member(e)
	case *syntax.Index:
		return c.index(e)
	case *syntax.Slice:
		return c.slice(e)
	case *syntax.PlusSlice:
		return c.plusSlice(e)
	case *syntax.Unary:
		return c.unary(e)
	case *syntax.Binary:
		return c.binary(e)
	case *syntax.Conditional:
		return c.conditional(e)
	case *syntax.Cast:
		return c.cast(e)
	case *syntax.Call:
		return c.call(e)
	case *syntax.ListExpr:
		return c.listExpr(e)
	case *syntax.StructExpr:
		return c.structExpr(e)
	case *syntax.Invalid, *syntax.Dots:
		return Operand{Type: untyped, known: true}
	case *syntax.DontCare:
		return c.fault(e, `"_" can stand only in a keyset or for an out parameter`)
	default:
		return c.fault(e, "a type cannot stand where a value is needed")
	}
}

func (c *checker) intLit(e *syntax.IntLit) Operand {
	switch {
	case !e.Sized:
		return Operand{Type: Integer}
	case e.Signed && e.Width == 0:
		return c.fault(e, "a signed number needs a width of at least 1")
	default:
		return Operand{Type: Bits{Width: e.Width, Signed: e.Signed}}
	}
}

func (c *checker) name(e *syntax.Name) Operand {
	found := c.lookup(e)
	if found == nil {
		return faultyOperand()
	}
	switch o := found[0]; o.Kind {
	case Constant, Instance:
		return Operand{Type: o.Type, Value: o.Value, known: true}
	case Variable:
		return Operand{Type: o.Type, assignable: true}
	case Parameter:
		return Operand{Type: o.Type, assignable: o.isWritten(), known: o.Direction == syntax.Directionless}
	default:
		return c.fault(e, "%s is not a value", describe(o))
	}
}

func (c *checker) listExpr(e *syntax.ListExpr) Operand {
	// A list that is too long is refused before its type is made.
	c.spend(e, len(e.Elems)*newTypeCost)
	elems, known := make([]Type, len(e.Elems)), true
	for i, elem := range e.Elems {
		x := c.expr(elem)
		elems[i], known = x.Type, known && x.known
		if _, isDots := elem.(*syntax.Dots); isDots && i < len(e.Elems)-1 {
			elems[i] = c.fault(elem, `"..." must be the last element of a list`).Type
		}
	}
	t := c.table.tuple(elems)
	if m := t.measured(); m.depth > MaxTypeDepth || m.parts > MaxTypeParts || m.maxBits > MaxTypeBits {
		t = c.validType(e, t)
	}
	return Operand{Type: t, known: known}
}

func (c *checker) structExpr(e *syntax.StructExpr) Operand {
	result := Operand{Type: untyped, known: true}
	seen := map[string]bool{}
	for _, field := range e.Fields {
		result.known = c.expr(field.Value).known && result.known
		if seen[field.Name.Name] {
			result.Type = c.fault(field, "field %q has two values", field.Name.Name).Type
		}
		seen[field.Name.Name] = true
	}
	return result
}

// condition checks e, which must be a bool.
func (c *checker) condition(e syntax.Expr) *Operand {
	x := c.expr(e)
	if !c.unify(e, Bool, x.Type) {
		hint := ""
		if isNumber(x.Type) {
			hint = "; compare it with 0"
		}
		*x = c.fault(e, "a condition must be bool, not %s%s", x.Type, hint)
	}
	return x
}

func (c *checker) conditional(e *syntax.Conditional) Operand {
	cond, x, y := c.condition(e.Cond), c.expr(e.Then), c.expr(e.Else)
	if isFaulty(cond.Type) || isFaulty(x.Type) || isFaulty(y.Type) {
		return faultyOperand()
	}
	t := c.commonType(e, x.Type, y.Type)
	result := Operand{Type: t, known: cond.known && x.known && y.known}
	const context = `a branch of "?:"`
	switch {
	case t == Integer && !cond.known:
		return c.fault(e, `both branches of "?:" are int; give one a width, as in 8w1`)
	case isInitializer(e) && (t.measured().hasUntyped || t.measured().hasInteger):
		result.Type = untyped
	case isInitializer(e):
	case !c.convert(e.Then, t, context) || !c.convert(e.Else, t, context):
		return faultyOperand()
	}
	return result
}

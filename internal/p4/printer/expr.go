package printer

import (
	"cmp"
	"fmt"
	"math/big"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// The levels of precedence around those of the binary operators.
const (
	lowest  = 0
	prefix  = 20
	postfix = 21
)

// decimalBits is the size of the largest number that is written in decimal.
const decimalBits = 10

var operators = map[ir.Op]syntax.Kind{
	ir.Add: syntax.Plus, ir.Sub: syntax.Minus, ir.AddSat: syntax.SatPlus, ir.SubSat: syntax.SatMinus,
	ir.Mul: syntax.Star, ir.Div: syntax.Slash, ir.Mod: syntax.Percent, ir.Concat: syntax.Concat,
	ir.BitAnd: syntax.BitAnd, ir.BitOr: syntax.BitOr, ir.BitXor: syntax.BitXor,
	ir.Shl: syntax.ShiftLeft, ir.Shr: syntax.ShiftRight, ir.And: syntax.And, ir.Or: syntax.Or,
	ir.Eq: syntax.Equal, ir.Ne: syntax.NotEqual,
	ir.Lt: syntax.Less, ir.Le: syntax.LessEqual, ir.Gt: syntax.Greater, ir.Ge: syntax.GreaterEqual,
}

var cursorNames = [...]string{ir.Next: ".next", ir.Last: ".last", ir.LastIndex: ".lastIndex"}

func (p *printer) expr(e ir.Expr) string { return p.operand(e, lowest) }

// operand returns e, in parentheses if it binds less tightly than level.
func (p *printer) operand(e ir.Expr, level int) string {
	text, own := p.spellExpr(e)
	if own < level {
		return "(" + text + ")"
	}
	return text
}

// spellExpr returns e and the precedence of its outermost operator.
func (p *printer) spellExpr(e ir.Expr) (string, int) {
	switch e := e.(type) {
	case *ir.Const:
		return p.constant(e.Of, e.Value)
	case *ir.Unary:
		return string(e.Op) + p.operand(e.X, postfix), prefix
	case *ir.Cast:
		return "(" + p.typeName(e.To) + ")" + p.operand(e.X, prefix), prefix
	case *ir.Binary:
		return p.binary(e)
	case *ir.Mux:
		return p.operand(e.Cond, lowest+1) + " ? " + p.operand(e.Then, lowest+1) + " : " + p.operand(e.Else, lowest+1), lowest
	case *ir.Composite:
		return p.composite(e), prefix
	default:
		return p.primary(e), postfix
	}
}

func (p *printer) primary(e ir.Expr) string {
	switch e := e.(type) {
	case *ir.Symbol:
		if enum, ok := e.Of.(*ir.Enum); ok {
			return p.typeName(enum) + "." + cmp.Or(p.members[enumMember{enum, e.Name}], e.Name)
		}
		return "error." + cmp.Or(p.errors[e.Name], identifier(e.Name))
	case *ir.Text:
		return endLongString(quote(e.Value))
	case *ir.Ref:
		return p.variable(e.Var)
	case *ir.InstanceRef:
		return p.names[&e.Instance.Decl]
	case *ir.FieldRef:
		return p.operand(e.X, postfix) + "." + p.name(&e.Field.Decl)
	case *ir.Index:
		return p.operand(e.X, postfix) + "[" + p.count(e.Index, lowest) + "]"
	case *ir.Cursor:
		return p.operand(e.Stack, postfix) + cursorNames[e.Kind]
	case *ir.Slice:
		return fmt.Sprintf("%s[%d:%d]", p.operand(e.X, postfix), e.High, e.Low)
	case *ir.IsValid:
		return p.operand(e.X, postfix) + ".isValid()"
	default:
		panic(fmt.Sprintf("printer: unknown expression %T", e))
	}
}

func (p *printer) variable(v *ir.Var) string { return cmp.Or(p.renamed[v], p.names[&v.Decl]) }

func (p *printer) binary(e *ir.Binary) (string, int) {
	level := operators[e.Op].Precedence()
	left, right := level, level+1
	if syntax.Equal.Precedence() <= level && level <= syntax.Less.Precedence() {
		// Under a comparison, P4's precedence is not C's, which readers expect.
		left = syntax.ShiftLeft.Precedence()
		right = left
	}
	spellRight := p.operand
	if e.Op == ir.Shl || e.Op == ir.Shr {
		spellRight = p.count
	}
	return p.operand(e.X, left) + " " + string(e.Op) + " " + spellRight(e.Y, right), level
}

// count is operand for an index or a shift, where a constant needs no width. For
// BMv2, p4c refuses a shift by anything wider than 8 bits.
func (p *printer) count(e ir.Expr, level int) string {
	if c, ok := e.(*ir.Const); ok && c.Value.Sign() >= 0 {
		return c.Value.String()
	}
	return p.operand(e, level)
}

func (p *printer) constant(t ir.Type, value *big.Int) (string, int) {
	switch t := t.(type) {
	case *ir.Enum:
		if member := p.members[enumMember{t, value.String()}]; member != "" {
			return p.typeName(t) + "." + member, postfix
		}
		return p.spellExpr(&ir.Cast{To: t, X: &ir.Const{Of: t.Underlying, Value: value}})
	case *ir.NewType:
		return p.spellExpr(&ir.Cast{To: t, X: &ir.Const{Of: t.Underlying, Value: value}})
	case ir.Bits:
		if value.Sign() < 0 {
			// The least value has no positive counterpart to negate.
			return "(" + p.typeName(t) + ")" + value.String(), prefix
		}
		mark := "w"
		if t.Signed {
			mark = "s"
		}
		if value.BitLen() > decimalBits {
			return fmt.Sprintf("%d%s%#x", t.Width, mark, value), postfix
		}
		return fmt.Sprintf("%d%s%d", t.Width, mark, value), postfix
	}
	if t == ir.Bool {
		return truth(&ir.Const{Value: value}), postfix
	}
	return value.String(), prefix
}

func truth(c *ir.Const) string {
	if c.Value.Sign() != 0 {
		return "true"
	}
	return "false"
}

// composite leaves a tuple's type to its context, which keeps a checksum's
// fields the plain list that p4c needs.
func (p *printer) composite(e *ir.Composite) string {
	parts := each(e.Parts, p.expr)
	if record, ok := e.Of.(*ir.Record); ok {
		for i, field := range record.Fields {
			parts[i] = p.name(&field.Decl) + " = " + parts[i]
		}
	}
	text := "{ " + strings.Join(parts, ", ") + " }"
	if _, ok := e.Of.(*ir.Tuple); ok {
		return text
	}
	return "(" + p.typeName(e.Of) + ")" + text
}

func (p *printer) keySets(sets []ir.KeySet) string {
	text := joined(sets, func(set ir.KeySet) string {
		switch set.Kind {
		case ir.Value:
			return p.expr(set.A)
		case ir.Mask:
			return p.expr(set.A) + " &&& " + p.expr(set.B)
		case ir.Range:
			return p.expr(set.A) + " .. " + p.expr(set.B)
		default:
			return "_"
		}
	})
	if len(sets) > 1 {
		return "(" + text + ")"
	}
	return cmp.Or(text, "default")
}

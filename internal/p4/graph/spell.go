package graph

import (
	"fmt"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// decimalBits is the size of the largest number that is written in decimal.
const decimalBits = 10

// spell returns an expression for a label: as in P4, but with no types and no casts.
func spell(e ir.Expr) string {
	switch e := e.(type) {
	case *ir.Const:
		return spellConst(e)
	case *ir.Symbol:
		return e.Name
	case *ir.Ref:
		return e.Var.Name
	case *ir.FieldRef:
		return spell(e.X) + "." + e.Field.Name
	case *ir.Index:
		return spell(e.X) + "[" + spell(e.Index) + "]"
	case *ir.Cursor:
		return spell(e.Stack) + [...]string{ir.Next: ".next", ir.Last: ".last", ir.LastIndex: ".lastIndex"}[e.Kind]
	case *ir.Slice:
		return fmt.Sprintf("%s[%d:%d]", operand(e.X), e.High, e.Low)
	case *ir.Unary:
		return string(e.Op) + operand(e.X)
	case *ir.Binary:
		return operand(e.X) + " " + string(e.Op) + " " + operand(e.Y)
	case *ir.Mux:
		return operand(e.Cond) + " ? " + operand(e.Then) + " : " + operand(e.Else)
	case *ir.Cast:
		return operand(e.X)
	case *ir.IsValid:
		return spell(e.X) + ".isValid()"
	default:
		return "{" + strings.Join(each(ir.Operands(e), spell), ", ") + "}"
	}
}

func spellConst(c *ir.Const) string {
	switch {
	case c.Of == ir.Bool:
		return fmt.Sprint(c.Value.Sign() != 0)
	case c.Value.BitLen() > decimalBits:
		return fmt.Sprintf("%#x", c.Value)
	default:
		return c.Value.String()
	}
}

func operand(e ir.Expr) string {
	switch e.(type) {
	case *ir.Binary, *ir.Mux:
		return "(" + spell(e) + ")"
	default:
		return spell(e)
	}
}

func spellCase(c ir.Transition) string {
	if c.ValueSet != nil {
		return c.ValueSet.Name
	}
	if len(c.Sets) == 0 {
		return "default"
	}
	return strings.Join(each(c.Sets, func(set ir.KeySet) string {
		switch set.Kind {
		case ir.Value:
			return spell(set.A)
		case ir.Mask:
			return spell(set.A) + " &&& " + spell(set.B)
		case ir.Range:
			return spell(set.A) + " .. " + spell(set.B)
		default:
			return "_"
		}
	}), ", ")
}

func each[T any](list []T, text func(T) string) []string {
	texts := make([]string, len(list))
	for i, element := range list {
		texts[i] = text(element)
	}
	return texts
}

package types

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// sameExpr reports whether two checked expressions have one value or one spelling.
func (c *checker) sameExpr(a, b syntax.Expr) bool {
	if x, y := c.valueOf(a), c.valueOf(b); x != nil && y != nil {
		if m := c.info.Exprs[a].Converted.measured(); !m.hasList {
			c.spend(a, m.words())
			return constant.Equal(x, y)
		}
	}
	first, firstOperands := c.spelling(a)
	second, secondOperands := c.spelling(b)
	c.spend(a, len(secondOperands))
	return first == second && slices.EqualFunc(firstOperands, secondOperands, c.sameExpr)
}

// exprHead is what tells an expression from others that have the same operands.
type exprHead struct {
	form   string
	object *Object
	to     Type
}

func (c *checker) spelling(e syntax.Expr) (exprHead, []syntax.Expr) {
	switch e := e.(type) {
	case *syntax.Name:
		return exprHead{object: c.info.Uses[e]}, nil
	case *syntax.Member:
		return exprHead{form: "." + e.Name}, []syntax.Expr{e.X}
	case *syntax.Index:
		return exprHead{form: "[]"}, []syntax.Expr{e.X, e.Index}
	case *syntax.Slice:
		return exprHead{form: "[:]"}, []syntax.Expr{e.X, e.High, e.Low}
	case *syntax.PlusSlice:
		return exprHead{form: "[+:]"}, []syntax.Expr{e.X, e.Base, e.Width}
	case *syntax.Unary:
		return exprHead{form: e.Op.String()}, []syntax.Expr{e.X}
	case *syntax.Binary:
		return exprHead{form: e.Op.String()}, []syntax.Expr{e.X, e.Y}
	case *syntax.Conditional:
		return exprHead{form: "?:"}, []syntax.Expr{e.Cond, e.Then, e.Else}
	case *syntax.Cast:
		return exprHead{to: c.info.Types[e.Type]}, []syntax.Expr{e.X}
	case *syntax.ListExpr:
		return exprHead{form: "{}"}, e.Elems
	case *syntax.StructExpr:
		var names []string
		var values []syntax.Expr
		byName := func(a, b *syntax.KeyValue) int { return cmp.Compare(a.Name.Name, b.Name.Name) }
		for _, field := range slices.SortedFunc(slices.Values(e.Fields), byName) {
			names, values = append(names, field.Name.Name), append(values, field.Value)
		}
		return exprHead{form: "{=} " + strings.Join(names, " ")}, values
	case *syntax.Call:
		operands := []syntax.Expr{e.Func}
		for _, arg := range e.Args {
			operands = append(operands, arg.Value)
		}
		return exprHead{form: "()"}, operands
	}
	return exprHead{}, nil
}

package states

import (
	"fmt"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// printer writes texts that are equal for equal code. They have no names in them.
type printer struct {
	// numbers stand for declarations and types, by pointer or by value.
	numbers map[any]int
}

func (p printer) number(of any) int {
	if p.numbers[of] == 0 {
		p.numbers[of] = len(p.numbers) + 1
	}
	return p.numbers[of]
}

// state has a state's statements, and the keys that another switch's packet must
// not meet. A state with no statements is nothing but its keys.
func (p printer) state(state *ir.State) string {
	var text strings.Builder
	for _, s := range state.Body {
		fmt.Fprintf(&text, "%T", s)
		switch s := s.(type) {
		case *ir.Call:
			fmt.Fprint(&text, " ", s.Name, " ", s.Alias)
		case *ir.SetValid:
			fmt.Fprint(&text, s.Valid)
		case *ir.Shift:
			fmt.Fprint(&text, s.Push, s.Count)
		}
		for _, slot := range ir.Slots(s) {
			fmt.Fprint(&text, " ", slot.Direction, p.expr(*slot.Expr))
		}
		text.WriteByte(';')
	}
	for _, key := range state.Keys {
		if len(state.Body) == 0 || canFail(key) {
			text.WriteString(p.expr(key))
		}
	}
	return text.String()
}

func (p printer) expr(e ir.Expr) string {
	var text strings.Builder
	ir.WalkExpr(e, func(e ir.Expr) bool {
		fmt.Fprintf(&text, "(%T %d %s)", e, len(ir.Operands(e)), p.detail(e))
		return true
	})
	return text.String()
}

// detail is what tells a node from others of its kind with the same operands.
func (p printer) detail(e ir.Expr) string {
	switch e := e.(type) {
	case *ir.Const:
		return fmt.Sprint(p.number(e.Of), " ", e.Value)
	case *ir.Symbol:
		return fmt.Sprint(p.number(*e))
	case *ir.Text:
		return fmt.Sprint(p.number(*e))
	case *ir.Ref:
		return fmt.Sprint(p.number(e.Var))
	case *ir.InstanceRef:
		return fmt.Sprint(p.number(e.Instance))
	case *ir.FieldRef:
		return fmt.Sprint(p.number(e.Field))
	case *ir.Cursor:
		return fmt.Sprint(e.Kind)
	case *ir.Slice:
		return fmt.Sprint(e.High, e.Low)
	case *ir.Unary:
		return string(e.Op)
	case *ir.Binary:
		return string(e.Op)
	case *ir.Cast:
		return fmt.Sprint(p.number(e.To))
	case *ir.Composite:
		if _, tuple := e.Of.(*ir.Tuple); !tuple {
			return fmt.Sprint(p.number(e.Of))
		}
	}
	return ""
}

// canFail reports whether reading a key rests on a check that its own switch made.
func canFail(key ir.Expr) bool {
	fails := false
	ir.WalkExpr(key, func(e ir.Expr) bool {
		switch e := e.(type) {
		case *ir.Cursor:
			fails = true
		case *ir.Index:
			fails = fails || !ir.IsConstant(e.Index)
		}
		return !fails
	})
	return fails
}

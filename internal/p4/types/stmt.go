package types

import (
	"fmt"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (c *checker) stmts(list []syntax.Stmt) {
	for _, s := range list {
		c.stmt(s)
	}
}

func (c *checker) stmt(stmt syntax.Stmt) {
	switch s := stmt.(type) {
	case *syntax.VarDecl:
		c.localDecl(s, s.Name)
	case *syntax.ConstDecl:
		c.localDecl(s, s.Name)
	case *syntax.InstanceDecl:
		c.errorf(s, "an instance cannot be declared among statements; move it to the declarations of a parser or control")
		c.declare(&Object{Kind: Instance, Name: s.Name.Name, Decl: s, Type: invalid})
	case *syntax.AssignStmt:
		c.assign(s)
	case *syntax.CallStmt:
		c.callStmt(s)
	case *syntax.BlockStmt:
		c.annotations(s.Annotations)
		defer c.enter()()
		c.stmts(s.Stmts)
	case *syntax.IfStmt:
		cond := c.condition(s.Cond).Value
		c.branch(s.Then, cond == constant.Bool(false))
		c.branch(s.Else, cond == constant.Bool(true))
	case *syntax.SwitchStmt:
		c.switchStmt(s)
	case *syntax.ForStmt:
		c.forStmt(s)
	case *syntax.ForInStmt:
		c.forInStmt(s)
	case *syntax.ReturnStmt:
		c.returnStmt(s)
	case *syntax.ExitStmt:
		if c.inParser() || c.inRoutine(Function) {
			c.errorf(s, "exit can be used only in a control or an action")
		}
	case *syntax.BreakStmt, *syntax.ContinueStmt:
		if !c.inLoop {
			c.errorf(s, "break and continue can be used only in a for loop")
		}
	}
}

func (c *checker) localDecl(d syntax.Decl, name *syntax.Ident) {
	if hidden := c.scope.outer.find(name.Name, anyObject); hidden != nil && hidden[0].Kind == Parameter {
		c.errorf(d, "%q hides the parameter that is declared at %s", name.Name, hidden[0].Decl.Position())
	}
	c.decl(d)
}

func (c *checker) branch(s syntax.Stmt, ruledOut bool) {
	defer c.enter()()
	c.unreachable = c.unreachable || ruledOut
	c.stmt(s)
}

func (c *checker) callStmt(s *syntax.CallStmt) {
	c.expr(s.Call)
	if call := c.info.Calls[s.Call]; call != nil && call.Kind == Construct {
		c.errorf(s, "the instance of %s that this makes is not used", call.Result)
	}
}

func (c *checker) assign(s *syntax.AssignStmt) {
	left, right := c.expr(s.Left), c.expr(s.Right)
	switch {
	case !left.assignable:
		c.errorf(s.Left, "the left side cannot be assigned to%s", c.whyReadOnly(s.Left))
	case s.Op == syntax.Assign:
		c.convert(s.Right, left.Type, "an assignment")
	case is[Bits](left.Type):
		c.operate(operation{at: s, op: s.Op, left: s.Left, right: s.Right, x: left, y: right})
	case !isFaulty(left.Type):
		c.errorf(s, "%s= is not defined on %s", s.Op, left.Type)
	}
}

// whyReadOnly returns the end of a message about e, which is not assignable.
func (c *checker) whyReadOnly(e syntax.Expr) string {
	switch e := e.(type) {
	case *syntax.Member:
		if x := c.info.Exprs[e.X]; x != nil && x.assignable {
			return fmt.Sprintf(": %q is read-only", e.Name)
		}
		return c.whyReadOnly(e.X)
	case *syntax.Index:
		return c.whyReadOnly(e.X)
	case *syntax.Slice:
		return c.whyReadOnly(e.X)
	case *syntax.PlusSlice:
		return c.whyReadOnly(e.X)
	case *syntax.Name:
		if o := c.info.Uses[e]; o != nil && o.Kind == Parameter {
			return fmt.Sprintf(": %s is %s, not out or inout", describe(o), directionWords[o.Direction])
		} else if o != nil {
			return fmt.Sprintf(": %s is read-only", describe(o))
		}
	}
	return ""
}

func (c *checker) returnStmt(s *syntax.ReturnStmt) {
	var result Type = Void
	if c.routine != nil {
		result = c.routine.Type
	}
	switch {
	case c.inParser() && c.routine == nil:
		c.errorf(s, "a parser cannot return; use a transition to accept or reject")
	case s.Value == nil:
		if result != Void && result != invalid {
			c.errorf(s, "%s must return a value of type %s", describe(c.routine), result)
		}
	case result == Void:
		c.errorf(s, "only a function that has a result type can return a value")
	default:
		c.expr(s.Value)
		c.convert(s.Value, result, "a return")
	}
}

// alwaysReturns reports whether no path leads past s.
func (c *checker) alwaysReturns(stmt syntax.Stmt) bool {
	switch s := stmt.(type) {
	case *syntax.ReturnStmt:
		return true
	case *syntax.BlockStmt:
		return slices.ContainsFunc(s.Stmts, c.alwaysReturns)
	case *syntax.IfStmt:
		cond := c.valueOf(s.Cond)
		return (cond == constant.Bool(false) || c.alwaysReturns(s.Then)) &&
			(cond == constant.Bool(true) || c.alwaysReturns(s.Else))
	case *syntax.SwitchStmt:
		for _, choice := range s.Cases {
			if choice.Body != nil && !c.alwaysReturns(choice.Body) {
				return false
			}
			if isDefault(choice) {
				return choice.Body != nil
			}
		}
	}
	return false
}

func (c *checker) forStmt(s *syntax.ForStmt) {
	c.annotations(s.Annotations)
	defer c.enter()()
	for _, init := range s.Init {
		if d, ok := init.(*syntax.VarDecl); ok {
			c.decl(d)
		} else {
			c.stmt(init)
		}
	}
	if s.Cond != nil {
		c.condition(s.Cond)
	}
	c.stmts(s.Update)
	c.inLoop = true
	c.branch(s.Body, false)
}

func (c *checker) forInStmt(s *syntax.ForInStmt) {
	const context = "a for loop"
	c.annotations(s.Annotations)
	c.annotations(s.Var.Annotations)
	defer c.enter()()
	if span, ok := s.Collection.(*syntax.Binary); ok && span.Op == syntax.Range {
		c.expr(span.X)
		c.expr(span.Y)
		t := c.varDecl(s.Var).Type
		c.record(span, Operand{Type: t})
		if t != invalid && !is[Bits](Underlying(t)) {
			c.errorf(s.Var, "the variable of a loop over a range must be a number, not %s", t)
		} else if c.convert(span.X, t, context) {
			c.convert(span.Y, t, context)
		}
	} else {
		x := c.expr(s.Collection)
		t := c.varDecl(s.Var).Type
		switch {
		case isFaulty(x.Type) || isFaulty(t):
		case isInitializer(s.Collection):
			c.convert(s.Collection, c.table.list(t), context)
		case !is[*Array](x.Type) && !is[*List](x.Type):
			c.errorf(s.Collection, "cannot loop over %s: a loop takes a range, a list, a stack or an array", x.Type)
		case !canCast(partType(x.Type, 0), t):
			c.errorf(s.Var, "the elements of %s are not of type %s", x.Type, t)
		}
	}
	c.inLoop = true
	c.branch(s.Body, false)
}

package lower

import (
	"cmp"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (l *lowerer) finishControl(c *ir.Control) *ir.Control {
	slices.SortStableFunc(l.top.tables, func(a, b *table) int { return cmp.Compare(a.order, b.order) })
	for _, t := range l.top.tables {
		c.Tables = append(c.Tables, t.lowered)
	}
	c.Actions = l.top.actions
	ir.Rewriter{Expr: l.substitution(l.directParameters())}.Block(c)
	c.Body = l.completeExits(c.Body)
	l.simplify(c)
	l.dropUnused(c)
	l.completeScope(c)
	return c
}

// simplify removes dead branches, and statements whose effect nothing can see.
func (l *lowerer) simplify(b ir.Block) {
	ir.Rewriter{Stmt: l.simplified}.Block(b)
	unread := l.unreadLocals(b)
	ir.Rewriter{Stmt: func(s ir.Stmt) []ir.Stmt {
		if unread[l.onlyWrites(s)] {
			return nil
		}
		return l.simplified(s)
	}}.Block(b)
}

func (l *lowerer) simplified(s ir.Stmt) []ir.Stmt {
	var chosen []ir.Stmt
	switch s := s.(type) {
	case *ir.If:
		chosen = simplifiedIf(s)
	case *ir.Switch:
		chosen = simplifiedSwitch(s)
	case *ir.Apply:
		if !hasBranchWork(s) {
			s.Cases = nil
		}
		chosen = []ir.Stmt{s}
	default:
		if !isIdle(s) {
			chosen = []ir.Stmt{s}
		}
	}
	l.spend(len(chosen))
	return chosen
}

func simplifiedIf(s *ir.If) []ir.Stmt {
	switch {
	case isTrue(s.Cond):
		return s.Then
	case isFalse(s.Cond) || !hasBranchWork(s):
		return s.Else
	case len(s.Then) == 0:
		s.Cond, s.Then, s.Else = ir.NewUnary(ir.Not, s.Cond), s.Else, nil
	}
	return []ir.Stmt{s}
}

func simplifiedSwitch(s *ir.Switch) []ir.Stmt {
	if !ir.IsConstant(s.X) && len(s.Cases) > 0 && hasBranchWork(s) {
		return []ir.Stmt{s}
	}
	for _, c := range s.Cases {
		if containsValue(c.Values, s.X) {
			return c.Body
		}
	}
	return s.Default
}

func hasBranchWork(s ir.Stmt) bool {
	return slices.ContainsFunc(ir.Branches(s), func(branch *[]ir.Stmt) bool { return len(*branch) > 0 })
}

// isIdle reports whether s does nothing. The copies of a parameter that has been
// replaced by its argument end up so.
func isIdle(s ir.Stmt) bool {
	switch s := s.(type) {
	case *ir.Assign:
		return ir.Equal(s.Dst, s.Src)
	case *ir.Verify:
		return isTrue(s.Cond)
	default:
		return false
	}
}

// onlyWrites returns the variable that s changes if it does nothing else, or nil.
func (l *lowerer) onlyWrites(s ir.Stmt) *ir.Var {
	switch s := s.(type) {
	case *ir.Assign:
		return ir.Root(s.Dst)
	case *ir.SetValid:
		return ir.Root(s.Header)
	case *ir.Call:
		written := slices.DeleteFunc(slices.Clone(s.Args), func(arg ir.Arg) bool { return !isWritten(arg.Direction) })
		if l.effectless[coreName(s)] && s.Result == nil && len(written) == 1 {
			return ir.Root(written[0].Value)
		}
	}
	return nil
}

// unreadLocals returns the local variables that occur only as what onlyWrites returns.
func (l *lowerer) unreadLocals(b ir.Block) map[*ir.Var]bool {
	uses := countUses(b)
	ir.WalkBlock(b, func(s ir.Stmt) bool {
		uses[l.onlyWrites(s)]--
		return true
	})
	unread := map[*ir.Var]bool{}
	for _, v := range l.top.locals {
		unread[v] = uses[v] == 0
	}
	return unread
}

func countUses(b ir.Block) map[*ir.Var]int {
	uses := map[*ir.Var]int{}
	ir.WalkBlockExprs(b, func(e ir.Expr) bool {
		if ref, ok := e.(*ir.Ref); ok {
			uses[ref.Var]++
		}
		return true
	})
	return uses
}

// dropUnused keeps the tables that are applied and the actions that they list or
// that are called, in the order of their declarations.
func (l *lowerer) dropUnused(c *ir.Control) {
	applied := map[*ir.Table]bool{}
	var called []*ir.Action
	ir.Walk(c.Body, func(s ir.Stmt) bool {
		switch s := s.(type) {
		case *ir.Apply:
			applied[s.Table] = true
		case *ir.CallAction:
			called = append(called, s.Action)
		}
		return true
	})
	c.Tables = slices.DeleteFunc(c.Tables, func(t *ir.Table) bool { return !applied[t] })
	l.top.externs = slices.DeleteFunc(l.top.externs, func(e ownedExtern) bool { return e.table != nil && !applied[e.table] })
	c.Actions = nil
	kept := map[*ir.Action]bool{}
	keep := func(action *ir.Action) bool {
		if kept[action] {
			return false
		}
		kept[action], c.Actions = true, append(c.Actions, action)
		return true
	}
	for _, t := range c.Tables {
		for _, listed := range t.Actions {
			keep(listed.Action)
		}
	}
	for _, action := range called {
		// The control plane sees the data only of an action that a table lists.
		if keep(action) {
			for _, param := range action.Params {
				param.ControlPlaneName = ""
			}
		}
	}
	slices.SortStableFunc(c.Actions, func(a, b *ir.Action) int { return cmp.Compare(l.top.order[a], l.top.order[b]) })
}

// completeScope declares a block's variables and externs. As in p4c, an extern
// that nothing uses stays if the instance that declares it is applied.
func (l *lowerer) completeScope(b ir.Block) {
	scope, uses := ir.ScopeOf(b), countUses(b)
	scope.Locals = slices.DeleteFunc(l.top.locals, func(v *ir.Var) bool { return uses[v] == 0 })
	for _, extern := range l.top.externs {
		if extern.owner.isTop || len(extern.owner.applications) > 0 {
			scope.Instances = append(scope.Instances, extern.Instance)
		}
	}
	for _, body := range ir.Bodies(b) {
		l.checkBody(*body, 0)
	}
}

// dropDispensable removes the unused externs whose type is written as a typedef,
// which p4c leaves out of the P4Info, though it keeps all other unused ones.
func (l *lowerer) dropDispensable() {
	if len(l.dispensable) == 0 {
		return
	}
	use := func(e ir.Expr) bool {
		if ref, ok := e.(*ir.InstanceRef); ok {
			delete(l.dispensable, ref.Instance)
		}
		return true
	}
	lists := []*[]*ir.Instance{&l.program.Instances}
	for _, block := range l.program.Main.Blocks() {
		ir.WalkBlockExprs(block, use)
		lists = append(lists, &ir.ScopeOf(block).Instances)
	}
	for _, instance := range l.program.Instances {
		for _, arg := range instance.Args {
			use(arg)
		}
	}
	for _, list := range lists {
		*list = slices.DeleteFunc(*list, func(instance *ir.Instance) bool { return l.dispensable[instance] })
	}
}

// checkBody refuses what has come to light only now that all constants are folded.
func (l *lowerer) checkBody(body []ir.Stmt, depth int) {
	for _, s := range body {
		if depth > syntax.MaxNesting {
			l.refuse(s.Position(), "with its calls inlined, the program is nested deeper than the limit of %d levels", syntax.MaxNesting)
		}
		for _, slot := range ir.Slots(s) {
			ir.WalkExpr(*slot.Expr, func(e ir.Expr) bool {
				l.checkExpr(e, s.Position())
				return true
			})
		}
		for _, branch := range ir.Branches(s) {
			l.checkBody(*branch, depth+1)
		}
	}
}

func (l *lowerer) checkExpr(e ir.Expr, pos source.Pos) {
	switch e := e.(type) {
	case *ir.Text:
		// A string is shared here, but is written out at each use when printed.
		l.spend(len(e.Value))
	case *ir.Index:
		if index, ok := e.Index.(*ir.Const); ok && !inRange(e.X, index) {
			l.refuse(pos, "with this block's arguments, the index %s is out of range", index.Value)
		}
	case *ir.Binary:
		if (e.Op == ir.Div || e.Op == ir.Mod) && isFalse(e.Y) {
			l.refuse(pos, "with calls inlined and loops unrolled, this divides by zero")
		}
	}
}

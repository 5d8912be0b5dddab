package isolate

import "github.com/sublet-p4/sublet/internal/p4/ir"

// LowerExits replaces each exit by a flag that skips the rest of its control. A
// real exit would also skip the checks that the composer puts after that control.
func LowerExits(program *ir.Program, space Space) {
	for _, control := range blocksOf[*ir.Control](program) {
		found := false
		ir.WalkBlock(control, func(s ir.Stmt) bool {
			_, isExit := s.(*ir.Exit)
			found = found || isExit
			return !found
		})
		if found {
			lowerExits(control, addLocal(&control.Scope, space.Identifier("exited"), ir.Bool))
		}
	}
}

type exitLowering struct {
	exited  ir.Expr
	exiting map[*ir.Action]bool
}

func lowerExits(control *ir.Control, exited ir.Expr) {
	l := exitLowering{exited: exited, exiting: map[*ir.Action]bool{}}
	for _, action := range control.Actions {
		action.Body, l.exiting[action] = l.body(action.Body)
	}
	body, _ := l.body(control.Body)
	control.Body = append([]ir.Stmt{&ir.Assign{Dst: l.exited, Src: ir.Truth(false)}}, body...)
}

// body lowers a list and reports whether it may exit. The guards stand one after
// the other, so that many exits do not make for deep nesting.
func (l exitLowering) body(body []ir.Stmt) (lowered []ir.Stmt, mayExit bool) {
	tail := &lowered
	for i, s := range body {
		if exit, ok := s.(*ir.Exit); ok {
			*tail = append(*tail, &ir.Assign{At: exit.At, Dst: l.exited, Src: ir.Truth(true)})
			return lowered, true
		}
		*tail = append(*tail, s)
		if !l.statement(s) {
			continue
		}
		mayExit = true
		if i+1 < len(body) {
			guard := l.unlessExited(nil)
			lowered, tail = append(lowered, guard), &guard.Then
		}
	}
	return lowered, mayExit
}

// statement lowers the branches of s, and reports whether s may exit.
func (l exitLowering) statement(s ir.Stmt) bool {
	byAction := l.runsExitingAction(s)
	mayExit := byAction
	for _, branch := range ir.Branches(s) {
		lowered, exits := l.body(*branch)
		if byAction && len(lowered) > 0 {
			lowered = []ir.Stmt{l.unlessExited(lowered)}
		}
		*branch, mayExit = lowered, mayExit || exits
	}
	return mayExit
}

func (l exitLowering) runsExitingAction(s ir.Stmt) bool {
	switch s := s.(type) {
	case *ir.CallAction:
		return l.exiting[s.Action]
	case *ir.Apply:
		for _, listed := range s.Table.Actions {
			if l.exiting[listed.Action] {
				return true
			}
		}
	}
	return false
}

func (l exitLowering) unlessExited(body []ir.Stmt) *ir.If {
	return &ir.If{Cond: ir.NewUnary(ir.Not, l.exited), Then: body}
}

package lower

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// maxSinking is how many levels deep the statements after a jump are moved into
// the branches that do not jump. Past that, a flag keeps the result shallow.
const maxSinking = 16

// label is the end of a function, an action, a control, a loop or a loop's body.
type label struct {
	// name is for the flag, which says at run time that a jump has been taken.
	name string
	flag *ir.Ref
	used bool
}

// jump is a return, break or continue. It lasts until its label's region is complete.
type jump struct {
	ir.At
	to *label
}

func (l *lowerer) jumpTo(to *label) ir.Stmt {
	to.used = true
	return &jump{At: l.at(), to: to}
}

// jumped reports whether the statement emitted last is a jump.
func (l *lowerer) jumped() bool {
	if len(l.out) == 0 {
		return false
	}
	_, ok := l.out[len(l.out)-1].(*jump)
	return ok
}

// returnable emits a body in which a return statement leaves its value in result.
func (l *lowerer) returnable(body *syntax.BlockStmt, result ir.Expr) {
	end := &label{name: "returned"}
	l.region(end, func() {
		l.result, l.onReturn = result, end
		l.stmt(body)
	})
}

// region emits what build does, with the jumps to end removed.
func (l *lowerer) region(end *label, build func()) {
	body := l.capture(build)
	if end.used {
		body = jumpRemover{l, end}.list(body, false, 0)
	}
	if end.flag != nil {
		l.assign(end.flag, ir.Truth(false))
	}
	l.emit(body...)
}

type jumpRemover struct {
	*lowerer
	end *label
}

// list removes the jumps from body. If flagged, statements follow it that must
// learn from the flag whether to run.
func (r jumpRemover) list(body []ir.Stmt, flagged bool, depth int) []ir.Stmt {
	var result []ir.Stmt
	for guarded := false; len(body) > 0; guarded = true {
		var part []ir.Stmt
		part, body = r.untilFlag(body, flagged, depth)
		if guarded {
			part = []ir.Stmt{&ir.If{At: r.at(), Cond: ir.NewUnary(ir.Not, r.flag()), Then: part}}
		}
		result = append(result, part...)
	}
	return result
}

// untilFlag removes the jumps from the start of body, and returns apart the rest,
// which may run only if the flag is clear.
func (r jumpRemover) untilFlag(body []ir.Stmt, flagged bool, depth int) (done, rest []ir.Stmt) {
	i := slices.IndexFunc(body, r.mayJump)
	if i < 0 {
		return body, nil
	}
	done, rest = slices.Clone(body[:i]), body[i+1:]
	if j, ok := body[i].(*jump); ok {
		if flagged {
			done = append(done, &ir.Assign{At: j.At, Dst: r.flag(), Src: ir.Truth(true)})
		}
		return done, nil
	}
	branches := takenBranches(body[i])
	open := slices.DeleteFunc(slices.Clone(branches), func(branch *[]ir.Stmt) bool { return r.alwaysJumps(*branch) })
	switch {
	case len(open) == 0:
		rest = nil
	case len(open) == 1 && depth < maxSinking:
		r.spend(len(rest))
		*open[0], rest = slices.Concat(*open[0], rest), nil
	}
	for _, branch := range branches {
		*branch = r.list(*branch, flagged || len(rest) > 0, depth+1)
	}
	return append(done, body[i]), rest
}

func (r jumpRemover) flag() ir.Expr {
	if r.end.flag == nil {
		r.end.flag = r.local(r.end.name, ir.Bool)
	}
	return r.end.flag
}

func (r jumpRemover) mayJump(s ir.Stmt) bool {
	r.spend(1)
	if j, ok := s.(*jump); ok {
		return j.to == r.end
	}
	return slices.ContainsFunc(ir.Branches(s), func(branch *[]ir.Stmt) bool { return slices.ContainsFunc(*branch, r.mayJump) })
}

func (r jumpRemover) alwaysJumps(body []ir.Stmt) bool {
	return slices.ContainsFunc(body, func(s ir.Stmt) bool {
		r.spend(1)
		if j, ok := s.(*jump); ok {
			return j.to == r.end
		}
		branches := takenBranches(s)
		return len(branches) > 0 && !slices.ContainsFunc(branches, func(branch *[]ir.Stmt) bool { return !r.alwaysJumps(*branch) })
	})
}

// takenBranches returns the branches of s, of which each run takes exactly one.
func takenBranches(s ir.Stmt) []*[]ir.Stmt {
	branches := ir.Branches(s)
	apply, ok := s.(*ir.Apply)
	switch {
	case !ok:
		return branches
	case len(apply.Cases)+len(apply.Default) == 0:
		return []*[]ir.Stmt{&apply.Hit, &apply.Miss}
	default:
		return slices.DeleteFunc(branches, func(branch *[]ir.Stmt) bool { return branch == &apply.Hit || branch == &apply.Miss })
	}
}

package printer

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// countUses returns how often a block names each variable.
func countUses(block ir.Block) map[*ir.Var]int {
	counts := map[*ir.Var]int{}
	ir.WalkBlockExprs(block, func(e ir.Expr) bool {
		if ref, ok := e.(*ir.Ref); ok {
			counts[ref.Var]++
		}
		return true
	})
	return counts
}

// foldTemporaries finds the locals that only carry a value into the extern call
// right after them, and has the value printed in the call instead. Lowering makes
// them to keep arguments apart, but P4 copies arguments by itself, and p4c allows
// nothing but calls in the controls for checksums.
func (p *printer) foldTemporaries(block ir.Block) {
	counts := countUses(block)
	for _, param := range ir.ScopeOf(block).Params {
		delete(counts, param)
	}
	var visit func(body []ir.Stmt)
	visit = func(body []ir.Stmt) {
		for i, s := range body {
			if call, ok := s.(*ir.Call); ok {
				p.foldInto(call, body[:i], counts)
			}
			for _, branch := range ir.Branches(s) {
				visit(*branch)
			}
		}
	}
	for _, body := range ir.Bodies(block) {
		visit(*body)
	}
}

func (p *printer) foldInto(call *ir.Call, before []ir.Stmt, counts map[*ir.Var]int) {
	read := map[*ir.Var]bool{}
	for _, arg := range call.Args {
		ir.WalkExpr(arg.Value, func(e ir.Expr) bool {
			if ref, ok := e.(*ir.Ref); ok && arg.Direction == ir.In {
				read[ref.Var] = true
			}
			return true
		})
	}
	for _, s := range slices.Backward(before) {
		assign, ok := s.(*ir.Assign)
		if !ok {
			return
		}
		// With only these two uses, no other folded value can depend on this one.
		local, ok := assign.Dst.(*ir.Ref)
		if !ok || counts[local.Var] != 2 || !read[local.Var] || ir.IsConstant(assign.Src) {
			return
		}
		p.folded[local.Var] = assign.Src
	}
}

// isFolded reports whether s gives a folded local its value.
func (p *printer) isFolded(s ir.Stmt) bool {
	assign, ok := s.(*ir.Assign)
	return ok && p.folded[ir.Root(assign.Dst)] != nil
}

package lower

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// maxInlineResult is the most nodes in a function's result that is used in
// place, and not through a variable.
const maxInlineResult = 32

func (l *lowerer) callFunction(call *types.Call) ir.Expr {
	args := l.arguments(call.Args)
	var result ir.Expr
	if t := l.concrete(call.Result); t != types.Void {
		result = l.local(call.Callee.Name+"_result", l.typ(t))
	}
	mark := len(l.out)
	l.inline(newScope(l.global, l.typeArguments(call)), args, call.Callee.Decl.(*syntax.FunctionDecl).Body, result)
	if len(l.out) == mark {
		return result
	}
	// A constant stays in its variable: see frame.known.
	last, ok := l.out[len(l.out)-1].(*ir.Assign)
	if ok && last.Dst == result && !ir.IsConstant(last.Src) && isSmall(last.Src) {
		l.out = l.out[:len(l.out)-1]
		return last.Src
	}
	return result
}

func isSmall(e ir.Expr) bool {
	nodes := 0
	ir.WalkExpr(e, func(ir.Expr) bool {
		nodes++
		return nodes <= maxInlineResult
	})
	return nodes <= maxInlineResult
}

// inline emits the body of a function or action, whose names s is to bind.
//
// The body is lowered with a variable for each parameter. Then each variable that
// nothing can tell from its argument is replaced by it, and the others are copied.
func (l *lowerer) inline(s *scope, args []argument, block *syntax.BlockStmt, result ir.Expr) {
	args = slices.Clone(args)
	params := l.bindParameters(s, args)
	body := l.capture(func() {
		l.scope = s
		l.returnable(block, result)
	})
	if !slices.ContainsFunc(params, func(param *ir.Ref) bool { return param != nil }) {
		l.emit(body...)
		return
	}
	changing := append(l.writes(body), l.placesOf(args, -1)...)
	l.pin(args, changing)
	mentioned := l.mentions(body)
	direct := map[*ir.Var]ir.Expr{}
	for i, arg := range args {
		switch {
		case params[i] == nil:
		case arg.place == nil && ir.Root(arg.value) != nil && !l.dependsOn(arg.value, changing):
			direct[params[i].Var] = arg.value
		case arg.place != nil && !l.overlaps(arg.place, mentioned) && !l.overlaps(arg.place, l.placesOf(args, i)) &&
			l.writesInPlace(body, params[i], arg):
			direct[params[i].Var] = arg.place
		}
	}
	body = ir.Rewriter{Expr: l.substitution(direct)}.Body(body)
	for i, param := range params {
		if param != nil && direct[param.Var] != nil {
			params[i] = nil
		}
	}
	l.copyIn(params, args)
	copyOuts := l.copyOuts(params, args)
	l.emit(l.beforeExits(body, copyOuts)...)
	l.emit(copyOuts...)
}

// bindParameters returns a variable for each argument that needs one, and nil
// for a constant or an object, which the parameter simply stands for.
func (l *lowerer) bindParameters(s *scope, args []argument) []*ir.Ref {
	params := make([]*ir.Ref, len(args))
	for i, arg := range args {
		switch {
		case arg.object != nil:
			s.bindings[arg.param] = *arg.object
		case arg.place != nil:
			params[i] = l.local(arg.param.Name, arg.place.Type())
		case arg.value == nil:
		case ir.IsConstant(arg.value):
			s.bindings[arg.param] = binding{value: arg.value}
		default:
			params[i] = l.local(arg.param.Name, arg.value.Type())
		}
		if params[i] != nil {
			s.bindings[arg.param] = binding{value: params[i]}
		}
	}
	return params
}

// writesInPlace reports whether body may work on an argument's place, which it
// reaches by no other name, rather than on the parameter's variable.
func (l *lowerer) writesInPlace(body []ir.Stmt, param *ir.Ref, arg argument) bool {
	if arg.stale() || l.top.isParser && l.contains(body, endsParsing) {
		return false
	}
	if arg.direction == ir.InOut {
		return true
	}
	// The old value of an out argument must not show, so the first use must replace it all.
	for i, s := range body {
		uses := slices.DeleteFunc(l.mentions(body[i:i+1]), func(place ir.Expr) bool { return ir.Root(place) != param.Var })
		if len(uses) > 0 || l.contains(body[i:i+1], isExit) {
			return len(uses) == 1 && slices.ContainsFunc(ir.Slots(s), func(slot ir.Slot) bool {
				return slot.Direction == ir.Out && ir.Equal(*slot.Expr, param)
			})
		}
	}
	return false
}

func (l *lowerer) contains(body []ir.Stmt, test func(ir.Stmt) bool) bool {
	found := false
	l.walk(body, func(s ir.Stmt) { found = found || test(s) })
	return found
}

func isExit(s ir.Stmt) bool {
	_, ok := s.(*ir.Exit)
	return ok
}

func endsParsing(s ir.Stmt) bool {
	switch s.(type) {
	case *ir.Extract, *ir.Lookahead, *ir.Advance, *ir.Verify:
		return true
	default:
		return false
	}
}

// substitution returns a rewriting that replaces variables, and folds what then can be.
func (l *lowerer) substitution(values map[*ir.Var]ir.Expr) func(ir.Expr) ir.Expr {
	var replace func(ir.Expr) ir.Expr
	replace = func(e ir.Expr) ir.Expr {
		l.spend(1)
		switch e := e.(type) {
		case *ir.Ref:
			if value := values[e.Var]; value != nil {
				l.spendOn(value)
				return ir.RewriteExpr(value, replace)
			}
		case *ir.Index:
			if index, ok := e.Index.(*ir.Const); ok && inRange(e.X, index) {
				return ir.Element(e.X, int(index.Value.Int64()))
			}
		}
		return ir.Fold(e)
	}
	return replace
}

// copyIn gives the parameters' variables their first values.
func (l *lowerer) copyIn(params []*ir.Ref, args []argument) {
	for i, param := range params {
		if param != nil && args[i].value != nil {
			l.assign(param, args[i].value)
		}
	}
	for i, param := range params {
		if param != nil && args[i].direction == ir.Out {
			l.invalidate(param)
		}
	}
}

func (l *lowerer) copyOuts(params []*ir.Ref, args []argument) []ir.Stmt {
	var copies []ir.Stmt
	for i, param := range params {
		if param != nil && args[i].place != nil {
			copies = append(copies, &ir.Assign{At: l.at(), Dst: args[i].place, Src: param})
		}
	}
	return copies
}

// beforeExits returns body with copies of the given statements before each Exit.
func (l *lowerer) beforeExits(body, copies []ir.Stmt) []ir.Stmt {
	if len(copies) == 0 {
		return body
	}
	return ir.Rewriter{Stmt: func(s ir.Stmt) []ir.Stmt {
		l.spend(1)
		if !isExit(s) {
			return []ir.Stmt{s}
		}
		l.spend(len(copies) * nodeCost)
		return append(ir.CopyBody(copies), s)
	}}.Body(body)
}

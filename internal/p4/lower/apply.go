package lower

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// application is one call of an instance's apply.
//
// All applications share the instance's tables and actions, and so one variable
// for each parameter. Each is lowered with all its copies; once all are known,
// directParameters finds the variables that their arguments can replace.
type application struct {
	args     []argument
	copyOuts []ir.Stmt
}

// directInstance returns the instance that "Type.apply(...)" implies.
func (l *lowerer) directInstance(e *syntax.Call) *instance {
	call, owner := l.info.Calls[e], l.scope.owner
	if owner == nil {
		l.refuse(e.Pos, "%s can be applied only from a parser or control", call.Callee.Name)
	}
	if owner.direct[e] == nil {
		owner.direct[e] = l.instantiate(call, qualify(owner.path, call.Callee.Name))
	}
	return owner.direct[e]
}

func (l *lowerer) applyBlock(inst *instance, call *types.Call) {
	_, isParser := inst.object.Decl.(*syntax.ParserDecl)
	if isParser != l.top.isParser || l.inAction {
		l.refuse(l.pos, "%s cannot be applied here: only a parser applies a parser, and only a control's body a control", inst.object.Name)
	}
	args := l.arguments(l.blockArguments(inst, call))
	l.pin(args, l.placesOf(args, -1))
	l.bindApplyParameters(inst, args)
	use := &application{args: args, copyOuts: l.copyOuts(inst.params, args)}
	inst.applications = append(inst.applications, use)
	l.copyIn(inst.params, args)
	body := l.capture(func() {
		l.scope = inst.scope
		var accept *ir.State
		if isParser {
			accept = l.auxiliaryState(inst.object.Name + "_accept")
		}
		l.runBlock(inst, accept)
	})
	if isParser {
		l.emit(body...)
	} else {
		region := &ir.If{At: l.at(), Cond: ir.Truth(true), Then: body}
		l.top.regions[region] = use
		l.emit(region)
	}
	l.emit(use.copyOuts...)
}

// blockArguments returns an argument for each of the instance's own parameters. A
// call through an abstract type knows only that type's, which may be fewer.
func (l *lowerer) blockArguments(inst *instance, call *types.Call) []types.Arg {
	args := make([]types.Arg, len(inst.object.Params))
	for i, param := range inst.object.Params {
		args[i] = types.Arg{Param: param, Type: l.info.Substitute(param.Type, inst.scope.typeArgs), Order: -1}
		if i < len(call.Args) && call.Args[i].Value != nil {
			args[i].Value, args[i].Order = call.Args[i].Value, call.Args[i].Order
		} else {
			args[i].Value = param.Decl.(*syntax.Param).Default
		}
	}
	return args
}

func (l *lowerer) bindApplyParameters(inst *instance, args []argument) {
	if len(inst.applications) > 0 {
		for i, first := range inst.applications[0].args {
			if inst.params[i] == nil && !sameArgument(first, args[i]) {
				l.refuse(l.pos, "parameter %q has no direction, so each application of one instance must give it the same value",
					first.param.Name)
			}
		}
		return
	}
	l.top.applied = append(l.top.applied, inst)
	inst.params = l.bindParameters(inst.scope, args)
	for i, arg := range args {
		if inst.params[i] == nil && arg.value != nil && arg.direction == ir.In {
			inst.params[i] = l.local(arg.param.Name, arg.value.Type())
			inst.scope.bindings[arg.param] = binding{value: inst.params[i]}
		}
	}
}

// directParameters returns the arguments that can stand for the parameters of
// inlined parsers and controls. A block reaches nothing of its caller but its
// arguments, so only these can alias one another.
func (l *lowerer) directParameters() map[*ir.Var]ir.Expr {
	direct := map[*ir.Var]ir.Expr{}
	replace := l.substitution(direct)
	for _, inst := range l.top.applied {
		for _, use := range inst.applications {
			for i := range use.args {
				for _, slot := range []*ir.Expr{&use.args[i].value, &use.args[i].place} {
					if *slot != nil {
						*slot = ir.RewriteExpr(*slot, replace)
					}
				}
			}
		}
		for i, param := range inst.params {
			if param != nil && l.isDirect(inst, i) {
				arg := inst.applications[0].args[i]
				direct[param.Var] = arg.value
				if arg.place != nil {
					direct[param.Var] = arg.place
				}
			}
		}
	}
	return direct
}

func (l *lowerer) isDirect(inst *instance, i int) bool {
	first := inst.applications[0].args
	for _, use := range inst.applications {
		arg := use.args[i]
		if !sameArgument(arg, first[i]) || arg.stale() {
			return false
		}
		others := l.placesOf(use.args, i)
		if arg.place == nil && (ir.Root(arg.value) == nil && !ir.IsConstant(arg.value) || l.dependsOn(arg.value, others)) ||
			arg.place != nil && l.overlaps(arg.place, others) {
			return false
		}
		if l.top.isParser && arg.place != nil && l.p4cCopies(use.args, first, i) {
			return false
		}
	}
	return true
}

// p4cCopies reports whether p4c passes a sub-parser's written argument through a
// copy. That shows when the sub-parser ends in an error, since nothing is copied
// out then, while what was written in place stays.
func (l *lowerer) p4cCopies(args, first []argument, i int) bool {
	l.spend(len(args))
	if _, isSlice := args[i].place.(*ir.Slice); isSlice || !slices.EqualFunc(args, first, sameArgument) {
		return true
	}
	return slices.ContainsFunc(args, func(other argument) bool {
		return other.place == nil && other.value != nil && l.dependsOn(other.value, places{args[i].place})
	})
}

// completeExits puts the copies out of inlined controls before each exit from
// them. The copies differ between applications while the actions are shared, so
// an action that would skip some only sets a flag, and its caller exits.
func (l *lowerer) completeExits(body []ir.Stmt) []ir.Stmt {
	deferred := map[*ir.Action]bool{}
	var exited ir.Expr
	ir.Walk(body, func(s ir.Stmt) bool {
		if len(l.pendingCopies(s)) == 0 {
			return true
		}
		l.walk([]ir.Stmt{s}, func(s ir.Stmt) {
			for _, action := range actionsOf(s) {
				if !deferred[action] && l.contains(action.Body, isExit) {
					if exited == nil {
						exited = l.local("exited", ir.Bool)
					}
					deferred[action] = true
					l.deferExits(action, exited)
				}
			}
		})
		return false
	})
	body = ir.Rewriter{Stmt: func(s ir.Stmt) []ir.Stmt {
		if copies := l.pendingCopies(s); len(copies) > 0 {
			s.(*ir.If).Then = l.beforeExits(s.(*ir.If).Then, copies)
		}
		if slices.ContainsFunc(actionsOf(s), func(action *ir.Action) bool { return deferred[action] }) {
			return exitAfter(s, exited)
		}
		return []ir.Stmt{s}
	}}.Body(body)
	if exited != nil {
		body = slices.Insert(body, 0, ir.Stmt(&ir.Assign{At: l.at(), Dst: exited, Src: ir.Truth(false)}))
	}
	return body
}

// pendingCopies returns the copies that follow s, if it is an inlined control.
func (l *lowerer) pendingCopies(s ir.Stmt) []ir.Stmt {
	region, ok := s.(*ir.If)
	if !ok || l.top.regions[region] == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(l.top.regions[region].copyOuts), isIdle)
}

func (l *lowerer) deferExits(action *ir.Action, exited ir.Expr) {
	end := &label{name: "returned"}
	action.Body = l.capture(func() {
		l.region(end, func() {
			l.emit(ir.Rewriter{Stmt: func(s ir.Stmt) []ir.Stmt {
				if exit, ok := s.(*ir.Exit); ok {
					return []ir.Stmt{&ir.Assign{At: exit.At, Dst: exited, Src: ir.Truth(true)}, l.jumpTo(end)}
				}
				return []ir.Stmt{s}
			}}.Body(action.Body)...)
		})
	})
}

// exitAfter returns s, which runs an action, and exits as soon as that has set the flag.
func exitAfter(s ir.Stmt, exited ir.Expr) []ir.Stmt {
	at := ir.At{Pos: s.Position()}
	check := func() ir.Stmt { return &ir.If{At: at, Cond: exited, Then: []ir.Stmt{&ir.Exit{At: at}}} }
	for _, branch := range ir.Branches(s) {
		if len(*branch) > 0 {
			*branch = slices.Insert(*branch, 0, check())
		}
	}
	return []ir.Stmt{s, check()}
}

package lower

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// action is an action's declaration in one instance.
type action struct {
	object *types.Object
	scope  *scope
	name   string
	order  int
}

// variant is an action lowered for certain arguments of its directional parameters.
type variant struct {
	args    []argument
	lowered *ir.Action
}

func (a *action) decl() *syntax.ActionDecl { return a.object.Decl.(*syntax.ActionDecl) }

func (l *lowerer) callAction(call *types.Call, at syntax.Node) {
	a := l.lookup(call.Callee, at).action
	args := l.arguments(call.Args)
	if l.inAction || l.top.isParser {
		l.inline(a.scope.child(), args, a.decl().Body, nil)
		return
	}
	lowered := &ir.CallAction{At: l.at()}
	var bound []argument
	for _, arg := range args {
		switch {
		case !l.isActionData(a, arg.param):
			bound = append(bound, arg)
		case arg.value == nil:
			l.refuse(at.Position(), "action %q needs a value for %q", a.object.Name, arg.param.Name)
		default:
			lowered.Args = append(lowered.Args, arg.value)
		}
	}
	lowered.Action = l.variant(a, nil, bound)
	l.emit(lowered)
}

// isActionData reports whether a parameter is one that a table's entry could give.
func (l *lowerer) isActionData(a *action, param *types.Object) bool {
	t := l.info.Substitute(param.Type, a.scope.typeArgs)
	return param.Direction == syntax.Directionless && !isStatic(t) && t != types.Integer && t != types.String
}

// variant returns a lowered for the arguments of the parameters that are not
// action data. The prelude computes those arguments, and runs in the action.
func (l *lowerer) variant(a *action, prelude []ir.Stmt, bound []argument) *ir.Action {
	for _, v := range l.top.variants[a] {
		l.spend(1 + len(bound))
		if len(prelude) == 0 && slices.EqualFunc(v.args, bound, sameArgument) {
			return v.lowered
		}
	}
	lowered := &ir.Action{Decl: l.decl(&a.decl().Named)}
	lowered.ControlPlaneName = a.name
	s := a.scope.child()
	lowered.Body = l.detached(s, func() {
		l.pos, l.inAction = a.decl().Pos, true
		for _, param := range a.object.Params {
			if l.isActionData(a, param) {
				data := &ir.Var{Decl: l.namedDecl("", &param.Decl.(*syntax.Param).Named), Type: l.typ(param.Type)}
				s.bindings[param] = binding{value: &ir.Ref{Var: data}}
				lowered.Params = append(lowered.Params, data)
			}
		}
		l.emit(prelude...)
		l.inline(s, bound, a.decl().Body, nil)
	})
	if len(prelude) == 0 {
		l.top.variants[a] = append(l.top.variants[a], variant{bound, lowered})
	}
	l.top.actions = append(l.top.actions, lowered)
	l.top.order[lowered] = a.order
	return lowered
}

func sameArgument(a, b argument) bool {
	if a.object != nil && b.object != nil {
		return sameObject(*a.object, *b.object)
	}
	return a.object == b.object && ir.Equal(a.value, b.value) && ir.Equal(a.place, b.place)
}

func sameObject(a, b binding) bool {
	return ir.Equal(a.value, b.value) && a.instance == b.instance && slices.EqualFunc(a.elements, b.elements, sameObject)
}

package types

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// dataRule says what a call may give to parameters that have no direction.
type dataRule uint8

const (
	// compileTimeData holds for all but actions, and for a table's entries and default.
	compileTimeData dataRule = iota
	// runTimeData holds where a statement calls an action.
	runTimeData
	// controlPlaneData holds in a table's list of actions, which leaves them open.
	controlPlaneData
)

// callSite is what calls and instantiations have in common.
type callSite struct {
	node syntax.Node
	// name is the callee's name, if the chosen overload is to be recorded there.
	name     syntax.Node
	typeArgs []syntax.Type
	args     []*syntax.Argument
	data     dataRule
	// misnamed is set if the arguments' names have a reported fault.
	misnamed bool
}

// callSite checks arguments on their own, before the callee is known.
func (c *checker) callSite(node syntax.Node, typeArgs []syntax.Type, args []*syntax.Argument) callSite {
	site := callSite{node: node, typeArgs: typeArgs, args: args, data: compileTimeData}
	seen := map[string]bool{}
	for _, arg := range args {
		if _, ok := arg.Value.(*syntax.DontCare); ok {
			c.record(arg.Value, Operand{Type: untyped, assignable: true})
		} else {
			c.expr(arg.Value)
		}
		switch {
		case site.misnamed:
		case (arg.Name == nil) != (args[0].Name == nil):
			c.errorf(arg, "either all the arguments of a call have names, or none has")
			site.misnamed = true
		case arg.Name != nil && seen[arg.Name.Name]:
			c.errorf(arg, "argument %q is given twice", arg.Name.Name)
			site.misnamed = true
		case arg.Name != nil:
			seen[arg.Name.Name] = true
		}
	}
	return site
}

func paramsOf(o *Object) []*Object { return o.Params }

// overload chooses a callee by the number and the names of the arguments, as the
// specification does: their types play no part. It returns nil after a fault.
func (c *checker) overload(site callSite, overloads []*Object, params func(*Object) []*Object) *Object {
	if site.misnamed {
		return nil
	}
	fitting := overloads
	if len(overloads) > 1 {
		fitting = slices.DeleteFunc(slices.Clone(overloads), func(o *Object) bool {
			return !c.quietly(func() { c.match(site, o, params(o)) })
		})
	}
	switch len(fitting) {
	case 0:
		c.errorf(site.node, "no overload of %q takes these arguments; there are %s",
			overloads[0].Name, spellOverloads(overloads, params))
		return nil
	case 1:
		if site.name != nil {
			c.info.Uses[site.name] = fitting[0]
		}
		return fitting[0]
	default:
		c.errorf(site.node, "the call of %q is ambiguous: it fits the declarations at %s and %s; name the arguments",
			overloads[0].Name, fitting[0].Decl.Position(), fitting[1].Decl.Position())
		return nil
	}
}

func spellOverloads(overloads []*Object, params func(*Object) []*Object) string {
	const most = 4
	var forms []string
	for _, o := range overloads[:min(len(overloads), most)] {
		var names []string
		for _, param := range params(o) {
			names = append(names, param.Name)
		}
		forms = append(forms, "("+strings.Join(names, ", ")+")")
	}
	if len(overloads) > most {
		forms = append(forms, "others")
	}
	return strings.Join(forms, " and ")
}

// match pairs each parameter with its argument or its default.
func (c *checker) match(site callSite, callee *Object, params []*Object) ([]Arg, bool) {
	c.spend(site.node, 1+8*len(params)+len(params)*len(site.args)/hopsPerStep)
	if len(site.args) > len(params) {
		c.errorf(site.args[len(params)], "%q takes %s, but has %d", callee.Name, count(len(params), "argument"), len(site.args))
		return nil, false
	}
	args := make([]Arg, len(params))
	for order, arg := range site.args {
		i := order
		if arg.Name != nil {
			if i = indexOf(params, arg.Name.Name); i < 0 {
				c.errorf(arg, "%q has no parameter %q%s",
					callee.Name, arg.Name.Name, suggestAmong(c, arg.Name.Name, params, objectName))
				return nil, false
			}
		}
		args[i] = Arg{Param: params[i], Value: arg.Value, Order: order}
	}
	for i, param := range params {
		switch {
		case args[i].Param != nil:
		case site.data == controlPlaneData && param.Direction == syntax.Directionless:
			args[i] = Arg{Param: param, Order: -1}
		case param.mayBeAbsent():
			args[i] = Arg{Param: param, Value: param.defaultValue(), Order: -1}
		default:
			c.errorf(site.node, "%q needs an argument for its parameter %q", callee.Name, param.Name)
			return nil, false
		}
	}
	return args, true
}

// arguments fills in call.Args, and infers type arguments from them. It reports
// whether they are all in order.
func (c *checker) arguments(site callSite, call *Call, params []*Object) bool {
	if site.misnamed {
		return false
	}
	args, ok := c.match(site, call.Callee, params)
	if !ok {
		return false
	}
	call.Args = args
	c.spend(site.node, 8*len(call.Bindings))
	// Arguments with a type of their own go first, so that f(0, x) infers from x.
	for _, adaptable := range []bool{false, true} {
		for i := range args {
			arg := &args[i]
			if c.isAdaptable(arg) == adaptable && arg.Type == nil {
				arg.Type = c.table.substitute(arg.Param.Type, call.Bindings)
				ok = c.argument(site, call, arg) && ok
			}
		}
	}
	for i := range args {
		args[i].Type = c.resolved(args[i].Type)
		ok = ok && c.specializedParam(args[i])
	}
	return ok
}

func (c *checker) isAdaptable(arg *Arg) bool {
	if arg.Order < 0 {
		return true
	}
	m := c.info.Exprs[arg.Value].Type.measured()
	return m.hasInteger || m.hasUntyped || isInitializer(arg.Value)
}

func (c *checker) argument(site callSite, call *Call, arg *Arg) bool {
	if arg.Order < 0 {
		return c.absentArgument(site, call, arg)
	}
	callee, param, x := call.Callee, arg.Param, c.info.Exprs[arg.Value]
	context := fmt.Sprintf("argument %q of %q", param.Name, callee.Name)
	_, discarded := arg.Value.(*syntax.DontCare)
	switch {
	case discarded && param.Direction == syntax.Out:
		x.Type, x.Converted = arg.Type, arg.Type
		return true
	case discarded:
		c.errorf(arg.Value, `%s cannot be "_": only that of an out parameter can`, context)
	case param.isWritten():
		return c.writtenArgument(arg, context)
	case open(arg.Type) != nil && x.Type.measured().hasInteger:
		c.errorf(arg.Value, "cannot infer a width for %s; give the number one, as in 8w1", context)
	case param.Direction == syntax.In || site.data == runTimeData:
		return c.convert(arg.Value, arg.Type, context)
	case site.data == controlPlaneData:
		c.errorf(arg.Value, "%s is set by the control plane, so a list of actions cannot give it", context)
	case !x.known:
		c.errorf(arg.Value, "%s has no direction, so it must be known at compile time", context)
	case callee.Kind == Action:
		return c.convert(arg.Value, arg.Type, context)
	default:
		return c.convertLoosely(arg.Value, arg.Type, context)
	}
	return false
}

func (c *checker) writtenArgument(arg *Arg, context string) bool {
	x := c.info.Exprs[arg.Value]
	switch {
	case isFaulty(x.Type):
	case !x.assignable:
		c.errorf(arg.Value, "%s is %s, so it must be assignable%s",
			context, directionWords[arg.Param.Direction], c.whyReadOnly(arg.Value))
	case !c.unify(arg.Value, arg.Type, x.Type):
		c.errorf(arg.Value, "cannot use %s as %s in %s", x.Type, arg.Type, context)
	default:
		return true
	}
	return false
}

func (c *checker) absentArgument(site callSite, call *Call, arg *Arg) bool {
	if arg.Value == nil {
		c.dispense(site.node, arg.Type)
		return true
	}
	given := c.table.substitute(c.info.Exprs[arg.Value].Type, call.Bindings)
	if !isCheckedPerCall(arg.Param) || given == untyped || given == Integer && is[Bits](Underlying(shallow(arg.Type))) {
		return true
	}
	if !c.unify(site.node, arg.Type, given) {
		c.errorf(site.node, "the default of %s has type %s, not %s", describe(arg.Param), given, arg.Type)
		return false
	}
	return true
}

// specializedParam checks the type that a parameter has under a call's type arguments.
func (c *checker) specializedParam(arg Arg) bool {
	if arg.Order < 0 || arg.Type == arg.Param.Type {
		return true
	}
	switch t := arg.Type; {
	case t == DontCare && c.info.Exprs[arg.Value].Type.measured().hasInteger:
		c.errorf(arg.Value, `%s has the type "_" here, so the number needs a width, as in 8w1`, describe(arg.Param))
	case is[*TypeParam](arg.Param.Type) && !mayCompose(Void, t):
		c.errorf(arg.Value, "%s cannot be a type argument", t)
	default:
		return c.validType(arg.Value, t) != invalid && c.checkParamType(arg.Value, arg.Param, t)
	}
	return false
}

package types

import (
	"maps"

	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (c *checker) call(e *syntax.Call) Operand {
	site := c.callSite(e, e.TypeArgs, e.Args)
	var x Operand
	switch callee := e.Func.(type) {
	case *syntax.Name:
		site.name = callee
		x = c.namedCall(site, c.lookup(callee))
	case *syntax.Member:
		x = c.memberCall(site, callee)
	default:
		if x = *c.expr(callee); !isFaulty(x.Type) {
			x = c.fault(e, "only functions, methods, actions and constructors can be called")
		}
	}
	if call := c.info.Calls[e]; c.inSelect && call != nil && call.Kind <= Construct && !x.known {
		return c.fault(e, "a case of a select cannot call a function")
	}
	return x
}

func (c *checker) namedCall(site callSite, found []*Object) Operand {
	if found == nil {
		return faultyOperand()
	}
	switch o := found[0]; o.Kind {
	case TypeName:
		return c.constructorCall(site, found)
	case Function:
		return c.functionCall(site, found)
	case Action:
		if c.inParser() {
			return c.fault(site.node, "a parser cannot call an action")
		}
		if c.inRoutine(Function) {
			return c.fault(site.node, "a function cannot call an action")
		}
		site.data = runTimeData
		return c.invoke(site, &Call{Kind: CallAction, Callee: o})
	case Table:
		return c.fault(site.node, "%s cannot be called; write %s.apply()", describe(o), o.Name)
	default:
		if isFaulty(o.Type) {
			return faultyOperand()
		}
		return c.fault(site.node, "%s cannot be called", describe(o))
	}
}

func (c *checker) functionCall(site callSite, overloads []*Object) Operand {
	callee := c.overload(site, overloads, paramsOf)
	if callee == nil {
		return faultyOperand()
	}
	decl := callee.Decl.(*syntax.FunctionDecl)
	if decl.Body != nil {
		c.use(callee)
		return c.invoke(site, &Call{Kind: CallFunction, Callee: callee})
	}
	call := &Call{Kind: CallExternFunction, Callee: callee}
	x := c.invoke(site, call)
	// A factory of externs and a pure function are known if their arguments are.
	x.known = x.known || callee.pure && c.allKnown(site)
	if !isFaulty(x.Type) {
		c.coreFunction(site, call)
	}
	return x
}

func (c *checker) allKnown(site callSite) bool {
	for _, arg := range site.args {
		if !c.info.Exprs[arg.Value].known {
			return false
		}
	}
	return true
}

// invoke checks the call of a function, method or action, and completes call.
func (c *checker) invoke(site callSite, call *Call) Operand {
	callee := call.Callee
	if !c.typeArguments(site, call) {
		return faultyOperand()
	}
	if !c.arguments(site, call, callee.Params) {
		return faultyOperand()
	}
	call.Result = c.validType(site.node, c.table.substitute(callee.Type, call.Bindings))
	c.info.Calls[site.node] = call
	x := Operand{Type: call.Result}
	switch call.Result.(type) {
	case *Block:
		return c.fault(site.node, "%q cannot return %s: only a constructor makes one", callee.Name, call.Result)
	case *Extern:
		if x.known = c.allKnown(site); !x.known {
			return c.fault(site.node, "%q makes an extern, so its arguments must be known at compile time", callee.Name)
		}
	}
	return x
}

// typeArguments binds the callee's type parameters to the written arguments, or
// to placeholders for those that are left out or written as "_".
func (c *checker) typeArguments(site callSite, call *Call) bool {
	callee := call.Callee
	if site.typeArgs == nil {
		call.TypeArgs = c.placeholders(site, callee)
	} else if call.TypeArgs = c.typeExprs(site.typeArgs); !c.typeArgCount(site.node, callee, len(call.TypeArgs)) {
		return false
	}
	for i, arg := range call.TypeArgs {
		if arg == DontCare {
			call.TypeArgs[i] = c.placeholder(site, callee, callee.TypeParams[i], true)
		}
	}
	own := bind(callee.TypeParams, call.TypeArgs)
	maps.Copy(own, call.Bindings)
	call.Bindings = own
	return true
}

func (c *checker) memberCall(site callSite, callee *syntax.Member) Operand {
	if callee.Name == "apply" {
		if table := c.named(callee.X, Table); table != nil {
			return c.applyTable(site, table)
		}
		if t := c.directlyApplied(site, callee.X); t != nil {
			return c.applyBlock(site, &Call{Kind: ApplyDirect}, t)
		}
	}
	if table := c.named(callee.X, Table); table != nil {
		return c.fault(callee, `%s has no method %q, but only "apply"`, describe(table), callee.Name)
	}
	if t := c.typeBeforeDot(callee.X); t != nil {
		return c.sizeCall(site, callee, t)
	}
	// Only the type of the operand of minSizeInBits and its kin counts.
	unreachable := c.unreachable
	c.unreachable = unreachable || builtinKind(callee.Name) >= MinSizeInBits
	x := c.expr(callee.X)
	c.unreachable = unreachable
	switch t := x.Type.(type) {
	case *Extern:
		return c.methodCall(site, callee, t)
	case *Block:
		if callee.Name == "apply" {
			return c.applyBlock(site, &Call{Kind: ApplyBlock, Receiver: callee.X}, t)
		}
	}
	return c.builtinCall(site, callee, x)
}

func (c *checker) methodCall(site callSite, callee *syntax.Member, t *Extern) Operand {
	methods := t.Object.members
	if methods.objects[callee.Name] == nil || callee.Name == t.Object.Name {
		isMethod := func(o *Object) bool { return o.Name != t.Object.Name }
		return c.fault(callee, "%s has no method %q%s", t, callee.Name, c.suggest(methods, callee.Name, isMethod))
	}
	method := c.overload(site, methods.objects[callee.Name], paramsOf)
	if method == nil {
		return faultyOperand()
	}
	call := &Call{Kind: CallMethod, Callee: method, Receiver: callee.X, Bindings: bindingsOf(t)}
	x := c.invoke(site, call)
	if !isFaulty(x.Type) {
		c.coreMethod(site, call, t)
	}
	return x
}

func (c *checker) applyTable(site callSite, table *Object) Operand {
	if table.actions == nil {
		return c.fault(site.node, "%s cannot apply itself", describe(table))
	}
	if !c.mayApply(site) || !c.takesNothing(site, "apply") {
		return faultyOperand()
	}
	c.use(table)
	return c.recordCall(site, &Call{Kind: ApplyTable, Callee: table, Result: ApplyResult{Table: table}})
}

func (c *checker) recordCall(site callSite, call *Call) Operand {
	c.info.Calls[site.node] = call
	return Operand{Type: call.Result}
}

func (c *checker) mayApply(site callSite) bool {
	if c.inRoutine(Action) {
		c.errorf(site.node, "an action cannot apply a table, a control or a parser")
	}
	return !c.inRoutine(Action)
}

// directlyApplied returns the type that e names in "e.apply(...)", or nil if e is a value.
func (c *checker) directlyApplied(site callSite, e syntax.Expr) Type {
	var t Type
	if name := c.named(e, TypeName); name != nil {
		t = c.instantiate(callSite{node: site.node}, name)
	} else if t = c.typeBeforeDot(e); t == nil {
		return nil
	}
	block, ok := t.(*Block)
	if !ok || !block.isConstructible() {
		c.cannotConstruct(e, t)
		return invalid
	}
	if c.block == nil {
		return c.fault(e, "%s can be applied only within a %s", t, blockWords[block.Kind]).Type
	}
	c.use(block.Object)
	c.spend(e, len(block.Object.ConstructorParams)/hopsPerStep)
	for _, param := range block.Object.ConstructorParams {
		if !param.mayBeAbsent() && block.Kind != syntax.PackageBlock {
			return c.fault(e, "%s has constructor parameters, so it needs an instance to be applied", t).Type
		}
	}
	return t
}

func (c *checker) applyBlock(site callSite, call *Call, t Type) Operand {
	block, ok := t.(*Block)
	switch {
	case !ok || !c.mayApply(site):
		return faultyOperand()
	case block.Kind == syntax.PackageBlock:
		return c.fault(site.node, "package %s cannot be applied", t)
	case site.typeArgs != nil:
		return c.fault(site.node, "apply takes no type arguments; give them to %q", block.Object.Name)
	}
	c.mayUseBlock(site.node, block)
	call.Callee, call.Result = block.Object, Void
	call.Bindings, call.TypeArgs = bindingsOf(t), block.TypeArgs
	if !c.arguments(site, call, block.Object.Params) {
		return faultyOperand()
	}
	return c.recordCall(site, call)
}

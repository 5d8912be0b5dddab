package types

import (
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (c *checker) instanceDecl(d *syntax.InstanceDecl) {
	o := c.newObject(Instance, d, d.Name)
	site := c.callSite(d, nil, d.Args)
	o.Type = c.instanceType(site, d.Type)
	c.declare(o)

	call := c.info.Calls[d]
	if call == nil {
		return
	}
	switch t := call.Result.(type) {
	case *Extern:
		c.abstractMethods(d, t)
	case *Block:
		switch {
		case is[*Array](o.Type):
			c.errorf(d, "there can be an array of externs, but not of %ss", blockWords[t.Kind])
		case d.Body != nil:
			c.errorf(d, "only an instance of an extern can have a body")
		case t.Kind == syntax.PackageBlock:
		case c.block == nil:
			c.errorf(d, "a %s cannot be instantiated at the top level", blockWords[t.Kind])
		default:
			c.mayUseBlock(d, t)
		}
	}
}

// mayUseBlock checks that parsers stay within parsers, and controls within controls.
func (c *checker) mayUseBlock(at syntax.Node, t *Block) {
	if c.block == nil {
		return
	}
	if outer := c.block.Type.(*Block); outer.Kind != t.Kind {
		c.errorIfUsed(c.block, at, "%s %s cannot be used in a %s", blockWords[t.Kind], t, blockWords[outer.Kind])
	}
}

// instanceType checks the instantiation of e, and returns the instance's type.
func (c *checker) instanceType(site callSite, e syntax.Type) Type {
	var t Type = invalid
	switch e := e.(type) {
	case *syntax.ArrayType:
		t = c.validType(e, c.arrayType(e, c.instanceType(site, e.Elem)))
	case *syntax.NamedType:
		site.name, site.typeArgs = e, e.Args
		t = c.construct(site, c.lookupType(e))
	default:
		c.cannotConstruct(e, c.typeExpr(e))
	}
	c.info.Types[e] = t
	return t
}

func (c *checker) cannotConstruct(at syntax.Node, t Type) {
	if !isFaulty(t) {
		c.errorf(at, "%s has no constructor: only externs, packages, and parsers and controls with a body do", t)
	}
}

// constructorCall checks an instantiation that is an expression.
func (c *checker) constructorCall(site callSite, names []*Object) Operand {
	if c.inRoutine(Action) {
		c.errorf(site.node, "an action cannot call a constructor")
	}
	t := c.construct(site, names)
	if extern, ok := t.(*Extern); ok && len(extern.Object.required) > 0 {
		c.errorf(site.node, "%s has abstract methods, so its instance needs a declaration that defines them", t)
	}
	return Operand{Type: t, known: true}
}

// construct checks a constructor's call, and returns the type that it makes.
func (c *checker) construct(site callSite, names []*Object) Type {
	if names == nil {
		return invalid
	}
	name := c.overload(site, names, func(o *Object) []*Object { return o.ConstructorParams })
	if name == nil {
		return invalid
	}
	t := c.instantiate(site, name)
	call := &Call{Kind: Construct, Result: t}
	var params []*Object
	if extern, ok := t.(*Extern); ok {
		if call.Callee = c.constructor(site, extern); call.Callee == nil {
			return invalid
		}
		params = call.Callee.Params
	} else if block, ok := t.(*Block); ok && block.isConstructible() {
		call.Callee, params = block.Object, block.Object.ConstructorParams
		c.use(block.Object)
	} else {
		c.cannotConstruct(site.node, t)
		return invalid
	}
	call.Bindings, call.TypeArgs = bindingsOf(t), components(t)
	c.arguments(site, call, params)
	c.info.Calls[site.node] = call
	call.Result = c.resolved(t)
	return call.Result
}

// instantiate returns the type that name stands for at a call, where its type
// arguments may be left to inference.
func (c *checker) instantiate(site callSite, name *Object) Type {
	if site.typeArgs == nil && len(name.TypeParams) > 0 && !isFaulty(name.Type) {
		return c.table.named(name, c.placeholders(site, name))
	}
	return c.validType(site.node, c.specialize(site.node, name, site.typeArgs))
}

func (c *checker) constructor(site callSite, t *Extern) *Object {
	constructors := t.Object.members.objects[t.Object.Name]
	if constructors == nil {
		c.errorf(site.node, "extern %q has no constructor", t.Object.Name)
		return nil
	}
	site.name = nil
	return c.overload(site, constructors, paramsOf)
}

// bindingsOf returns the type arguments of a record, extern or block.
func bindingsOf(t Type) Substitution {
	object, args := specialization(t)
	return bind(object.TypeParams, args)
}

// abstractMethods checks that an instance defines the abstract methods of its type.
func (c *checker) abstractMethods(d *syntax.InstanceDecl, t *Extern) {
	defer c.enter()()
	c.this = t
	defined := map[string]bool{}
	for _, decl := range d.Body {
		c.decl(decl)
		if function, ok := decl.(*syntax.FunctionDecl); ok {
			defined[function.Name.Name] = true
			c.implements(c.info.Defs[function], t)
		}
	}
	for _, method := range t.Object.required {
		if !defined[method.Name] {
			c.errorf(d, "instance %q must define the abstract method %q of %s", d.Name.Name, method.Name, t)
		}
	}
}

func isAbstract(method *Object) bool { return method.Decl.(*syntax.FunctionDecl).Abstract }

func (c *checker) implements(function *Object, t *Extern) {
	for _, method := range t.Object.members.objects[function.Name] {
		c.spend(function.Decl, 1+len(t.TypeArgs)+len(method.TypeParams))
		if !isAbstract(method) {
			continue
		}
		bindings := bindingsOf(t)
		// A generic abstract method may be defined for particular types.
		for _, param := range method.TypeParams {
			bindings[param] = &TypeParam{Name: param.Name, placeholder: true}
		}
		result := c.table.substitute(method.Type, bindings)
		if len(function.TypeParams) > 0 {
			c.errorf(function.Decl, "the definition of an abstract method cannot be generic")
		} else if !c.unify(function.Decl, result, function.Type) {
			c.errorf(function.Decl, "%q must return %s, as its declaration does, not %s", function.Name, result, function.Type)
		} else if problem := c.unifyParams(function.Decl, method.Params, bindings, function.Params, nil); problem != "" {
			c.errorf(function.Decl, "%q does not match its declaration: %s", function.Name, problem)
		}
		return
	}
	c.errorf(function.Decl, "%s has no abstract method %q%s",
		t, function.Name, c.suggest(t.Object.members, function.Name, isAbstract))
}

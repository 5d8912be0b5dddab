package types

import (
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (c *checker) decls(list []syntax.Decl) {
	for _, decl := range list {
		c.decl(decl)
	}
}

func (c *checker) decl(decl syntax.Decl) {
	if named, ok := decl.(interface{ Declared() *syntax.Named }); ok {
		c.annotations(named.Declared().Annotations)
	}
	switch d := decl.(type) {
	case *syntax.ConstDecl:
		c.constDecl(d)
	case *syntax.VarDecl:
		c.varDecl(d)
	case *syntax.InstanceDecl:
		c.instanceDecl(d)
	case *syntax.TypedefDecl:
		c.typedefDecl(d)
	case *syntax.StructDecl:
		c.structDecl(d)
	case *syntax.EnumDecl:
		c.enumDecl(d)
	case *syntax.MatchKindDecl:
		c.matchKindDecl(d)
	case *syntax.ExternDecl:
		c.externDecl(d)
	case *syntax.FunctionDecl:
		c.functionDecl(d)
	case *syntax.ActionDecl:
		c.actionDecl(d)
	case *syntax.BlockTypeDecl:
		c.blockTypeDecl(d)
	case *syntax.ParserDecl:
		c.parserDecl(d)
	case *syntax.ControlDecl:
		c.controlDecl(d)
	case *syntax.ValueSetDecl:
		c.valueSetDecl(d)
	case *syntax.TableDecl:
		c.tableDecl(d)
	}
}

func (c *checker) constDecl(d *syntax.ConstDecl) {
	o := c.newObject(Constant, d, d.Name)
	o.Type = c.typeExpr(d.Type)
	faults := c.faults
	x := c.expr(d.Value)
	switch {
	case is[*Extern](o.Type) || is[*Block](o.Type):
		c.errorf(d, "a constant cannot have type %s; instantiate it, as in %s(...) %s", o.Type, o.Type, o.Name)
	case !c.convert(d.Value, o.Type, "a constant's declaration"):
	case !x.known:
		c.errorf(d.Value, "the value of constant %q is not known at compile time", o.Name)
	default:
		o.Value = c.valueOf(d.Value)
	}
	if o.Value == nil && (c.faults > faults || isFaulty(x.Type)) {
		o.Type = invalid
	}
	c.declare(o)
}

func (c *checker) varDecl(d *syntax.VarDecl) *Object {
	o := c.newObject(Variable, d, d.Name)
	o.Type = c.typeExpr(d.Type)
	if !isStorable(o.Type) {
		if is[*Extern](o.Type) || is[*Block](o.Type) {
			c.errorf(d, "a variable cannot have type %s; instantiate it, as in %s(...) %s", o.Type, o.Type, o.Name)
		} else {
			c.errorf(d, "a variable cannot have type %s", o.Type)
		}
		o.Type = invalid
	}
	if d.Value != nil {
		c.expr(d.Value)
		c.convert(d.Value, o.Type, "a variable's declaration")
	}
	c.declare(o)
	return o
}

// params declares parameters in the current scope.
func (c *checker) params(decls []*syntax.Param) []*Object {
	params := make([]*Object, len(decls))
	for i, d := range decls {
		c.annotations(d.Annotations)
		param := c.newObject(Parameter, d, d.Name)
		param.Direction, param.Type = d.Direction, c.typeExpr(d.Type)
		param.optional = d.Annotations.Has("optional")
		if !c.checkParamType(d, param, param.Type) {
			param.Type = invalid
		}
		if d.Default != nil {
			c.paramDefault(param, d.Default)
		}
		c.declare(param)
		params[i] = param
	}
	return params
}

// checkParamType checks that a parameter may have the type t, which is its
// declared type or a specialization of that.
func (c *checker) checkParamType(at syntax.Node, param *Object, t Type) bool {
	block, isBlock := t.(*Block)
	switch {
	case t == Void:
		c.errorf(at, "%s cannot have type void", describe(param))
	case isBlock && block.Kind != syntax.PackageBlock && block.isConstructible():
		c.errorf(at, "%s cannot have type %s, which has a body; declare a %s type that has none",
			describe(param), t, blockWords[block.Kind])
	case param.Direction != syntax.Directionless && t != DontCare && !isStorable(t):
		c.errorf(at, "%s has type %s, so it cannot be %q", describe(param), t, directionWords[param.Direction])
	default:
		return true
	}
	return false
}

func (c *checker) paramDefault(param *Object, value syntax.Expr) {
	x := c.expr(value)
	switch {
	case param.isWritten():
		c.errorf(value, "an %s parameter cannot have a default", directionWords[param.Direction])
	case param.optional:
		c.errorf(value, "an optional parameter cannot have a default")
	case !x.known:
		c.errorf(value, "the default of %s is not known at compile time", describe(param))
	case isCheckedPerCall(param):
	default:
		c.convertLoosely(value, param.Type, "a parameter's default")
	}
}

// isCheckedPerCall reports whether only a call's type arguments can tell if a
// parameter's default fits it.
func isCheckedPerCall(param *Object) bool {
	return is[*TypeParam](param.Type) || is[*Block](param.Type) && param.Type.measured().generic
}

func (c *checker) constructorParams(params []*Object) {
	for _, param := range params {
		if param.Direction != syntax.Directionless && param.Type != invalid {
			c.errorf(param.Decl, "%s of a constructor cannot have a direction", describe(param))
		}
	}
}

// refuseBlocks checks the parameters of apply, or of an extern's constructor.
func (c *checker) refuseBlocks(params []*Object) {
	for _, param := range params {
		if block, ok := param.Type.(*Block); ok {
			c.errorf(param.Decl, "%s cannot be a %s: only the constructor of a parser, control or package takes one", describe(param), blockWords[block.Kind])
		}
	}
}

// refuseOptional checks the parameters of a function, or of a block's constructor.
func (c *checker) refuseOptional(params []*Object) {
	for _, param := range params {
		if param.optional {
			c.errorf(param.Decl, "%s cannot be @optional, since the body could not tell that it is absent", describe(param))
		}
	}
}

// signature makes a function's object, and declares its parameters in the current scope.
func (c *checker) signature(d *syntax.FunctionDecl) *Object {
	o := c.newObject(Function, d, d.Name)
	o.pure = d.Annotations.Has("pure")
	c.typeParams(o, d.TypeParams)
	if d.Result != nil {
		o.Type = c.typeExpr(d.Result)
	}
	c.scope = c.scope.inner()
	o.Params = c.params(d.Params)
	return o
}

func (c *checker) functionDecl(d *syntax.FunctionDecl) {
	leave := c.enter()
	o := c.signature(d)
	if d.Body != nil {
		c.refuseOptional(o.Params)
		c.routine = o
		c.stmt(d.Body)
		if o.Type != Void && o.Type != invalid && !c.alwaysReturns(d.Body) {
			c.errorIfUsed(o, d, "%s does not return a value on every path", describe(o))
		}
	}
	leave()
	if c.this != nil {
		c.use(o)
	}
	c.declare(o)
}

func (c *checker) actionDecl(d *syntax.ActionDecl) {
	o := c.newObject(Action, d, d.Name)
	leave := c.enter()
	o.Params = c.params(d.Params)
	hasData := false
	for _, param := range o.Params {
		isData := param.Direction == syntax.Directionless
		switch {
		case param.Type == Integer || is[*Extern](param.Type) || is[*Block](param.Type):
			c.errorf(param.Decl, "%s of an action cannot have type %s", describe(param), param.Type)
		case hasData && !isData:
			c.errorf(param.Decl, "%s has a direction, so it must come before those that have none", describe(param))
		}
		hasData = hasData || isData
	}
	c.routine = o
	c.stmt(d.Body)
	leave()
	c.declare(o)
}

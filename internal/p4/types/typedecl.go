package types

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (c *checker) errorDecl(d *syntax.ErrorDecl) {
	for _, member := range d.Members {
		if earlier := c.errorNames[member.Name]; earlier != nil {
			c.duplicate(member, member.Name, earlier)
			continue
		}
		c.errorNames[member.Name] = member
		c.info.Errors = append(c.info.Errors, member)
	}
}

func (c *checker) matchKindDecl(d *syntax.MatchKindDecl) {
	for _, member := range d.Members {
		o := c.newObject(Constant, member, member)
		o.Type, o.Value = MatchKind, constant.Symbol(member.Name)
		c.declareIn(c.matchKinds, o)
	}
}

func (c *checker) typedefDecl(d *syntax.TypedefDecl) {
	o := c.newObject(TypeName, d, d.Name)
	o.Type = c.typeExpr(d.Type)
	if d.Distinct && o.Type != invalid {
		if !is[Bits](o.Type) && !is[*NewType](o.Type) && o.Type != Bool {
			c.errorf(d.Type, `"type" applies to bit<W>, int<W>, bool and other such types, not to %s; use typedef`, o.Type)
			o.Type = invalid
		} else {
			o.Type = c.validType(d, &NewType{Decl: d, Underlying: o.Type})
		}
	}
	c.declare(o)
}

func (c *checker) enumDecl(d *syntax.EnumDecl) {
	o := c.newObject(TypeName, d, d.Name)
	enum := &Enum{Decl: d, index: map[string]int{}}
	o.Type = enum
	c.declare(o)
	if d.Underlying != nil {
		enum.Underlying = c.typeExpr(d.Underlying)
		if !is[Bits](enum.Underlying) {
			if enum.Underlying != invalid {
				c.errorf(d.Underlying, "the underlying type of an enum must be bit<W> or int<W>, not %s", enum.Underlying)
			}
			o.Type = invalid
			return
		}
	}
	// A member's value may name the members before it.
	defer c.enter()()
	for i, member := range d.Members {
		earlier := &Object{Kind: Constant, Name: member.Name.Name, Decl: member, Type: enum}
		earlier.Value = c.enumValue(enum, member)
		enum.Values = append(enum.Values, earlier.Value)
		enum.index[earlier.Name] = i
		c.declare(earlier)
	}
}

func (c *checker) enumValue(enum *Enum, member *syntax.EnumMember) constant.Value {
	bits, serializable := enum.Underlying.(Bits)
	if !serializable {
		return constant.Symbol(member.Name.Name)
	}
	n := c.constantNumber(member.Value, "the value of an enum's member")
	if n == nil || !c.convert(member.Value, bits, "an enum's member") {
		return constant.MakeInt(0)
	}
	value := constant.Wrap(n, bits.Width, bits.Signed)
	if value.Cmp(n) != 0 {
		c.errorf(member.Value, "the value %s does not fit in %s", brief(n), bits)
	}
	return value
}

// typeParams declares the type parameters of owner in the current scope.
func (c *checker) typeParams(owner *Object, names []*syntax.Ident) {
	for _, name := range names {
		param := &TypeParam{Name: name.Name}
		owner.TypeParams = append(owner.TypeParams, param)
		o := c.newObject(TypeName, name, name)
		o.Type = param
		c.declare(o)
	}
}

func (c *checker) structDecl(d *syntax.StructDecl) {
	o := c.newObject(TypeName, d, d.Name)
	leave := c.enter()
	c.typeParams(o, d.TypeParams)
	var fields []Field
	seen := map[string]*syntax.Field{}
	for _, decl := range d.Fields {
		name := decl.Name.Name
		if earlier := seen[name]; earlier != nil {
			c.duplicate(decl, name, earlier)
			continue
		}
		seen[name] = decl
		fields = append(fields, c.field(d.Kind, decl))
	}
	leave()
	o.Type = c.validType(d, c.table.declareRecord(o, fields))
	c.declare(o)
}

func (c *checker) field(kind syntax.StructKind, decl *syntax.Field) Field {
	c.annotations(decl.Annotations)
	c.matchAnnotation(decl.Annotations)
	field := Field{Name: decl.Name.Name, Decl: decl, Type: c.typeExpr(decl.Type)}
	if field.Name == "_" {
		c.errorf(decl, `a field cannot be named "_"`)
	}
	if !mayBeField(kind, field.Type) {
		c.errorf(decl, "field %q of a %s cannot have type %s", field.Name, recordWords[kind], field.Type)
		field.Type = invalid
	}
	return field
}

func (c *checker) externDecl(d *syntax.ExternDecl) {
	o := c.newObject(TypeName, d, d.Name)
	o.members = &scope{}
	// A method may take or return the extern's own type.
	c.declare(o)
	defer c.enter()()
	c.typeParams(o, d.TypeParams)
	o.Type = c.table.named(o, asTypes(o.TypeParams))
	for _, decl := range d.Methods {
		c.annotations(decl.Annotations)
		leave := c.enter()
		method := c.signature(decl)
		leave()
		c.checkMethod(o, method)
		o.members.add(method)
		if decl.Abstract && !decl.Annotations.Has("optional") {
			o.required = append(o.required, method)
		}
	}
}

func (c *checker) checkMethod(extern, method *Object) {
	d := method.Decl.(*syntax.FunctionDecl)
	switch isConstructor := method.Name == extern.Name; {
	case isConstructor && d.Result != nil:
		c.errorf(d, "a constructor cannot have a result type")
	case !isConstructor && d.Result == nil:
		c.errorf(d, "method %q has no result type; a constructor must be named %q", method.Name, extern.Name)
	case isConstructor && len(d.TypeParams) > 0:
		c.errorf(d, "a constructor cannot have type parameters; give them to the extern")
	case isConstructor:
		c.constructorParams(method.Params)
		c.refuseBlocks(method.Params)
	case method.Type == Integer || method.Type == String:
		c.errorf(d.Result, "a method cannot return %s", method.Type)
	}
	for _, earlier := range extern.members.objects[method.Name] {
		c.spend(d, 1+len(method.Params)*len(earlier.Params))
		if haveSameNames(earlier.Params, method.Params) {
			c.errorf(d, "%q is already declared at %s, and no call could tell the two apart",
				method.Name, earlier.Decl.Position())
			return
		}
	}
}

func haveSameNames(a, b []*Object) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(param *Object) bool { return indexOf(b, param.Name) < 0 })
}

func indexOf(params []*Object, name string) int {
	return slices.IndexFunc(params, func(param *Object) bool { return param.Name == name })
}

func (c *checker) blockTypeDecl(d *syntax.BlockTypeDecl) {
	o := c.newObject(TypeName, d, d.Name)
	leave := c.enter()
	c.typeParams(o, d.TypeParams)
	o.Type = c.table.named(o, asTypes(o.TypeParams))
	c.scope = c.scope.inner()
	params := c.params(d.Params)
	if d.Kind == syntax.PackageBlock {
		o.ConstructorParams = params
		c.constructorParams(params)
	} else {
		o.Params = params
		c.refuseBlocks(params)
	}
	leave()
	c.declare(o)
}

package types

import (
	"math"

	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// blockHead declares the parameters of a parser or control in the current scope,
// and opens the scope of its local declarations.
func (c *checker) blockHead(o *Object, typeParams []*syntax.Ident, params, constructorParams []*syntax.Param) {
	c.typeParams(o, typeParams)
	o.Type = c.table.named(o, asTypes(o.TypeParams))
	o.Params = c.params(params)
	o.ConstructorParams = c.params(constructorParams)
	c.refuseBlocks(o.Params)
	c.refuseOptional(o.ConstructorParams)
	c.constructorParams(o.ConstructorParams)
	for _, param := range o.ConstructorParams {
		if block, ok := param.Type.(*Block); ok && block.Kind == syntax.PackageBlock {
			c.errorf(param.Decl, "%s cannot be a package: only a package takes one", describe(param))
		}
	}
	c.block = o
	c.scope = c.scope.inner()
}

func (c *checker) controlDecl(d *syntax.ControlDecl) {
	o := c.newObject(TypeName, d, d.Name)
	leave := c.enter()
	c.blockHead(o, d.TypeParams, d.Params, d.ConstructorParams)
	c.decls(d.Locals)
	c.stmt(d.Body)
	leave()
	c.declare(o)
}

func (c *checker) parserDecl(d *syntax.ParserDecl) {
	o := c.newObject(TypeName, d, d.Name)
	leave := c.enter()
	c.blockHead(o, d.TypeParams, d.Params, d.ConstructorParams)
	c.decls(d.Locals)
	states := c.declareStates(d)
	for _, state := range d.States {
		c.state(state, states)
	}
	if start := states.objects["start"]; start == nil {
		c.errorf(d, `parser %q has no state "start"`, o.Name)
	} else if !c.canEnd(start[0]) {
		c.errorIfUsed(o, d, "parser %q never reaches accept or reject", o.Name)
	}
	leave()
	c.declare(o)
}

func (c *checker) declareStates(d *syntax.ParserDecl) *scope {
	states := &scope{}
	states.add(&Object{Kind: State, Name: "accept", Type: Void})
	states.add(&Object{Kind: State, Name: "reject", Type: Void})
	for _, state := range d.States {
		o := c.newObject(State, state, state.Name)
		if o.Name == "accept" || o.Name == "reject" {
			c.errorf(state, "state %q is built in, and cannot be declared", o.Name)
			continue
		}
		if local := c.scope.objects[o.Name]; local != nil {
			c.duplicate(state, o.Name, local[0].Decl)
		}
		c.declareIn(states, o)
	}
	return states
}

func (c *checker) state(d *syntax.State, states *scope) {
	c.annotations(d.Annotations)
	defer c.enter()()
	c.stmts(d.Stmts)
	if d.Select != nil {
		c.selectExpr(d.Select)
	}
	for _, next := range successors(d) {
		if found := states.objects[next.Name]; found != nil {
			c.info.Uses[next] = found[0]
		} else {
			c.errorf(next, "parser %q has no state %q%s", c.block.Name, next.Name, c.suggest(states, next.Name, anyObject))
		}
	}
}

func successors(d *syntax.State) []*syntax.Ident {
	if d.Next != nil {
		return []*syntax.Ident{d.Next}
	}
	var names []*syntax.Ident
	if d.Select != nil {
		for _, choice := range d.Select.Cases {
			names = append(names, choice.Next)
		}
	}
	return names
}

// canEnd reports whether transitions lead from a state to accept or reject.
func (c *checker) canEnd(start *Object) bool {
	seen := map[*Object]bool{start: true}
	for queue := []*Object{start}; len(queue) > 0; queue = queue[1:] {
		if queue[0] == nil || queue[0].Decl == nil {
			return true
		}
		next := successors(queue[0].Decl.(*syntax.State))
		if len(next) == 0 {
			return true
		}
		for _, name := range next {
			if state := c.info.Uses[name]; !seen[state] {
				seen[state] = true
				queue = append(queue, state)
			}
		}
	}
	return false
}

func (c *checker) selectExpr(s *syntax.Select) {
	var keys []Type
	for _, e := range s.Exprs {
		t := c.expr(e).Type
		if !isFaulty(t) && !c.isSelectable(e, t) {
			c.errorf(e, "select cannot match on %s: it takes numbers, enums and bool", t)
			t = invalid
		}
		keys = append(keys, t)
	}
	c.inSelect = true
	for _, choice := range s.Cases {
		c.keyset(choice.Keyset, keys)
	}
}

func (c *checker) isSelectable(at syntax.Node, t Type) bool {
	return !c.mentions(at, t, func(t Type) bool { return !isScalar(t) && t != Integer && !is[*Tuple](t) })
}

func (c *checker) valueSetDecl(d *syntax.ValueSetDecl) {
	o := c.newObject(ValueSet, d, d.Name)
	o.Type = c.typeExpr(d.Elem)
	if o.Type != invalid && !isScalar(o.Type) && !is[*Tuple](o.Type) && !isRecord(o.Type, syntax.Struct) {
		c.errorf(d.Elem, "a value set cannot hold %s: it takes bit<W>, int<W>, bool, enums, tuples and structs", o.Type)
		o.Type = invalid
	}
	c.constantInRange(d.Size, "the size of a value set", 0, math.MaxInt32)
	c.declare(o)
}

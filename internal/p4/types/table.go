package types

import (
	"maps"
	"math"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (c *checker) tableDecl(d *syntax.TableDecl) {
	table := c.newObject(Table, d, d.Name)
	c.declare(table)
	keys := c.tableKeys(d.Key)
	actions := map[*Object]*syntax.ActionRef{}
	if d.Actions == nil {
		c.errorf(d, `%s needs the property "actions"`, describe(table))
		table.actions = actions
		return
	}
	for _, ref := range d.Actions.Refs {
		c.listAction(ref, actions)
	}
	table.actions = actions
	for _, property := range d.Properties {
		c.property(table, property)
	}
	if d.Entries != nil {
		c.entries(table, keys)
	}
	if findProperty(d, "default_action") == nil {
		c.implyNoAction(table)
	}
}

func findProperty(d *syntax.TableDecl, name string) *syntax.Property {
	for _, property := range d.Properties {
		if property.Name.Name == name {
			return property
		}
	}
	return nil
}

func (c *checker) tableKeys(key *syntax.KeyProperty) []Type {
	if key == nil {
		return nil
	}
	var keys []Type
	for _, elem := range key.Elems {
		c.annotations(elem.Annotations)
		t := c.expr(elem.Expr).Type
		switch {
		case isFaulty(t):
		case !isScalar(t):
			t = c.fault(elem.Expr, "a key cannot have type %s: it takes bit<W>, int<W>, bool, enums and error", t).Type
		case !elem.Annotations.Has("name") && !c.namesItself(elem.Expr):
			c.errorf(elem.Expr, `the control plane needs a name for this key; add @name("...") after the match kind`)
		}
		keys = append(keys, t)

		kind := elem.MatchKind
		if found := c.matchKinds.objects[kind.Name]; found != nil {
			c.info.Uses[kind] = found[0]
		} else {
			c.errorf(kind, "match kind %q is not declared%s", kind.Name, c.suggest(c.matchKinds, kind.Name, anyObject))
		}
	}
	return keys
}

// namesItself reports whether the P4Runtime specification derives a name from a key.
func (c *checker) namesItself(e syntax.Expr) bool {
	if x := c.info.Exprs[e]; x != nil && x.Value != nil {
		return true
	}
	switch e := e.(type) {
	case *syntax.Name:
		return true
	case *syntax.Member:
		return c.namesItself(e.X)
	case *syntax.Index:
		return c.namesItself(e.X) && c.namesItself(e.Index)
	case *syntax.Slice:
		return c.namesItself(e.X)
	case *syntax.PlusSlice:
		return c.namesItself(e.X) && c.valueOf(e.Base) != nil
	case *syntax.Binary:
		return e.Op == syntax.BitAnd && c.namesItself(e.X) && c.namesItself(e.Y)
	case *syntax.Call:
		call := c.info.Calls[e]
		return call != nil && call.Kind == IsValid && c.namesItself(call.Receiver)
	}
	return false
}

// action returns the action that name stands for, or nil after a fault.
func (c *checker) action(name *syntax.Name) *Object {
	s := c.scopeOf(name.Global)
	found := s.find(name.Name, anyObject)
	switch {
	case found == nil:
		c.errorf(name, "action %q is not declared%s", name.Name, c.suggest(s, name.Name, ofKind(Action)))
	case found[0].Kind != Action:
		c.errorf(name, "%s is not an action", describe(found[0]))
	default:
		c.info.Uses[name] = found[0]
		return found[0]
	}
	return nil
}

func (c *checker) listAction(ref *syntax.ActionRef, actions map[*Object]*syntax.ActionRef) {
	c.annotations(ref.Annotations)
	site := c.callSite(ref, nil, ref.Args)
	action := c.action(ref.Name)
	if action == nil {
		return
	}
	if earlier := actions[action]; earlier != nil {
		c.errorf(ref, "%s is already listed, at %s", describe(action), earlier.Pos)
		return
	}
	actions[action] = ref
	site.data = controlPlaneData
	c.invoke(site, &Call{Kind: CallAction, Callee: action})
}

// listedAction returns the action of table that name stands for, or nil after a fault.
func (c *checker) listedAction(name *syntax.Name, table *Object) *Object {
	found := c.scopeOf(name.Global).find(name.Name, anyObject)
	if found != nil {
		if _, listed := table.actions[found[0]]; listed {
			c.info.Uses[name] = found[0]
			return found[0]
		}
	}
	listed := slices.Collect(maps.Keys(table.actions))
	if found != nil && indexOf(listed, name.Name) >= 0 {
		c.errorf(name, "%s lists another action named %q than the one declared at %s",
			describe(table), name.Name, found[0].Decl.Position())
	} else if found != nil && found[0].Kind == Action {
		c.errorf(name, "%s has no action %q; add it to the table's actions", describe(table), name.Name)
	} else {
		c.errorf(name, "%s has no action %q%s", describe(table), name.Name, suggestAmong(c, name.Name, listed, objectName))
	}
	return nil
}

// implyNoAction gives NoAction to a table that names no default.
func (c *checker) implyNoAction(table *Object) {
	found := c.global.find("NoAction", anyObject)
	if found == nil || found[0].Kind != Action || len(found[0].Params) > 0 {
		c.errorf(table.Decl, "%s has no default_action, so it needs the action NoAction(); include core.p4", describe(table))
	} else if table.actions[found[0]] == nil {
		table.actions[found[0]] = nil
	}
}

func (c *checker) property(table *Object, p *syntax.Property) {
	c.annotations(p.Annotations)
	switch name := p.Name.Name; name {
	case "default_action":
		c.defaultAction(table, p)
	case "size", "priority_delta":
		x := c.expr(p.Value)
		n, isConstant := x.Value.(constant.Int)
		if isFaulty(x.Type) {
			return
		}
		if !isNumber(x.Type) || !x.known {
			c.errorf(p.Value, "a table's %s must be a number that is known at compile time", name)
		} else if isConstant && !within(n.Int, 0, math.MaxInt) {
			c.errorf(p.Value, "a table's %s cannot be %s", name, brief(n.Int))
		}
	case "largest_priority_wins":
		if !c.condition(p.Value).known {
			c.errorf(p.Value, "a table's %s must be known at compile time", name)
		}
	default:
		// The architecture gives the others their meaning, and some name an action.
		if c.named(p.Value, Action) == nil && c.named(p.Value, Table) == nil {
			c.expr(p.Value)
		}
	}
}

func precedes(a, b source.Pos) bool {
	return a.File == b.File && (a.Line < b.Line || a.Line == b.Line && a.Column < b.Column)
}

func (c *checker) defaultAction(table *Object, p *syntax.Property) {
	if precedes(p.Pos, table.Decl.(*syntax.TableDecl).Actions.Pos) {
		c.errorf(p, `"default_action" must come after "actions"`)
	}
	callee, site := p.Value, callSite{node: p.Value}
	if call, ok := p.Value.(*syntax.Call); ok {
		callee, site = call.Func, c.callSite(call, call.TypeArgs, call.Args)
	}
	name, ok := callee.(*syntax.Name)
	if !ok {
		c.errorf(p.Value, "a table's default_action must be an action, or the call of one")
		return
	}
	c.tableCall(site, name, table, "tableonly")
}

// tableCall checks the action of an entry or of the default. That action must
// not have the annotation barred.
func (c *checker) tableCall(site callSite, name *syntax.Name, table *Object, barred string) {
	action := c.listedAction(name, table)
	if action == nil {
		return
	}
	ref := table.actions[action]
	c.spend(name, len(ref.Annotations)/hopsPerStep)
	if ref.Annotations.Has(barred) {
		c.errorf(name, "%s is marked @%s in %s, so it cannot be used here", describe(action), barred, describe(table))
	}
	call, listed := &Call{Kind: CallAction, Callee: action}, c.info.Calls[ref]
	if isFaulty(c.invoke(site, call).Type) || listed == nil {
		return
	}
	for i, arg := range call.Args {
		if bound := listed.Args[i].Value; bound != nil && !c.sameExpr(arg.Value, bound) {
			c.errorf(site.node, "argument %q of %q must be the same as in the table's actions", arg.Param.Name, action.Name)
		}
	}
}

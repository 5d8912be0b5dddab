package types

import (
	"math/big"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func (c *checker) entries(table *Object, keys []Type) {
	d := table.Decl.(*syntax.TableDecl)
	c.annotations(d.Entries.Annotations)
	switch {
	case len(d.Entries.Entries) == 0:
		return
	case len(keys) == 0:
		c.errorf(d.Entries, "%s has no key, so it cannot have entries", describe(table))
		return
	case precedes(d.Entries.Pos, d.Key.Pos) || precedes(d.Entries.Pos, d.Actions.Pos):
		c.errorf(d.Entries, `"entries" must come after "key" and "actions"`)
	}
	for _, entry := range d.Entries.Entries {
		c.annotations(entry.Annotations)
		faults := c.faults
		c.keyset(entry.Keyset, keys)
		if c.faults == faults {
			c.entryMatches(entry.Keyset, d.Key)
		}
		c.tableCall(c.callSite(entry.Action, nil, entry.Action.Args), entry.Action.Name, table, "defaultonly")
	}
	c.priorities(d)
}

// entryMatches checks that each match of an entry is one that its key's kind allows.
func (c *checker) entryMatches(set *syntax.Keyset, key *syntax.KeyProperty) {
	for i, e := range set.Elems {
		if !c.info.Exprs[e].known {
			c.errorf(e, "an entry's match must be known at compile time")
		}
		span, ok := e.(*syntax.Binary)
		if !ok || span.Op != syntax.Mask && span.Op != syntax.Range {
			continue
		}
		switch kind := key.Elems[i].MatchKind.Name; {
		case kind == "exact", kind == "optional",
			kind == "range" && span.Op == syntax.Mask,
			(kind == "ternary" || kind == "lpm") && span.Op == syntax.Range:
			c.errorf(e, "a key of the kind %s cannot be matched with %s", kind, span.Op)
		case kind == "lpm" && !c.isPrefix(span.Y):
			c.errorf(span.Y, "the mask of an lpm key must be ones followed by zeros")
		}
	}
}

// isPrefix reports whether a mask is a run of high bits, or is not yet known.
func (c *checker) isPrefix(e syntax.Expr) bool {
	mask, ok := c.valueOf(e).(constant.Int)
	bits, sized := Underlying(c.info.Exprs[e].Converted).(Bits)
	if !ok || !sized {
		return true
	}
	rest := constant.Wrap(new(big.Int).Not(mask.Int), bits.Width, false)
	return new(big.Int).And(rest.Int, new(big.Int).Add(rest.Int, big.NewInt(1))).Sign() == 0
}

// priorities applies the specification's rules on which entries may have a priority.
func (c *checker) priorities(d *syntax.TableDecl) {
	entries := d.Entries.Entries
	first := slices.IndexFunc(entries, func(entry *syntax.Entry) bool { return entry.Priority != nil })
	ordered := slices.ContainsFunc(d.Key.Elems, func(key *syntax.KeyElement) bool {
		return key.MatchKind.Name != "exact" && key.MatchKind.Name != "lpm"
	})
	switch {
	case first < 0:
		return
	case d.Entries.Const:
		c.errorf(entries[first].Priority, "const entries take their priorities from their order, and cannot state one")
	case !ordered:
		c.errorf(entries[first].Priority, "the entries of a table with only exact and lpm keys have no priority")
	case first > 0:
		c.errorf(entries[0], "the first entry needs a priority, since a later one has one")
	}
	for _, entry := range entries {
		if entry.Priority == nil {
			continue
		}
		if n := c.constantNumber(entry.Priority, "a priority"); n != nil && n.Sign() < 0 {
			c.errorf(entry.Priority, "a priority cannot be negative")
		}
	}
}

// sameExpr reports whether two checked expressions have one value or one spelling.
func (c *checker) sameExpr(a, b syntax.Expr) bool {
	if x, y := c.valueOf(a), c.valueOf(b); x != nil && y != nil {
		c.spend(a, int(Parts(c.info.Exprs[a].Converted)))
		return constant.Equal(x, y)
	}
	first, firstOperands := c.spelling(a)
	second, secondOperands := c.spelling(b)
	return first == second && slices.EqualFunc(firstOperands, secondOperands, c.sameExpr)
}

// exprHead is what tells an expression from others that have the same operands.
type exprHead struct {
	form   string
	object *Object
	to     Type
}

func (c *checker) spelling(e syntax.Expr) (exprHead, []syntax.Expr) {
	switch e := e.(type) {
	case *syntax.Name:
		return exprHead{object: c.info.Uses[e]}, nil
	case *syntax.Member:
		return exprHead{form: "." + e.Name}, []syntax.Expr{e.X}
	case *syntax.Index:
		return exprHead{form: "[]"}, []syntax.Expr{e.X, e.Index}
	case *syntax.Slice:
		return exprHead{form: "[:]"}, []syntax.Expr{e.X, e.High, e.Low}
	case *syntax.PlusSlice:
		return exprHead{form: "[+:]"}, []syntax.Expr{e.X, e.Base, e.Width}
	case *syntax.Unary:
		return exprHead{form: e.Op.String()}, []syntax.Expr{e.X}
	case *syntax.Binary:
		return exprHead{form: e.Op.String()}, []syntax.Expr{e.X, e.Y}
	case *syntax.Conditional:
		return exprHead{form: "?:"}, []syntax.Expr{e.Cond, e.Then, e.Else}
	case *syntax.Cast:
		return exprHead{to: c.info.Types[e.Type]}, []syntax.Expr{e.X}
	case *syntax.ListExpr:
		return exprHead{form: "{}"}, e.Elems
	case *syntax.StructExpr:
		head, values := exprHead{form: "{=}"}, []syntax.Expr(nil)
		for _, field := range e.Fields {
			head.form += " " + field.Name.Name
			values = append(values, field.Value)
		}
		return head, values
	case *syntax.Call:
		operands := []syntax.Expr{e.Func}
		for _, arg := range e.Args {
			operands = append(operands, arg.Value)
		}
		return exprHead{form: "()"}, operands
	}
	return exprHead{}, nil
}

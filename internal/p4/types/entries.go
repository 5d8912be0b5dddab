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
			c.entryMatches(table, entry.Keyset, d.Key)
		}
		c.tableCall(c.callSite(entry.Action, nil, entry.Action.Args), entry.Action.Name, table, "defaultonly")
	}
	c.priorities(d)
}

// entryMatches checks that each match of an entry is one that its key's kind allows.
func (c *checker) entryMatches(table *Object, set *syntax.Keyset, key *syntax.KeyProperty) {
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
			c.errorIfUsed(table, e, "a key of the kind %s cannot be matched with %s", kind, span.Op)
		case kind == "lpm" && !c.isPrefix(span.Y):
			c.errorIfUsed(table, span.Y, "the mask of an lpm key must be ones followed by zeros")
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

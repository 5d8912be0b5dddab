package types

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

const inKeyset = "a match on that key"

// keyset checks what a select case or a table entry matches against the types
// of the keys.
func (c *checker) keyset(set *syntax.Keyset, keys []Type) {
	c.spend(set, len(keys))
	if len(set.Elems) == 1 && c.wholeKeyset(set.Elems[0], keys) {
		return
	}
	if len(set.Elems) != len(keys) {
		c.errorf(set, "there is a match for %s, but the key has %d", count(len(set.Elems), "field"), len(keys))
		return
	}
	for i, e := range set.Elems {
		c.keysetElement(e, keys[i])
	}
}

// wholeKeyset checks e if it stands for all the keys at once, and reports whether it does.
func (c *checker) wholeKeyset(e syntax.Expr, keys []Type) bool {
	switch e.(type) {
	case *syntax.Binary, *syntax.IntLit, *syntax.BoolLit:
		return false
	case *syntax.ListExpr:
		if len(keys) == 1 && is[*Tuple](keys[0]) {
			return false
		}
	default:
		if len(keys) == 1 {
			return false
		}
	}
	c.keysetElement(e, c.table.tuple(keys))
	return true
}

func (c *checker) keysetElement(e syntax.Expr, key Type) {
	switch e := e.(type) {
	case *syntax.DontCare:
		c.record(e, Operand{Type: key, known: true})
		return
	case *syntax.Binary:
		if e.Op == syntax.Mask || e.Op == syntax.Range {
			c.maskOrRange(e, key)
			return
		}
	case *syntax.Name:
		if found := c.scopeOf(e.Global).find(e.Name, anyObject); found != nil && found[0].Kind == ValueSet {
			c.info.Uses[e] = found[0]
			c.record(e, Operand{Type: key, known: true})
			c.matchFields(e, found[0].Type, key)
			return
		}
	}
	if x := c.expr(e); isRecord(x.Type, syntax.Struct) && c.inSelect {
		c.matchFields(e, x.Type, key)
	} else {
		c.matchValue(e, key)
	}
}

// matchValue converts e to the key's type. In a keyset a serializable enum and
// its underlying type stand for one another.
func (c *checker) matchValue(e syntax.Expr, key Type) {
	x := c.info.Exprs[e]
	tuple, isTuple := key.(*Tuple)
	if list, ok := e.(*syntax.ListExpr); ok && isTuple && len(list.Elems) == len(tuple.Elems) && !isFaulty(x.Type) {
		faults := c.faults
		for i, elem := range list.Elems {
			c.matchValue(elem, tuple.Elems[i])
		}
		c.retype(e, key, c.faults == faults)
	} else if numeric(x.Type) == numeric(key) {
		x.Converted = key
	} else {
		c.convertLoosely(e, key, inKeyset)
	}
}

func (c *checker) maskOrRange(e *syntax.Binary, key Type) {
	x, y := c.expr(e.X), c.expr(e.Y)
	c.record(e, Operand{Type: key, known: x.known && y.known})
	if !isFaulty(key) && !isNumber(Underlying(key)) {
		c.errorf(e, "%s needs a key that is a number, not %s", e.Op, key)
		return
	}
	c.matchValue(e.X, key)
	c.matchValue(e.Y, key)
}

// matchFields checks a value set's element or a struct against keys, one scalar
// at a time.
func (c *checker) matchFields(at syntax.Node, t, key Type) {
	if isFaulty(t) || isFaulty(key) {
		return
	}
	c.spend(at, int(Parts(t)+Parts(key)))
	if !slices.Equal(scalars(nil, t), scalars(nil, key)) {
		c.errorf(at, "cannot use %s as %s in %s", t, key, inKeyset)
	}
}

// scalars appends the types of the fields within t.
func scalars(list []Type, t Type) []Type {
	if !is[*Tuple](t) && !isRecord(t, syntax.Struct) {
		return append(list, numeric(t))
	}
	total, _ := partCount(t)
	for i := range total {
		list = scalars(list, partType(t, i))
	}
	return list
}

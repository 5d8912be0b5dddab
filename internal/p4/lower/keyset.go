package lower

import (
	"math/big"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// scalars returns the parts of the given values that are not aggregates, in order.
func (l *lowerer) scalars(values ...ir.Expr) []ir.Expr {
	var all []ir.Expr
	for _, value := range values {
		l.spend(nodeCost)
		if ir.IsAggregate(value.Type()) {
			all = append(all, l.scalars(ir.Parts(value)...)...)
		} else {
			all = append(all, value)
		}
	}
	return all
}

// keySets lowers what a case or an entry matches to one set for each of the keys' scalars.
func (l *lowerer) keySets(keyset *syntax.Keyset, keys []ir.Expr) []ir.KeySet {
	return l.matchAll(keyset, keyset.Elems, keys)
}

func (l *lowerer) matchAll(at syntax.Node, labels []syntax.Expr, keys []ir.Expr) []ir.KeySet {
	switch {
	case len(labels) == len(keys):
		var sets []ir.KeySet
		for i, label := range labels {
			sets = append(sets, l.match(label, keys[i])...)
		}
		return sets
	case len(labels) == 1:
		return l.match(labels[0], tupleOf(keys))
	case len(keys) == 1 && ir.IsAggregate(keys[0].Type()):
		return l.matchAll(at, labels, ir.Parts(keys[0]))
	}
	l.refuse(at.Position(), "there are %d values here for %d keys", len(labels), len(keys))
	return nil
}

func (l *lowerer) match(label syntax.Expr, key ir.Expr) []ir.KeySet {
	l.descend()
	defer l.ascend()
	keys := l.scalars(key)
	switch label := label.(type) {
	case *syntax.DontCare:
		return make([]ir.KeySet, len(keys))
	case *syntax.ListExpr:
		if !slices.ContainsFunc(label.Elems, func(e syntax.Expr) bool { _, dots := e.(*syntax.Dots); return dots }) {
			if ir.IsAggregate(key.Type()) {
				return l.matchAll(label, label.Elems, ir.Parts(key))
			}
			return l.matchAll(label, label.Elems, keys)
		}
	case *syntax.Binary:
		if label.Op == syntax.Mask {
			return l.setsOf(ir.Mask, l.labelValues(label.X, keys), l.labelValues(label.Y, keys))
		}
		if label.Op == syntax.Range && len(keys) == 1 {
			return l.setsOf(ir.Range, l.labelValues(label.X, keys), l.labelValues(label.Y, keys))
		}
	}
	return l.setsOf(ir.Value, l.labelValues(label, keys), make([]ir.Expr, len(keys)))
}

func (l *lowerer) setsOf(kind ir.SetKind, a, b []ir.Expr) []ir.KeySet {
	l.spend(len(a))
	sets := make([]ir.KeySet, len(a))
	for i := range sets {
		sets[i] = ir.KeySet{Kind: kind, A: a[i], B: b[i]}
	}
	return sets
}

func (l *lowerer) labelValues(label syntax.Expr, keys []ir.Expr) []ir.Expr {
	if l.valueSetOf(label) != nil {
		l.refuse(label.Position(), "a value set must be all that its case matches")
	}
	values := l.scalars(l.constant(label, "what a case or an entry matches"))
	if len(values) != len(keys) {
		l.refuse(label.Position(), "there are %d values here for %d keys", len(values), len(keys))
	}
	for i := range values {
		values[i] = l.convert(values[i], keys[i].Type())
	}
	return values
}

// valueSetOf returns the value set that e names, or nil.
func (l *lowerer) valueSetOf(e syntax.Expr) *ir.ValueSet {
	b, _ := l.scope.find(l.info.Uses[e])
	return b.valueSet
}

// holds reports whether a set contains the constant x.
func holds(set ir.KeySet, x ir.Expr) bool {
	if set.Kind == ir.Any || set.Kind == ir.Value {
		return set.Kind == ir.Any || ir.Equal(set.A, x)
	}
	value, a, b := x.(*ir.Const).Value, set.A.(*ir.Const).Value, set.B.(*ir.Const).Value
	if set.Kind == ir.Range {
		return a.Cmp(value) <= 0 && value.Cmp(b) <= 0
	}
	difference := new(big.Int).Xor(value, a)
	return difference.And(difference, b).Sign() == 0
}

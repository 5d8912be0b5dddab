package states

import (
	"fmt"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// The most keys and cases that one select takes from switches that differ. Beyond
// that, each way of going on gets a state, so that a packet tries only its own cases.
const (
	maxKeys  = 4
	maxCases = 64
)

// way is a transition, and the switches that have it.
type way struct {
	keys    []ir.Expr
	cases   []ir.Transition
	numbers []uint32
}

// total reports whether some case always matches.
func (w *way) total() bool {
	return slices.ContainsFunc(w.cases, func(c ir.Transition) bool {
		return !slices.ContainsFunc(c.Sets, func(set ir.KeySet) bool { return set.Kind != ir.Any })
	})
}

// join makes the first part's state stand for all, and returns the states that this adds.
func (c *class) join(running ir.Expr) []*ir.State {
	state, ways := c.parts[0].state, c.ways()
	state.Name = c.name
	if len(ways) == 1 {
		return nil
	}
	keys, fits := commonKeys(ways)
	if fits {
		if cases := flatten(ways, keys, running); len(cases) <= maxCases {
			state.Keys, state.Cases = append([]ir.Expr{running}, keys...), cases
			return nil
		}
	}
	var added []*ir.State
	for _, w := range ways {
		if len(w.keys) > 0 {
			name := fmt.Sprintf("%s_for_%d", c.name, w.numbers[0])
			own := &ir.State{Decl: ir.Decl{Name: name, Pos: state.Pos}, Keys: w.keys, Cases: w.cases}
			added, w.keys, w.cases = append(added, own), nil, []ir.Transition{{Next: own}}
		}
	}
	state.Keys, state.Cases = []ir.Expr{running}, flatten(ways, nil, running)
	return added
}

func (c *class) ways() []*way {
	var ways []*way
	prints, known := printer{numbers: map[any]int{}}, map[string]*way{}
	for _, p := range c.parts {
		var text []string
		for _, key := range p.state.Keys {
			text = append(text, prints.expr(key))
		}
		for _, t := range p.state.Cases {
			for _, set := range t.Sets {
				text = append(text, fmt.Sprint(set.Kind), prints.detail(set.A), prints.detail(set.B))
			}
			text = append(text, fmt.Sprint(":", prints.number(t.Next)))
		}
		id := fmt.Sprintf("%q", text)
		if known[id] == nil {
			known[id] = &way{keys: p.state.Keys, cases: p.state.Cases}
			ways = append(ways, known[id])
		}
		known[id].numbers = append(known[id].numbers, p.member.Number)
	}
	return ways
}

// commonKeys returns the keys of all ways, and whether one select can have them.
func commonKeys(ways []*way) (keys []ir.Expr, fits bool) {
	for _, w := range ways {
		for i, key := range w.keys {
			same := func(other ir.Expr) bool { return ir.Equal(key, other) }
			// p4c adds up the labels of a tuple, which goes wrong for a negative one.
			bits, isBits := ir.Underlying(key.Type()).(ir.Bits)
			plain := key.Type() == ir.Bool || isBits && !bits.Signed && bits.Width > 0
			if !plain || ir.IsConstant(key) || slices.ContainsFunc(w.keys[:i], same) {
				return nil, false
			}
			if !slices.ContainsFunc(keys, same) {
				keys = append(keys, key)
			}
			if len(keys) > maxKeys {
				return nil, false
			}
		}
	}
	return keys, true
}

// flatten returns the cases of a select on the switch and then the keys. A packet
// that matches none of its own switch's cases matches none at all.
func flatten(ways []*way, keys []ir.Expr, running ir.Expr) []ir.Transition {
	rest := fallback(ways)
	var cases []ir.Transition
	for _, w := range ways {
		if w == rest {
			continue
		}
		for _, number := range w.numbers {
			cases = append(cases, w.widen(ir.KeySet{Kind: ir.Value, A: ir.Number(running.Type(), int64(number))}, keys)...)
		}
	}
	if rest != nil {
		cases = append(cases, rest.widen(ir.KeySet{}, keys)...)
	}
	return cases
}

// fallback returns the way whose cases need not name their switches, as no other
// switch's packet gets past its own, or nil if there is none.
func fallback(ways []*way) *way {
	partial := slices.DeleteFunc(slices.Clone(ways), (*way).total)
	switch len(partial) {
	case 0:
		return slices.MaxFunc(ways, func(a, b *way) int { return len(a.numbers)*len(a.cases) - len(b.numbers)*len(b.cases) })
	case 1:
		return partial[0]
	default:
		return nil
	}
}

// widen returns the way's cases with a label for the switch and for each of the keys.
func (w *way) widen(owner ir.KeySet, keys []ir.Expr) []ir.Transition {
	var cases []ir.Transition
	for _, c := range w.cases {
		sets := make([]ir.KeySet, 1+len(keys))
		sets[0] = owner
		for i, set := range c.Sets {
			sets[1+slices.IndexFunc(keys, func(key ir.Expr) bool { return ir.Equal(key, w.keys[i]) })] = set
		}
		if !slices.ContainsFunc(sets, func(set ir.KeySet) bool { return set.Kind != ir.Any }) {
			return append(cases, ir.Transition{Next: c.Next})
		}
		cases = append(cases, ir.Transition{Sets: sets, Next: c.Next})
	}
	return cases
}

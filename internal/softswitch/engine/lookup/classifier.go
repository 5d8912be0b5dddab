// Package lookup finds the best of many patterns that match a key.
//
// It is a tuple-space search: patterns with one mask share a hash table, and the
// tables are probed in order of their best priority. An exact match takes one
// probe, and a longest-prefix match at most one for each prefix length in use,
// however many patterns there are.
package lookup

import (
	"encoding/binary"
	"slices"
	"sort"
)

// Classifier maps patterns with priorities to values. The largest priority wins,
// and among equals the oldest. Lookups may run at once, but not beside a change.
// The zero value is empty.
type Classifier[V any] struct {
	// groups stand in descending order of ceiling.
	groups []*group[V]
	byMask map[string]*group[V]
	age    uint64
}

// rule is one pattern, in a chain of those with the same mask and value.
type rule[V any] struct {
	priority int64
	age      uint64
	next     *rule[V]
	ranges   []interval
	value    V
}

func (r *rule[V]) beats(other *rule[V]) bool {
	return other == nil || r.priority > other.priority || r.priority == other.priority && r.age < other.age
}

// group holds the rules with one mask, in chains that have the best first.
type group[V any] struct {
	mask []uint64
	// ceiling is at least every priority in the group.
	ceiling int64
	// Keys of one word are in narrow, and longer ones in wide.
	narrow map[uint64]*rule[V]
	wide   map[string]*rule[V]
	// While the group has only ever had one chain, sole is that chain and
	// soleValue its value, and there are no maps.
	sole      *rule[V]
	soleValue []uint64
}

// stackKey is the length in bytes up to which a probe allocates nothing.
const stackKey = 256

func appendMasked(text []byte, key, mask []uint64) []byte {
	for i, word := range mask {
		text = binary.LittleEndian.AppendUint64(text, key[i]&word)
	}
	return text
}

func maskName(mask []uint64) string { return string(appendMasked(nil, mask, mask)) }

// chain returns the rules whose value agrees with key.
func (g *group[V]) chain(key []uint64) *rule[V] {
	switch {
	case g.narrow != nil:
		return g.narrow[key[0]&g.mask[0]]
	case g.wide != nil:
		return g.wideChain(key)
	case agrees(key, g.soleValue, g.mask):
		return g.sole
	default:
		return nil
	}
}

func (g *group[V]) wideChain(key []uint64) *rule[V] {
	var buffer [stackKey]byte
	return g.wide[string(appendMasked(buffer[:0], key, g.mask))]
}

// setChain replaces the chain for a value. A nil head removes it.
func (g *group[V]) setChain(value []uint64, head *rule[V]) {
	if g.narrow == nil && g.wide == nil {
		if slices.Equal(value, g.soleValue) {
			g.sole = head
			return
		}
		if len(g.mask) == 1 {
			g.narrow = map[uint64]*rule[V]{}
		} else {
			g.wide = map[string]*rule[V]{}
		}
		g.setChain(g.soleValue, g.sole)
		g.sole = nil
	}
	if g.narrow != nil {
		put(g.narrow, value[0], head)
	} else {
		put(g.wide, string(appendMasked(nil, value, g.mask)), head)
	}
}

func put[K comparable, V any](chains map[K]*rule[V], key K, head *rule[V]) {
	if head == nil {
		delete(chains, key)
	} else {
		chains[key] = head
	}
}

// Lookup returns the value of the best pattern that matches key, or nil.
func (c *Classifier[V]) Lookup(key []uint64) *V {
	var best *rule[V]
	for _, g := range c.groups {
		if best != nil && g.ceiling < best.priority {
			break
		}
		for r := g.chain(key); r != nil && r.beats(best); r = r.next {
			if within(key, r.ranges) {
				best = r
				break
			}
		}
	}
	if best == nil {
		return nil
	}
	return &best.value
}

// locate returns a pattern's group, its rule, and the rule that stands, or
// would stand, before that in the chain. Each may be nil.
func (c *Classifier[V]) locate(pattern Pattern, priority int64) (g *group[V], before, found *rule[V]) {
	g = c.byMask[maskName(pattern.mask)]
	if g == nil {
		return nil, nil, nil
	}
	for r := g.chain(pattern.value); r != nil && r.priority >= priority; r = r.next {
		if r.priority == priority && slices.EqualFunc(r.ranges, pattern.ranges, sameInterval) {
			return g, before, r
		}
		before = r
	}
	return g, before, nil
}

// Find returns the value of exactly that pattern and priority, or nil.
func (c *Classifier[V]) Find(pattern Pattern, priority int64) *V {
	if _, _, found := c.locate(pattern, priority); found != nil {
		return &found.value
	}
	return nil
}

// Insert adds a pattern and returns the place of its value, which never moves.
// If the pattern is there with that priority, it returns nil.
func (c *Classifier[V]) Insert(pattern Pattern, priority int64) *V {
	g, before, found := c.locate(pattern, priority)
	if found != nil {
		return nil
	}
	switch {
	case g == nil:
		g = &group[V]{mask: pattern.mask, soleValue: pattern.value}
		if c.byMask == nil {
			c.byMask = map[string]*group[V]{}
		}
		c.byMask[maskName(g.mask)] = g
		c.enlist(g, priority)
	case priority > g.ceiling:
		c.delist(g)
		c.enlist(g, priority)
	}
	c.age++
	added := &rule[V]{priority: priority, age: c.age, ranges: pattern.ranges}
	if before != nil {
		added.next, before.next = before.next, added
	} else {
		added.next = g.chain(pattern.value)
		g.setChain(pattern.value, added)
	}
	return &added.value
}

// Delete removes a pattern and returns its value, or nil if it is not there.
func (c *Classifier[V]) Delete(pattern Pattern, priority int64) *V {
	g, before, found := c.locate(pattern, priority)
	if found == nil {
		return nil
	}
	if before != nil {
		before.next = found.next
	} else {
		g.setChain(pattern.value, found.next)
	}
	if g.sole == nil && len(g.narrow)+len(g.wide) == 0 {
		delete(c.byMask, maskName(g.mask))
		c.delist(g)
	}
	return &found.value
}

func (c *Classifier[V]) enlist(g *group[V], ceiling int64) {
	g.ceiling = ceiling
	at := sort.Search(len(c.groups), func(i int) bool { return c.groups[i].ceiling < ceiling })
	c.groups = slices.Insert(c.groups, at, g)
}

func (c *Classifier[V]) delist(g *group[V]) {
	at := slices.Index(c.groups, g)
	c.groups = slices.Delete(c.groups, at, at+1)
}

// Join calls visit with both values of each pattern and priority that the two
// classifiers share.
func (c *Classifier[V]) Join(other *Classifier[V], visit func(mine, theirs *V)) {
	for name, g := range c.byMask {
		if other.byMask[name] == nil {
			continue
		}
		g.chains(func(value []uint64, head *rule[V]) {
			for r := head; r != nil; r = r.next {
				if theirs := other.Find(Pattern{value: value, mask: g.mask, ranges: r.ranges}, r.priority); theirs != nil {
					visit(&r.value, theirs)
				}
			}
		})
	}
}

func (g *group[V]) chains(visit func(value []uint64, head *rule[V])) {
	visit(g.soleValue, g.sole)
	value := make([]uint64, len(g.mask))
	for word, head := range g.narrow {
		value[0] = word
		visit(value, head)
	}
	for text, head := range g.wide {
		for i := range value {
			value[i] = binary.LittleEndian.Uint64([]byte(text[8*i : 8*i+8]))
		}
		visit(value, head)
	}
}

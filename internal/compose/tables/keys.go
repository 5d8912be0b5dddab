package tables

import (
	"cmp"
	"math/big"
	"math/bits"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// plainKey reports whether a key matches alike once it is copied to a wider field.
// A device applies a key's mask to the entries too, which a copy would not.
func plainKey(key *ir.Key) bool {
	if _, masked := key.Expr.(*ir.Binary); masked && matched(key.Expr) != key.Expr {
		return false
	}
	for t := key.Expr.Type(); t != nil; t = layerBelow(t) {
		if named, ok := t.(*ir.NewType); ok && named.Annotations.Has("p4runtime_translation") {
			return false
		}
	}
	under := ir.Underlying(key.Expr.Type())
	number, isNumber := under.(ir.Bits)
	return (under == ir.Bool || isNumber && !number.Signed && number.Width > 0) &&
		slices.Contains([]mapping.MatchKind{mapping.Exact, mapping.LPM, mapping.Ternary, mapping.Optional, mapping.Range}, kindOf(key))
}

func kindOf(key *ir.Key) mapping.MatchKind { return mapping.MatchKind(key.MatchKind) }

func widthOf(key *ir.Key) int { return ir.Width(key.Expr.Type()) }

// prioritized reports whether a table's entries have priorities.
func prioritized(t *ir.Table) bool {
	return slices.ContainsFunc(t.Keys, func(key *ir.Key) bool { return kindOf(key) != mapping.Exact && kindOf(key) != mapping.LPM })
}

// slot is a key field of a shared table.
type slot struct {
	kind  mapping.MatchKind
	width int
}

// keyLayout is the key of a shared table, but for the tag that comes first.
type keyLayout struct {
	slots []slot
	// places has, for each member and each of its keys, the index of a slot.
	places      [][]int
	prioritized bool
}

// tagWidth returns the bits that tell the members of a table apart.
func tagWidth(members int) int { return bits.Len(uint(members - 1)) }

// layKeys lays the members' keys over one another, widest over widest. Ranges lie
// only over ranges, and without priorities all prefixes lie in the first slot.
func layKeys(members []*use) keyLayout {
	l := keyLayout{prioritized: slices.ContainsFunc(members, func(u *use) bool { return prioritized(u.table) })}
	var ranges, others []int
	for _, u := range members {
		places, used := make([]int, len(u.table.Keys)), map[*[]int]int{}
		for _, i := range l.ranked(u.table.Keys) {
			key, row := u.table.Keys[i], &others
			if kindOf(key) == mapping.Range {
				row = &ranges
			}
			if used[row] == len(*row) {
				*row, l.slots = append(*row, len(l.slots)), append(l.slots, slot{kind: mapping.Exact})
			}
			places[i] = (*row)[used[row]]
			used[row]++
			l.widen(&l.slots[places[i]], key)
		}
		l.places = append(l.places, places)
	}
	return l
}

// ranked returns the indexes of keys in the order in which they take slots.
func (l keyLayout) ranked(keys []*ir.Key) []int {
	rank := func(i int) int {
		if !l.prioritized && kindOf(keys[i]) == mapping.LPM {
			return 0
		}
		return 1
	}
	indexes := make([]int, len(keys))
	for i := range indexes {
		indexes[i] = i
	}
	slices.SortStableFunc(indexes, func(a, b int) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(widthOf(keys[b]), widthOf(keys[a])))
	})
	return indexes
}

func (l keyLayout) widen(s *slot, key *ir.Key) {
	s.width = max(s.width, widthOf(key))
	switch kind := kindOf(key); {
	case kind == mapping.Exact:
	case kind == mapping.Range || !l.prioritized:
		s.kind = kind
	default:
		s.kind = mapping.Ternary
	}
	if s.kind == mapping.LPM {
		// BMv2 counts a prefix from the top of a whole byte, and refuses any other.
		s.width = (s.width + 7) / 8 * 8
	}
}

// widenSet returns a member's label in the terms of its slot. It must give the
// same key as the translation of a controller's match does.
func widenSet(set ir.KeySet, key *ir.Key, s slot) ir.KeySet {
	if set.Kind == ir.Any {
		return set
	}
	wide, own := ir.Bits{Width: s.width}, ones(widthOf(key))
	a := ir.NewConst(wide, set.A.(*ir.Const).Value)
	if set.Kind == ir.Value {
		return ir.KeySet{Kind: ir.Value, A: a}
	}
	b := set.B.(*ir.Const).Value
	switch {
	case set.Kind == ir.Mask && b.Sign() == 0, set.Kind == ir.Range && a.Value.Sign() == 0 && b.Cmp(own) == 0:
		return ir.KeySet{Kind: ir.Any}
	case set.Kind == ir.Mask:
		b = new(big.Int).Or(b, new(big.Int).Xor(ones(s.width), own))
	}
	return ir.KeySet{Kind: set.Kind, A: a, B: ir.NewConst(wide, b)}
}

// impliedPriority returns the priority that puts longer prefixes first, for an
// entry of a table that has no priorities.
func impliedPriority(t *ir.Table, entry *ir.Entry) int32 {
	length := 0
	for i, set := range entry.Sets {
		if kindOf(t.Keys[i]) != mapping.LPM || set.Kind == ir.Any {
			continue
		}
		if length = widthOf(t.Keys[i]); set.Kind == ir.Mask {
			mask := set.B.(*ir.Const).Value
			length = mask.BitLen() - int(mask.TrailingZeroBits())
		}
	}
	return mapping.ImpliedPriority(int32(length))
}

func ones(width int) *big.Int {
	n := new(big.Int).Lsh(big.NewInt(1), uint(width))
	return n.Sub(n, big.NewInt(1))
}

// loadKey returns the code that copies a key to a field. In a key, a field of an
// invalid header counts as zero, whatever it holds.
func loadKey(field, key ir.Expr) []ir.Stmt {
	load := assign(field, convert(key, field.Type()))
	for e := ir.Container(matched(key)); e != nil; e = ir.Container(e) {
		if ir.IsRecord(e.Type(), ir.Header) {
			return []ir.Stmt{&ir.If{Cond: &ir.IsValid{X: e}, Then: []ir.Stmt{load}, Else: []ir.Stmt{assign(field, isolate.Zero(field.Type()))}}}
		}
	}
	return []ir.Stmt{load}
}

// matched returns a key without its slice or its constant mask.
func matched(key ir.Expr) ir.Expr {
	if slice, ok := key.(*ir.Slice); ok {
		return slice.X
	}
	if and, ok := key.(*ir.Binary); ok && and.Op == ir.BitAnd && ir.IsConstant(and.Y) {
		return and.X
	}
	return key
}

// convert casts a number or a truth value to another such type, step by step.
func convert(e ir.Expr, to ir.Type) ir.Expr {
	if ir.Identical(e.Type(), to) {
		return e
	}
	if under := layerBelow(e.Type()); under != nil {
		return convert(ir.NewCast(under, e), to)
	}
	if under := layerBelow(to); under != nil {
		return ir.NewCast(to, convert(e, under))
	}
	if e.Type() == ir.Bool || to == ir.Bool {
		e = ir.NewCast(ir.Bits{Width: 1}, e)
	}
	return ir.NewCast(to, e)
}

// layerBelow returns the type that one cast can take a named type to, or nil.
func layerBelow(t ir.Type) ir.Type {
	if named, ok := t.(*ir.NewType); ok {
		return named.Underlying
	}
	if enum, ok := t.(*ir.Enum); ok {
		return enum.Underlying
	}
	return nil
}

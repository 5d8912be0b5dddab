package machine

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/lookup"
)

// KeyLayout returns how scalars of those types are packed into a key.
func KeyLayout(types []ir.Type) lookup.Layout {
	widths := make([]int, len(types))
	for i, t := range types {
		widths[i] = Width(t)
	}
	return lookup.NewLayout(widths)
}

func layoutOf(keys []ir.Expr) lookup.Layout {
	types := make([]ir.Type, len(keys))
	for i, key := range keys {
		types[i] = key.Type()
	}
	return KeyLayout(types)
}

// TableKey compiles a table's key. A field of an invalid header counts as zero
// in it, also when it is sliced or masked.
func (c *Compiler) TableKey(keys []ir.Expr) (Vector, lookup.Layout) {
	present := make([]Test, len(keys))
	for i, key := range keys {
		if slice, ok := key.(*ir.Slice); ok {
			key = slice.X
		} else if and, ok := key.(*ir.Binary); ok && and.Op == ir.BitAnd && ir.IsConstant(and.Y) {
			key = and.X
		}
		present[i] = c.Present(key)
	}
	layout := layoutOf(keys)
	return c.pack(keys, present, layout), layout
}

// pack compiles a key. A field stays zero if it has a test in present that fails.
func (c *Compiler) pack(keys []ir.Expr, present []Test, layout lookup.Layout) Vector {
	type part struct {
		lookup.Field
		present Test
		narrow  Scalar
		wide    Vector
	}
	parts := make([]part, len(keys))
	for i, key := range keys {
		parts[i] = part{Field: layout.Fields[i], present: present[i]}
		switch {
		case !isScalar(key.Type()):
			c.Refuse("a key must be a scalar; match on a field of fixed width")
		case isNarrow(key.Type()):
			parts[i].narrow = c.Scalar(key)
		default:
			parts[i].wide = c.Vector(key)
		}
	}
	address, size := c.Reserve(layout.Words), layout.Words
	return func(f *Frame) []uint64 {
		key := f.State[address : address+size]
		clear(key)
		for i := range parts {
			switch p := &parts[i]; {
			case p.present != nil && !p.present(f):
			case p.narrow != nil:
				key[p.Word] |= p.narrow(f) << uint(p.Shift)
			default:
				copy(key[p.Word:], p.wide(f))
			}
		}
		return key
	}
}

// Pattern returns the keys that lie in one set for each field. It reports false
// if there are none.
func (c *Compiler) Pattern(layout lookup.Layout, sets []ir.KeySet) (lookup.Pattern, bool) {
	pattern := layout.NewPattern()
	for i, set := range sets {
		field, a, b := layout.Fields[i], c.Constant(set.A), c.Constant(set.B)
		switch set.Kind {
		case ir.Value:
			pattern.Exact(field, a)
		case ir.Mask:
			pattern.Ternary(field, a, b)
		case ir.Range:
			if bitvec.Compare(a, b) > 0 && !isNegative(set.A) || isNegative(set.B) && !isNegative(set.A) {
				return pattern, false
			}
			if isNegative(set.A) && !isNegative(set.B) {
				pattern.Wrap(field, a, b)
			} else {
				pattern.Range(field, a, b)
			}
		}
	}
	return pattern, true
}

func isNegative(e ir.Expr) bool {
	constant, ok := e.(*ir.Const)
	return ok && constant.Value.Sign() < 0
}

// selector compiles a choice among cases. Case i is the value set sets[i] if
// there is one, and otherwise labels[i], which matches all keys if it is empty.
// The result is the first case that matches, or else len(labels).
func (c *Compiler) selector(keys []ir.Expr, labels [][]ir.KeySet, sets map[int]*ir.ValueSet) func(*Frame) int {
	if len(keys) == 1 && isNarrow(keys[0].Type()) && len(sets) == 0 {
		if values, otherwise, ok := c.exactLabels(labels); ok {
			return exactSelector(c.Scalar(keys[0]), values, otherwise)
		}
	}
	type dynamicCase struct {
		index    int
		contains func(key []uint64) bool
	}
	var dynamic []dynamicCase
	var static lookup.Classifier[int]
	layout := layoutOf(keys)
	for i, label := range labels {
		if set := sets[i]; set != nil {
			dynamic = append(dynamic, dynamicCase{i, c.valueSet(set)})
		} else if pattern, ok := c.Pattern(layout, label); ok {
			*static.Insert(pattern, int64(-i)) = i
		}
	}
	pack := c.pack(keys, make([]Test, len(keys)), layout)
	return func(f *Frame) int {
		key, first := pack(f), len(labels)
		if found := static.Lookup(key); found != nil {
			first = *found
		}
		for _, d := range dynamic {
			if d.index < first && d.contains(key) {
				return d.index
			}
		}
		return first
	}
}

func (c *Compiler) valueSet(set *ir.ValueSet) func(key []uint64) bool {
	if c.valueSets[set] == nil {
		c.valueSets[set] = c.target.ValueSet(set)
	}
	return c.valueSets[set]
}

// exactLabels returns the values of the labels before the first default, and
// that default's index. It reports false if a label is a mask or a range.
func (c *Compiler) exactLabels(labels [][]ir.KeySet) (values []uint64, otherwise int, ok bool) {
	for _, label := range labels {
		if len(label) == 0 || label[0].Kind == ir.Any {
			break
		}
		if label[0].Kind != ir.Value {
			return nil, 0, false
		}
		values = append(values, c.Constant(label[0].A)[0])
	}
	return values, len(values), true
}

// exactSelector scans a few values, indexes an array by small ones, and hashes the rest.
func exactSelector(key Scalar, values []uint64, otherwise int) func(*Frame) int {
	const few, sparsest = 8, 16
	if len(values) <= few {
		return func(f *Frame) int {
			if i := slices.Index(values, key(f)); i >= 0 {
				return i
			}
			return otherwise
		}
	}
	if largest := slices.Max(values); largest < uint64(sparsest*len(values)) {
		cases := slices.Repeat([]int{otherwise}, int(largest)+1)
		for i, value := range slices.Backward(values) {
			cases[value] = i
		}
		return func(f *Frame) int {
			if value := key(f); value <= largest {
				return cases[value]
			}
			return otherwise
		}
	}
	cases := make(map[uint64]int, len(values))
	for i, value := range slices.Backward(values) {
		cases[value] = i
	}
	return func(f *Frame) int {
		if i, ok := cases[key(f)]; ok {
			return i
		}
		return otherwise
	}
}

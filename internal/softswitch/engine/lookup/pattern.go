package lookup

import (
	"math/bits"
	"slices"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// Field is where a field lies in a key. One of up to 64 bits lies within a
// word, and a wider one has whole words to itself.
type Field struct{ Word, Shift, Width int }

// Layout packs fields into the words of a key.
type Layout struct {
	Fields []Field
	// Words is the length of a key, which is at least 1.
	Words int
}

// NewLayout returns the layout for fields of those widths.
func NewLayout(widths []int) Layout {
	layout := Layout{Fields: make([]Field, len(widths))}
	used := 64 // of the last word
	for i, width := range widths {
		if used+width > 64 || layout.Words == 0 {
			layout.Fields[i] = Field{Word: layout.Words, Width: width}
			layout.Words += bitvec.Len(width)
			used = min(width, 64)
			continue
		}
		layout.Fields[i] = Field{Word: layout.Words - 1, Shift: used, Width: width}
		used += width
	}
	layout.Words = max(layout.Words, 1)
	return layout
}

// Pattern is a set of keys. A new one holds all keys, and each method narrows
// one field; values are bitvec numbers that fit the field.
type Pattern struct {
	value, mask []uint64
	ranges      []interval
}

// interval holds the values of a field from low to high. If it wraps, it holds
// those from low up and those from zero to high.
type interval struct {
	field     Field
	low, high []uint64
	wraps     bool
}

// NewPattern returns the pattern that matches every key.
func (l Layout) NewPattern() Pattern {
	words := make([]uint64, 2*l.Words)
	return Pattern{value: words[:l.Words], mask: words[l.Words:]}
}

// Ternary demands that the field agree with value in the bits of mask.
func (p *Pattern) Ternary(field Field, value, mask []uint64) {
	for i := range mask {
		p.value[field.Word+i] |= value[i] & mask[i] << uint(field.Shift)
		p.mask[field.Word+i] |= mask[i] << uint(field.Shift)
	}
}

// Prefix demands that the field agree with value in its highest length bits.
func (p *Pattern) Prefix(field Field, value []uint64, length int) {
	mask := make([]uint64, len(value))
	bitvec.Fill(mask, field.Width-length, field.Width)
	p.Ternary(field, value, mask)
}

// Exact demands that the field be value.
func (p *Pattern) Exact(field Field, value []uint64) { p.Prefix(field, value, field.Width) }

// Range demands that the field lie between low and high, both included.
func (p *Pattern) Range(field Field, low, high []uint64) {
	// All values of a range share the prefix that its ends share, and hashing
	// on that prefix keeps distant ranges apart.
	differ := make([]uint64, len(low))
	for i := range differ {
		differ[i] = low[i] ^ high[i]
	}
	free := bitvec.BitLen(differ)
	p.Prefix(field, low, field.Width-free)
	whole := make([]uint64, len(low))
	bitvec.Fill(whole, 0, field.Width)
	if free > 0 && (bitvec.BitLen(low) > 0 || !slices.Equal(high, whole)) {
		p.ranges = append(p.ranges, interval{field: field, low: low, high: high})
	}
}

// Wrap demands that the field be at least low or at most high, which is how a
// signed range around zero looks without its sign.
func (p *Pattern) Wrap(field Field, low, high []uint64) {
	p.ranges = append(p.ranges, interval{field: field, low: low, high: high, wraps: true})
}

// Specificity returns how many bits of a key the pattern fixes.
func (p *Pattern) Specificity() int {
	count := 0
	for _, word := range p.mask {
		count += bits.OnesCount64(word)
	}
	return count
}

// Matches reports whether the pattern holds key.
func (p *Pattern) Matches(key []uint64) bool {
	return agrees(key, p.value, p.mask) && within(key, p.ranges)
}

func agrees(key, value, mask []uint64) bool {
	for i, word := range mask {
		if key[i]&word != value[i] {
			return false
		}
	}
	return true
}

func within(key []uint64, ranges []interval) bool {
	for i := range ranges {
		if !ranges[i].holds(key) {
			return false
		}
	}
	return true
}

func (r *interval) holds(key []uint64) bool {
	value := key[r.field.Word:][:len(r.low)]
	if len(value) == 1 {
		value = []uint64{value[0] >> uint(r.field.Shift) & bitvec.Mask(r.field.Width)}
	}
	above, below := bitvec.Compare(value, r.low) >= 0, bitvec.Compare(value, r.high) <= 0
	if r.wraps {
		return above || below
	}
	return above && below
}

func sameInterval(a, b interval) bool {
	return a.field == b.field && a.wraps == b.wraps && slices.Equal(a.low, b.low) && slices.Equal(a.high, b.high)
}

package table

import (
	"fmt"
	"sync"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/lookup"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/resource"
)

// Match is what an entry asks of one field. The zero Match matches every value.
type Match struct {
	// Value is the value, or the low end of a range.
	Value []byte
	// Mask belongs to a ternary field, High to a range and PrefixLength to lpm.
	Mask, High   []byte
	PrefixLength int
}

// Key identifies an entry of a table.
type Key struct {
	// Matches has one element for each of the table's keys but those of kind
	// selector, in their order, which is that of the P4Info's match fields.
	Matches []Match
	// Priority is P4Runtime's: the largest wins.
	Priority int32
}

// pattern returns the keys that matches ask for. Where prefixes has a true
// element, a PrefixLength of 0 is meant as such.
func pattern(layout lookup.Layout, matches []Match, prefixes []bool) (lookup.Pattern, error) {
	result := layout.NewPattern()
	if len(matches) != len(layout.Fields) {
		return result, fmt.Errorf("%w key: it has %d fields, where %d are needed", resource.ErrInvalid, len(matches), len(layout.Fields))
	}
	for i, match := range matches {
		if err := match.narrow(&result, layout.Fields[i], prefixes[i]); err != nil {
			return result, fmt.Errorf("field %d: %w", i+1, err)
		}
	}
	return result, nil
}

func (m Match) narrow(p *lookup.Pattern, field lookup.Field, prefix bool) error {
	if len(m.Value) == 0 {
		return nil
	}
	operand := m.Mask
	if len(m.High) > 0 {
		operand = m.High
	}
	words, err := resource.Encode([][]byte{m.Value, operand}, []int{field.Width, field.Width})
	if err != nil {
		return err
	}
	switch value, other := words[:len(words)/2], words[len(words)/2:]; {
	case m.PrefixLength < 0 || m.PrefixLength > field.Width:
		return fmt.Errorf("prefix length %d is %w for %d bits", m.PrefixLength, resource.ErrRange, field.Width)
	case len(m.High) > 0 && bitvec.Compare(value, other) > 0:
		return fmt.Errorf("%w range: its low end exceeds its high end", resource.ErrInvalid)
	case len(m.High) > 0:
		p.Range(field, value, other)
	case len(m.Mask) > 0:
		p.Ternary(field, value, other)
	case prefix || m.PrefixLength > 0:
		p.Prefix(field, value, m.PrefixLength)
	default:
		p.Exact(field, value)
	}
	return nil
}

// ValueSet is a set of select labels.
type ValueSet struct {
	// mu covers members.
	mu      *sync.RWMutex
	layout  lookup.Layout
	members lookup.Classifier[struct{}]
}

// NewValueSet returns an empty set that changes under mu.
func NewValueSet(mu *sync.RWMutex, layout lookup.Layout) *ValueSet {
	return &ValueSet{mu: mu, layout: layout}
}

// Replace sets all the members, each with one Match for each field of the set.
func (v *ValueSet) Replace(members [][]Match) error {
	var replacement lookup.Classifier[struct{}]
	for i, member := range members {
		p, err := pattern(v.layout, member, make([]bool, len(member)))
		if err != nil {
			return fmt.Errorf("member %d: %w", i+1, err)
		}
		replacement.Insert(p, 0)
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.members = replacement
	return nil
}

// Contains reports whether a member matches key. The caller holds the lock for reading.
func (v *ValueSet) Contains(key []uint64) bool { return v.members.Lookup(key) != nil }

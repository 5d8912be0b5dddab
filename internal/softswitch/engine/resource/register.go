package resource

import (
	"fmt"
	"slices"
	"sync"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// Register is an array of values. A value is given as its scalars in order of
// declaration, so that of a bit<W> is one element.
type Register struct {
	// mu covers words. Registers share it, so that a packet can hold all at once.
	mu     *sync.Mutex
	widths []int
	stride int
	size   int
	words  []uint64
}

// NewRegister returns a register of zeros whose scalars have those widths.
func NewRegister(mu *sync.Mutex, size int, widths []int) *Register {
	r := &Register{mu: mu, widths: widths, size: size}
	for _, width := range widths {
		r.stride += bitvec.Len(width)
	}
	r.words = make([]uint64, size*r.stride)
	return r
}

// Size returns the number of values.
func (r *Register) Size() int { return r.size }

// Cell returns a value's scalars as consecutive bitvec numbers, or nil if the
// index is out of range. Whoever uses them holds the register's lock.
func (r *Register) Cell(index int) []uint64 {
	if index < 0 || index >= r.size {
		return nil
	}
	return r.words[index*r.stride:][:r.stride]
}

func (r *Register) outOfRange(index int) error {
	return fmt.Errorf("index %d is %w: the register has %d values", index, ErrRange, r.size)
}

// Read returns a value, each scalar in as many bytes as its width takes.
func (r *Register) Read(index int) ([][]byte, error) {
	cell := r.Cell(index)
	if cell == nil {
		return nil, r.outOfRange(index)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	value := make([][]byte, len(r.widths))
	for i, width := range r.widths {
		value[i] = bitvec.Bytes(cell, width)
		cell = cell[bitvec.Len(width):]
	}
	return value, nil
}

// Write sets a value.
func (r *Register) Write(index int, value [][]byte) error {
	cell := r.Cell(index)
	if cell == nil {
		return r.outOfRange(index)
	}
	words, err := Encode(value, r.widths)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	copy(cell, words)
	return nil
}

// Inherit takes over the values at the indices that both registers have, if
// their scalars have the same widths.
func (r *Register) Inherit(old *Register) {
	if !slices.Equal(r.widths, old.widths) {
		return
	}
	old.mu.Lock()
	words := slices.Clone(old.words[:min(len(old.words), len(r.words))])
	old.mu.Unlock()
	r.mu.Lock()
	defer r.mu.Unlock()
	copy(r.words, words)
}

// Encode returns big-endian values of those widths as consecutive bitvec numbers.
func Encode(values [][]byte, widths []int) ([]uint64, error) {
	if len(values) != len(widths) {
		return nil, fmt.Errorf("%w number of values: %d, where %d are needed", ErrInvalid, len(values), len(widths))
	}
	total := 0
	for _, width := range widths {
		total += bitvec.Len(width)
	}
	words := make([]uint64, total)
	rest := words
	for i, width := range widths {
		if !bitvec.SetBytes(rest[:bitvec.Len(width)], values[i], width) {
			return nil, fmt.Errorf("value 0x%x is %w for %d bits", values[i], ErrRange, width)
		}
		rest = rest[bitvec.Len(width):]
	}
	return words, nil
}

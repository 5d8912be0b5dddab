// Package blocks estimates the memory that a program takes of a switch, in blocks
// of SRAM and TCAM. No two objects share a block.
package blocks

import "math/bits"

// Model is the memory that blocks are counted in.
type Model struct {
	SRAM Block `json:"sram"`
	TCAM Block `json:"tcam"`
}

// Block is the shape of a block of memory.
type Block struct {
	Rows int `json:"rows"`
	Bits int `json:"bits"`
}

const (
	sramRows, sramBits = 1024, 128
	tcamRows, tcamBits = 512, 44
)

// Stated returns the model that this package counts in.
func Stated() Model {
	return Model{SRAM: Block{Rows: sramRows, Bits: sramBits}, TCAM: Block{Rows: tcamRows, Bits: tcamBits}}
}

// Shape is all of a table that its blocks depend on.
type Shape struct {
	Rows, KeyBits int
	// Exact says that all keys are exact, so that SRAM can hold them.
	Exact bool
	// Actions is how many actions it lists, and DataBits the widest data of one.
	Actions, DataBits int
}

// Blocks returns the table's blocks of each kind. Every table holds its default
// entry outside its blocks, so one with no key takes none.
func (s Shape) Blocks() (sram, tcam int) {
	switch {
	case s.KeyBits == 0:
		return 0, 0
	case s.Exact:
		return cells(s.Rows, s.KeyBits+s.actionBits()), 0
	default:
		return cells(s.Rows, s.actionBits()), ceiling(s.KeyBits, tcamBits) * ceiling(s.Rows, tcamRows)
	}
}

// Total returns the sum of Blocks.
func (s Shape) Total() int {
	sram, tcam := s.Blocks()
	return sram + tcam
}

// actionBits is what an entry needs to name its action and to hold its data.
func (s Shape) actionBits() int { return s.DataBits + bits.Len(uint(max(s.Actions, 1)-1)) }

// cells returns the SRAM blocks for cells of a width. Narrow cells share a row,
// and wide ones span blocks.
func cells(count, width int) int {
	if width == 0 {
		return 0
	}
	return ceiling(width, sramBits) * ceiling(count, max(sramBits/width, 1)*sramRows)
}

func ceiling(a, b int) int { return (a + b - 1) / b }

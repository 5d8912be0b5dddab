package blocks_test

import (
	"testing"

	"github.com/sublet-p4/sublet/internal/compose/blocks"
)

func TestATableTakesWholeBlocks(t *testing.T) {
	for shape, want := range map[blocks.Shape][2]int{
		{Rows: 1024, Exact: true, Actions: 2, DataBits: 500}:             {0, 0},
		{Rows: 1, KeyBits: 1, Exact: true, Actions: 1}:                   {1, 0},
		{Rows: 2048, KeyBits: 32, Exact: true, Actions: 2, DataBits: 31}: {1, 0},
		{Rows: 2048, KeyBits: 32, Exact: true, Actions: 3, DataBits: 31}: {2, 0},
		{Rows: 1025, KeyBits: 128, Exact: true, Actions: 2}:              {4, 0},
		{Rows: 512, KeyBits: 44, Actions: 1}:                             {0, 1},
		{Rows: 513, KeyBits: 45, Actions: 2, DataBits: 9}:                {1, 4},
	} {
		if sram, tcam := shape.Blocks(); [2]int{sram, tcam} != want {
			t.Errorf("%+v takes %d of SRAM and %d of TCAM, want %v", shape, sram, tcam, want)
		}
	}
}

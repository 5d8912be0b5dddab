package compose

import (
	"encoding/json"
	"fmt"
	"math/bits"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// Report says what a composed program takes of a device. Its blocks are an estimate.
type Report struct {
	// Before is the composition with no sharing, and After the one that was made.
	// Both count the composer's own tables and states.
	Before Usage `json:"before"`
	After  Usage `json:"after"`
	// Switches has what each switch's program takes by itself.
	Switches map[string]Usage `json:"switches"`
	Model    BlockModel       `json:"block_model"`
}

// Encode returns the report as indented JSON.
func (r Report) Encode() ([]byte, error) {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return nil, fmt.Errorf("encode report: %w", err)
	}
	return append(text, '\n'), nil
}

// Usage is the size of a program.
type Usage struct {
	Tables       int `json:"tables"`
	ParserStates int `json:"parser_states"`
	// Blocks is the sum of SRAMBlocks and TCAMBlocks.
	Blocks     int `json:"blocks"`
	SRAMBlocks int `json:"sram_blocks"`
	TCAMBlocks int `json:"tcam_blocks"`
}

// BlockModel is the memory that blocks are counted in. No two objects share a block.
type BlockModel struct {
	SRAM Block `json:"sram"`
	TCAM Block `json:"tcam"`
}

// Block is the shape of a block of memory.
type Block struct {
	Rows int `json:"rows"`
	Bits int `json:"bits"`
}

var model = BlockModel{SRAM: Block{Rows: 1024, Bits: 128}, TCAM: Block{Rows: 512, Bits: 44}}

// The sizes that the model gives what a program leaves open.
const (
	defaultTableSize = 1024
	counterBits      = 64
	meterBits        = 128
	// symbolBits is the width of an error or a plain enum.
	symbolBits = 32
	// pointerBits is the width of an entry's reference to a member or group.
	pointerBits = 16
)

func newReport(device Device, composed *ir.Program) Report {
	usage := measure(composed)
	report := Report{Before: usage, After: usage, Switches: map[string]Usage{}, Model: model}
	for _, s := range device.Switches {
		report.Switches[s.Name] = measure(s.Program.IR)
	}
	return report
}

func measure(program *ir.Program) Usage {
	var u Usage
	memberBits := map[*ir.Instance]int{}
	for _, block := range program.Main.Blocks() {
		switch block := block.(type) {
		case *ir.Parser:
			u.ParserStates += len(block.States)
		case *ir.Control:
			for _, table := range block.Tables {
				u.addTable(table, memberBits)
			}
		}
	}
	for _, instance := range isolate.Instances(program) {
		u.SRAMBlocks += sram(instanceSize(instance), cellBits(instance)+memberBits[instance])
	}
	u.Blocks = u.SRAMBlocks + u.TCAMBlocks
	return u
}

// addTable counts a table with its direct objects, and notes how wide the members
// of its profile are.
func (u *Usage) addTable(table *ir.Table, memberBits map[*ir.Instance]int) {
	u.Tables++
	key, exact := 0, true
	for _, k := range table.Keys {
		if k.MatchKind != "selector" {
			key, exact = key+width(k.Expr.Type()), exact && k.MatchKind == "exact"
		}
	}
	if key == 0 {
		return
	}
	size, data := tableSize(table), actionBits(table)
	for _, property := range table.Properties {
		object, ok := property.Value.(*ir.InstanceRef)
		if ok && property.Name == "implementation" {
			memberBits[object.Instance], data = max(memberBits[object.Instance], data), pointerBits
		} else if ok {
			u.SRAMBlocks += sram(size, cellBits(object.Instance))
		}
	}
	if exact {
		u.SRAMBlocks += sram(size, key+data)
		return
	}
	u.TCAMBlocks += ceiling(key, model.TCAM.Bits) * ceiling(size, model.TCAM.Rows)
	u.SRAMBlocks += sram(size, data)
}

func tableSize(table *ir.Table) int {
	switch {
	case table.ConstEntries:
		return len(table.Entries)
	case table.Size > 0:
		return table.Size
	default:
		return defaultTableSize
	}
}

// actionBits is what an entry needs to name its action and to hold the widest data.
func actionBits(table *ir.Table) int {
	widest := 0
	for _, listed := range table.Actions {
		data := 0
		for _, param := range listed.Action.Params {
			data += width(param.Type)
		}
		widest = max(widest, data)
	}
	return widest + bits.Len(uint(max(len(table.Actions), 1)-1))
}

// instanceSize is the first number that an object's constructor is given, or 0
// for a direct object.
func instanceSize(instance *ir.Instance) int {
	for _, arg := range instance.Args {
		if size, ok := arg.(*ir.Const); ok {
			return int(size.Value.Int64())
		}
	}
	return 0
}

func cellBits(instance *ir.Instance) int {
	switch instance.Type.Name {
	case "register":
		return width(instance.Type.TypeArgs[0])
	case "meter", "direct_meter":
		return meterBits
	case "counter", "direct_counter":
		if kind, ok := instance.Args[len(instance.Args)-1].(*ir.Symbol); ok && kind.Name == "packets_and_bytes" {
			return 2 * counterBits
		}
		return counterBits
	default:
		return 0
	}
}

func width(t ir.Type) int {
	if _, plain := ir.Underlying(t).(*ir.Enum); plain || t == ir.Error {
		return symbolBits
	}
	return ir.Width(t)
}

// sram returns the blocks for cells of a width. Narrow cells share a row, and wide
// ones span blocks.
func sram(cells, width int) int {
	if width == 0 {
		return 0
	}
	perRow := max(model.SRAM.Bits/width, 1)
	return ceiling(width, model.SRAM.Bits) * ceiling(cells, perRow*model.SRAM.Rows)
}

func ceiling(a, b int) int { return (a + b - 1) / b }

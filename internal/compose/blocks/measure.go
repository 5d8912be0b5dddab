package blocks

import (
	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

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

// Usage is the size of a program.
type Usage struct {
	// Tables counts those that match on a key. KeylessTables counts the others,
	// each of which is one action call that a controller may change.
	Tables        int `json:"tables"`
	KeylessTables int `json:"keyless_tables"`
	ParserStates  int `json:"parser_states"`
	// Blocks is the sum of SRAMBlocks and TCAMBlocks.
	Blocks     int `json:"blocks"`
	SRAMBlocks int `json:"sram_blocks"`
	TCAMBlocks int `json:"tcam_blocks"`
}

// Measure returns the size of a program.
func Measure(program *ir.Program) Usage {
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
		u.SRAMBlocks += cells(instanceSize(instance), cellBits(instance)+memberBits[instance])
	}
	u.Blocks = u.SRAMBlocks + u.TCAMBlocks
	return u
}

// addTable counts a table with its direct objects, and notes how wide the members
// of its profile are.
func (u *Usage) addTable(table *ir.Table, memberBits map[*ir.Instance]int) {
	shape := ShapeOf(table)
	if shape.KeyBits == 0 {
		u.KeylessTables++
		return
	}
	u.Tables++
	for _, property := range table.Properties {
		object, ok := property.Value.(*ir.InstanceRef)
		if ok && property.Name == "implementation" {
			memberBits[object.Instance] = max(memberBits[object.Instance], ShapeOf(table).actionBits())
			shape.Actions, shape.DataBits = 1, pointerBits
		} else if ok {
			u.SRAMBlocks += cells(shape.Rows, cellBits(object.Instance))
		}
	}
	sram, tcam := shape.Blocks()
	u.SRAMBlocks, u.TCAMBlocks = u.SRAMBlocks+sram, u.TCAMBlocks+tcam
}

// ShapeOf returns a table's shape, whatever its properties.
func ShapeOf(table *ir.Table) Shape {
	shape := Shape{Rows: rows(table), Exact: true, Actions: len(table.Actions)}
	for _, key := range table.Keys {
		if key.MatchKind != "selector" {
			shape.KeyBits += width(key.Expr.Type())
			shape.Exact = shape.Exact && key.MatchKind == "exact"
		}
	}
	for _, listed := range table.Actions {
		shape.DataBits = max(shape.DataBits, DataBits(listed.Action))
	}
	return shape
}

func rows(table *ir.Table) int {
	switch {
	case table.ConstEntries:
		return len(table.Entries)
	case table.Size > 0:
		return max(table.Size, len(table.Entries))
	default:
		return max(defaultTableSize, len(table.Entries))
	}
}

// DataBits returns the width of an action's data.
func DataBits(action *ir.Action) int {
	data := 0
	for _, param := range action.Params {
		data += width(param.Type)
	}
	return data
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

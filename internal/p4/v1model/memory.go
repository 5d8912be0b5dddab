package v1model

import "github.com/sublet-p4/sublet/internal/p4/ir"

// The limits on what a program may declare, in bytes. A value counts as 8 bytes
// for each 64 bits of each of its fields, and 8 more for each header and stack.
const (
	// MaxMemory bounds all registers, indexed counters and indexed meters together.
	MaxMemory = 1 << 30
	// MaxPacketState bounds the headers, metadata and variables together.
	MaxPacketState = 8 << 20
	// MaxHandled bounds the headers, structs and stacks that statements take whole,
	// added up over all statements. Each such use is compiled field by field.
	MaxHandled = 16 << 20
)

const (
	wordBytes    = 8
	counterBytes = 16
	meterBytes   = 8
	// beyondLimits is where sizes stop growing, so that no product overflows.
	beyondLimits = MaxMemory + 1
)

// Memory returns the bytes of the program's registers, indexed counters and
// indexed meters, as MaxMemory counts them.
func (s *Switch) Memory() int64 {
	var total int64
	sizes := sizer{}
	for _, instance := range s.Instances() {
		total += sizes.instance(instance)
	}
	return total
}

// Handled returns the bytes that the program's statements take whole, as MaxHandled
// counts them.
func (s *Switch) Handled() int64 {
	total, _ := sizer{}.handled(s)
	return total
}

// handled also returns the statement at which the total passes MaxHandled, or nil.
func (s sizer) handled(blocks *Switch) (total int64, excess ir.Stmt) {
	for _, block := range blocks.Blocks() {
		ir.WalkBlock(block, func(statement ir.Stmt) bool {
			for _, slot := range ir.Slots(statement) {
				if t := (*slot.Expr).Type(); ir.IsAggregate(t) {
					total += s.of(t)
				}
			}
			if total > MaxHandled && excess == nil {
				excess = statement
			}
			return true
		})
	}
	return total, excess
}

// Size returns the number of elements of a register, counter or meter.
func Size(instance *ir.Instance) int {
	if len(instance.Args) == 0 {
		return 0
	}
	size, ok := instance.Args[0].(*ir.Const)
	if !ok || size.Value.Sign() < 0 {
		return 0
	}
	if !size.Value.IsInt64() {
		return beyondLimits
	}
	return int(min(size.Value.Int64(), beyondLimits))
}

// sizer remembers the sizes of types, since nested ones may repeat each other.
type sizer map[ir.Type]int64

func (s sizer) instance(instance *ir.Instance) int64 {
	var element int64
	switch instance.Type.Name {
	case "counter":
		element = counterBytes
	case "meter":
		element = meterBytes
	case "register":
		element = s.of(instance.Type.TypeArgs[0])
	}
	return element * int64(Size(instance))
}

func (s sizer) of(t ir.Type) int64 {
	if size, ok := s[t]; ok {
		return size
	}
	var size int64
	switch t := ir.Underlying(t).(type) {
	case *ir.Record:
		if t.Kind == ir.Header {
			size = wordBytes
		}
		for _, field := range t.Fields {
			size += s.of(field.Type)
		}
	case *ir.Tuple:
		for _, element := range t.Elements {
			size += s.of(element)
		}
	case *ir.Stack:
		size = wordBytes + min(int64(t.Size), beyondLimits)*s.of(t.Element)
	default:
		size = wordBytes * max(1, (int64(ir.Width(t))+63)/64)
	}
	// Even an empty struct counts, which bounds the number of a value's parts.
	s[t] = min(max(size, 1), beyondLimits)
	return s[t]
}

package machine

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// A value takes consecutive words of a frame:
//
//   - A scalar is a bitvec number; a signed one is in two's complement.
//   - A varbit is its length in bits, and then its bits in runs of 64, first
//     run first. Words that it does not reach are zero.
//   - A header is 1 or 0 for its validity, and then its fields.
//   - A stack of headers or unions is its next index, and then its elements.
//   - Any other aggregate is its parts.
type shape struct {
	size int
	// offsets are those of a record's or tuple's parts. For a stack, they are
	// those of its first two elements.
	offsets []int
	// These are nil until they are needed.
	fields   map[*ir.Field]int
	members  map[string]int
	format   *format
	segments []segment
}

// symbolWidth is the width of error and of a plain enum, as on BMv2.
const symbolWidth = 32

// Width returns the bits of a scalar type.
func Width(t ir.Type) int {
	switch t := ir.Underlying(t).(type) {
	case *ir.Enum:
		return symbolWidth
	case ir.Basic:
		switch t {
		case ir.Error:
			return symbolWidth
		case ir.Integer:
			return 64
		}
	}
	return ir.Width(t)
}

func isSigned(t ir.Type) bool {
	bits, ok := ir.Underlying(t).(ir.Bits)
	return ok && bits.Signed || t == ir.Integer
}

// isNarrow reports whether t is a scalar of one word.
func isNarrow(t ir.Type) bool { return isScalar(t) && Width(t) <= 64 }

func isScalar(t ir.Type) bool {
	_, varbit := ir.Underlying(t).(ir.Varbit)
	return !varbit && !ir.IsAggregate(ir.Underlying(t))
}

func isHeader(t ir.Type) bool { return ir.IsRecord(t, ir.Header) }

func hasCursor(t *ir.Stack) bool { return isHeader(t.Element) || ir.IsRecord(t.Element, ir.Union) }

func (c *Compiler) shape(t ir.Type) *shape {
	t = ir.Underlying(t)
	if s, ok := c.shapes[t]; ok {
		return s
	}
	s := &shape{}
	add := func(part ir.Type) {
		s.offsets = append(s.offsets, s.size)
		s.size += c.shape(part).size
	}
	switch t := t.(type) {
	case *ir.Record:
		if t.Kind == ir.Header {
			s.size = 1
		}
		for _, field := range t.Fields {
			add(field.Type)
		}
	case *ir.Tuple:
		for _, element := range t.Elements {
			add(element)
		}
	case *ir.Stack:
		if hasCursor(t) {
			s.size = 1
		}
		stride := c.shape(t.Element).size
		s.offsets = []int{s.size, s.size + stride}
		s.size += min(t.Size, maxFrameWords+1) * stride
	case ir.Varbit:
		s.size = 1 + bitvec.Len(t.MaxWidth)
	default:
		s.size = bitvec.Len(Width(t))
	}
	s.size = min(s.size, maxFrameWords+1)
	c.shapes[t] = s
	return s
}

// fieldIndex returns -1 for a field that the record lacks.
func (c *Compiler) fieldIndex(record *ir.Record, field *ir.Field) int {
	s := c.shape(record)
	if s.fields == nil {
		s.fields = make(map[*ir.Field]int, len(record.Fields))
		for i, field := range record.Fields {
			s.fields[field] = i
		}
	}
	if index, ok := s.fields[field]; ok {
		return index
	}
	return -1
}

// memberIndex is the value of a plain enum's member.
func (c *Compiler) memberIndex(enum *ir.Enum, name string) int {
	s := c.shape(enum)
	if s.members == nil {
		s.members = make(map[string]int, len(enum.Members))
		for i, member := range enum.Members {
			s.members[member.Name] = i
		}
	}
	return s.members[name]
}

// parts calls visit with the offset and type of each part of an aggregate.
func (c *Compiler) parts(t ir.Type, visit func(offset int, part ir.Type)) {
	offsets := c.shape(t).offsets
	switch t := ir.Underlying(t).(type) {
	case *ir.Record:
		for i, field := range t.Fields {
			visit(offsets[i], field.Type)
		}
	case *ir.Tuple:
		for i, element := range t.Elements {
			visit(offsets[i], element)
		}
	case *ir.Stack:
		for i := range t.Size {
			visit(offsets[0]+i*(offsets[1]-offsets[0]), t.Element)
		}
	}
}

// Leaf is a scalar or a varbit within a value.
type Leaf struct {
	Type   ir.Type
	Offset int
	// Width is a varbit's largest.
	Width  int
	varbit bool
	// header is the offset of the header that the leaf is in, or noHeader.
	header int
}

const noHeader = -1

// Leaves returns the scalars and varbits of a type, in order of declaration.
func (c *Compiler) Leaves(t ir.Type) []Leaf { return c.appendLeaves(nil, t, 0, noHeader) }

func (c *Compiler) appendLeaves(leaves []Leaf, t ir.Type, at, header int) []Leaf {
	if !ir.IsAggregate(ir.Underlying(t)) {
		return append(leaves, Leaf{Type: t, Offset: at, Width: Width(t), varbit: !isScalar(t), header: header})
	}
	if isHeader(t) {
		header = at
	}
	c.parts(t, func(offset int, part ir.Type) { leaves = c.appendLeaves(leaves, part, at+offset, header) })
	return leaves
}

// Bytes returns the leaf of a value as a big-endian number. For a varbit, it
// returns its bytes.
func (l Leaf) Bytes(value []uint64) []byte {
	if !l.varbit {
		return bitvec.Bytes(value[l.Offset:], l.Width)
	}
	var w bitvec.Writer
	writeVarbit(&w, value[l.Offset:])
	return w.Finish(nil)
}

// segment is a run of a value's words that copies and comparisons treat alike.
type segment struct {
	kind         segmentKind
	offset, size int
}

type segmentKind uint8

const (
	plainSegment segmentKind = iota
	headerSegment
	cursorSegment
)

func (c *Compiler) segments(t ir.Type) []segment {
	s := c.shape(t)
	if s.segments == nil {
		s.segments = c.appendSegments(nil, t, 0)
	}
	return s.segments
}

func (c *Compiler) appendSegments(segments []segment, t ir.Type, at int) []segment {
	size := c.shape(t).size
	if isHeader(t) {
		return append(segments, segment{headerSegment, at, size})
	}
	if !ir.IsAggregate(ir.Underlying(t)) {
		if last := len(segments) - 1; last >= 0 && segments[last].kind == plainSegment {
			segments[last].size += size
			return segments
		}
		return append(segments, segment{plainSegment, at, size})
	}
	if stack, ok := t.(*ir.Stack); ok && hasCursor(stack) {
		segments = append(segments, segment{cursorSegment, at, 1})
	}
	c.parts(t, func(offset int, part ir.Type) { segments = c.appendSegments(segments, part, at+offset) })
	return segments
}

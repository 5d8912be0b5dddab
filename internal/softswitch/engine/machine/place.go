package machine

import "github.com/sublet-p4/sublet/internal/p4/ir"

// span is a run of a frame's words.
type span struct{ start, size int }

// place is where a value lies in a frame: at offset from the address that base
// computes, or from 0 if there is no base.
type place struct {
	base         func(*Frame) int
	offset, size int
	// reach covers all that a write to the place can change.
	reach span
	// header is the offset of the header that the place is in, or noHeader.
	header int
	// rivals are the offsets of the other members, if the place is a union's member.
	rivals []int
}

func (p *place) address(f *Frame) int {
	if p.base == nil {
		return p.offset
	}
	return p.base(f) + p.offset
}

// part returns the place of a value within p.
func (p place) part(offset, size int) place {
	p.offset, p.size, p.rivals = p.offset+offset, size, nil
	if p.base == nil {
		p.reach = span{p.offset, size}
	}
	return p
}

// Address returns the address of a place that has no run-time index.
func (c *Compiler) Address(e ir.Expr) (address, size int, ok bool) {
	p := c.place(e)
	return p.offset, p.size, p.base == nil
}

// destination returns the place of e, and records that it is written.
func (c *Compiler) destination(e ir.Expr) place {
	p := c.place(e)
	c.wrote(p.reach)
	return p
}

// isStored reports whether e's value can be read straight from a frame.
func isStored(e ir.Expr) bool {
	switch e := e.(type) {
	case *ir.Ref, *ir.FieldRef, *ir.Index:
		return true
	case *ir.Cursor:
		return e.Kind != ir.LastIndex
	}
	return false
}

// place returns where e lies. If e is computed, that is a temporary value.
func (c *Compiler) place(e ir.Expr) place {
	size := c.shape(e.Type()).size
	if !isStored(e) {
		value, address := c.Vector(e), c.Reserve(size)
		return place{size: size, header: noHeader, base: func(f *Frame) int {
			copy(f.State[address:], value(f))
			return address
		}}
	}
	switch e := e.(type) {
	case *ir.FieldRef:
		return c.field(e)
	case *ir.Index:
		return c.element(e)
	case *ir.Cursor:
		return c.cursor(e)
	}
	address := c.variable(e.(*ir.Ref).Var)
	return place{offset: address, size: size, reach: span{address, size}, header: noHeader}
}

func (c *Compiler) field(e *ir.FieldRef) place {
	record, whole := ir.Underlying(e.X.Type()).(*ir.Record), c.place(e.X)
	offsets, index := c.shape(record).offsets, c.fieldIndex(record, e.Field)
	if index < 0 {
		c.Refuse("type %s has no field %q", record.Name, e.Field.Name)
		return whole
	}
	p := whole.part(offsets[index], c.shape(e.Field.Type).size)
	switch record.Kind {
	case ir.Header:
		p.header = whole.offset
	case ir.Union:
		p.reach = whole.reach
		for i, offset := range offsets {
			if i != index {
				p.rivals = append(p.rivals, offset-offsets[index])
			}
		}
	}
	return p
}

func (c *Compiler) element(e *ir.Index) place {
	whole, offsets, size := c.place(e.X), c.shape(e.X.Type()).offsets, c.shape(e.Type()).size
	constant, isConstant := e.Index.(*ir.Const)
	stack, isStack := e.X.Type().(*ir.Stack)
	if !isStack {
		return whole.part(offsets[constant.Value.Int64()], size)
	}
	if isConstant && constant.Value.IsUint64() && constant.Value.Uint64() < uint64(stack.Size) {
		return whole.part(offsets[0]+int(constant.Value.Int64())*size, size)
	}
	index, count, void := c.Count(e.Index), stack.Size, c.void(size)
	return place{size: size, reach: whole.reach, header: noHeader, base: func(f *Frame) int {
		if i := index(f); i < count {
			return whole.address(f) + offsets[0] + i*size
		}
		return void(f)
	}}
}

func (c *Compiler) cursor(e *ir.Cursor) place {
	whole, size := c.place(e.Stack), c.shape(e.Type()).size
	count, void := uint64(e.Stack.Type().(*ir.Stack).Size), c.void(size)
	outOfBounds := c.errors["StackOutOfBounds"]
	var back uint64
	if e.Kind == ir.Last {
		back = 1
	}
	return place{size: size, reach: whole.reach, header: noHeader, base: func(f *Frame) int {
		address := whole.address(f)
		if i := f.State[address] - back; i < count {
			return address + 1 + int(i)*size
		}
		f.fail(outOfBounds)
		return void(f)
	}}
}

// void returns the stand-in for an element that does not exist: words that are
// zero whenever they are asked for.
func (c *Compiler) void(size int) func(*Frame) int {
	address := c.Reserve(size)
	return func(f *Frame) int {
		clear(f.State[address : address+size])
		return address
	}
}

// hasCursorIn reports whether evaluating e can end parsing.
func hasCursorIn(e ir.Expr) bool {
	found := false
	ir.WalkExpr(e, func(e ir.Expr) bool {
		_, cursor := e.(*ir.Cursor)
		found = found || cursor
		return !found
	})
	return found
}

// Present returns a test for the validity of the header that e is a field of,
// or nil if e is no header's field.
func (c *Compiler) Present(e ir.Expr) Test {
	if !isStored(e) {
		return nil
	}
	p := c.place(e)
	if p.header == noHeader {
		return nil
	}
	p.offset = p.header
	return nonzero(p)
}

func nonzero(p place) Test {
	if address := p.offset; p.base == nil {
		return func(f *Frame) bool { return f.State[address] != 0 }
	}
	return func(f *Frame) bool { return f.State[p.address(f)] != 0 }
}

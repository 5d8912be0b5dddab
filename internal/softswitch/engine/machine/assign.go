package machine

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

func (c *Compiler) assign(s *ir.Assign) Step {
	if address, ok := c.slot(s.Dst); ok && !hasCursorIn(s.Src) {
		c.wrote(span{address, 1})
		return c.assignSlot(address, s.Src)
	}
	value, store := c.Vector(s.Src), c.StoreVector(s.Dst)
	if _, built := s.Src.(*ir.Composite); built && isHeader(s.Dst.Type()) {
		// On BMv2 this is a setValid, which counts towards the packet's length.
		setValid := c.setValid(s.Dst, true)
		return func(f *Frame) bool {
			words := value(f)
			if f.failed || !setValid(f) {
				return false
			}
			store(f, words)
			return true
		}
	}
	return func(f *Frame) bool {
		if words := value(f); !f.failed {
			store(f, words)
		}
		return !f.failed
	}
}

func (c *Compiler) assignSlot(address int, src ir.Expr) Step {
	if constant := c.Constant(src); constant != nil {
		value := constant[0]
		return func(f *Frame) bool { f.State[address] = value; return true }
	}
	if from, ok := c.slot(src); ok {
		return func(f *Frame) bool { f.State[address] = f.State[from]; return true }
	}
	value := c.Scalar(src)
	return func(f *Frame) bool { f.State[address] = value(f); return true }
}

// Store compiles a write of a number to a scalar place, where it wraps around.
func (c *Compiler) Store(dst ir.Expr) func(*Frame, uint64) {
	mask := bitvec.Mask(Width(dst.Type()))
	if address, ok := c.slot(dst); ok {
		c.wrote(span{address, 1})
		return func(f *Frame, value uint64) { f.State[address] = value & mask }
	}
	store, size := c.StoreVector(dst), c.shape(dst.Type()).size
	address := c.Reserve(size)
	return func(f *Frame, value uint64) {
		words := f.State[address : address+size]
		clear(words)
		words[0] = value & mask
		store(f, words)
	}
}

// StoreVector compiles a write of a value to a place of its type.
func (c *Compiler) StoreVector(dst ir.Expr) func(*Frame, []uint64) {
	if slice, ok := dst.(*ir.Slice); ok {
		return c.storeSlice(slice)
	}
	p, segments := c.destination(dst), c.segments(dst.Type())
	if len(segments) == 1 && segments[0].kind == plainSegment {
		return func(f *Frame, value []uint64) { copy(f.State[p.address(f):], value) }
	}
	return func(f *Frame, value []uint64) {
		address := p.address(f)
		for _, s := range segments {
			size := s.size
			if s.kind == headerSegment && value[s.offset] == 0 {
				size = 1 // The fields of an invalid header are not copied.
			}
			copy(f.State[address+s.offset:], value[s.offset:][:size])
		}
		if p.rivals != nil && value[0] != 0 {
			p.invalidateRivals(f, address)
		}
	}
}

func (c *Compiler) storeSlice(slice *ir.Slice) func(*Frame, []uint64) {
	low, width, whole := slice.Low, slice.High-slice.Low+1, slice.X
	for inner, ok := whole.(*ir.Slice); ok; inner, ok = whole.(*ir.Slice) {
		low, whole = low+inner.Low, inner.X
	}
	p := c.destination(whole)
	return func(f *Frame, value []uint64) { bitvec.Deposit(f.State[p.address(f):], low, width, value) }
}

func (p *place) invalidateRivals(f *Frame, address int) {
	for _, offset := range p.rivals {
		f.State[address+offset] = 0
	}
}

// setValid zeroes a header that becomes valid, and leaves the fields of one that
// becomes invalid.
func (c *Compiler) setValid(header ir.Expr, valid bool) Step {
	p, format := c.destination(header), c.format(header.Type())
	return func(f *Frame) bool {
		address := p.address(f)
		words := f.State[address:][:p.size]
		switch {
		case valid && words[0] == 0:
			clear(words)
			words[0] = 1
			p.invalidateRivals(f, address)
			f.Growth += format.length(words)
		case !valid && words[0] != 0:
			words[0] = 0
			f.Growth -= format.length(words)
		}
		return !f.failed
	}
}

// shift rotates the elements, so those that come in invalid hold the fields of
// those that went out.
func (c *Compiler) shift(s *ir.Shift) Step {
	stack := s.Stack.Type().(*ir.Stack)
	p, size := c.destination(s.Stack), uint64(stack.Size)
	count, stride := min(s.Count, stack.Size), c.shape(stack.Element).size
	first, cursor := c.shape(stack).offsets[0], hasCursor(stack)
	// The words before pivot move to the end, and vacated is where the new elements start.
	pivot, vacated := count*stride, (stack.Size-count)*stride
	if s.Push {
		pivot, vacated = vacated, 0
	}
	var flags []int
	for _, segment := range c.segments(&ir.Stack{Element: stack.Element, Size: count}) {
		if segment.kind == headerSegment {
			flags = append(flags, vacated+segment.offset-first)
		}
	}
	return func(f *Frame) bool {
		words := f.State[p.address(f):][:p.size]
		elements := words[first:]
		slices.Reverse(elements[:pivot])
		slices.Reverse(elements[pivot:])
		slices.Reverse(elements)
		for _, flag := range flags {
			elements[flag] = 0
		}
		switch {
		case cursor && s.Push:
			words[0] = min(words[0]+uint64(count), size)
		case cursor:
			words[0] -= min(words[0], uint64(count))
		}
		return !f.failed
	}
}

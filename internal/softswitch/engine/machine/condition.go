package machine

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// Test compiles an expression of type bool.
func (c *Compiler) Test(e ir.Expr) Test {
	switch e := e.(type) {
	case *ir.IsValid:
		return c.isValid(e.X)
	case *ir.Unary:
		return not(c.Test(e.X))
	case *ir.Binary:
		return c.binaryTest(e)
	}
	if isStored(e) {
		return nonzero(c.place(e))
	}
	value := c.Scalar(e)
	return func(f *Frame) bool { return value(f) != 0 }
}

func not(x Test) Test { return func(f *Frame) bool { return !x(f) } }

func (c *Compiler) isValid(x ir.Expr) Test {
	p := c.place(x)
	if isHeader(x.Type()) {
		return nonzero(p)
	}
	members := c.shape(x.Type()).offsets
	return func(f *Frame) bool {
		union := f.State[p.address(f):]
		return slices.ContainsFunc(members, func(member int) bool { return union[member] != 0 })
	}
}

func (c *Compiler) binaryTest(e *ir.Binary) Test {
	switch e.Op {
	case ir.And:
		x, y := c.Test(e.X), c.Test(e.Y)
		return func(f *Frame) bool { return x(f) && y(f) }
	case ir.Or:
		x, y := c.Test(e.X), c.Test(e.Y)
		return func(f *Frame) bool { return x(f) || y(f) }
	case ir.Eq:
		return c.equal(e.X, e.Y)
	case ir.Ne:
		return not(c.equal(e.X, e.Y))
	case ir.Lt:
		return c.less(e.X, e.Y)
	case ir.Gt:
		return c.less(e.Y, e.X)
	case ir.Le:
		return not(c.less(e.Y, e.X))
	default:
		return not(c.less(e.X, e.Y))
	}
}

func (c *Compiler) equal(x, y ir.Expr) Test {
	if !isNarrow(x.Type()) {
		a, b, segments := c.Vector(x), c.Vector(y), c.segments(x.Type())
		return func(f *Frame) bool { return equalValues(a(f), b(f), segments) }
	}
	if constant := c.Constant(y); constant != nil {
		if address, ok := c.slot(x); ok {
			value := constant[0]
			return func(f *Frame) bool { return f.State[address] == value }
		}
	}
	a, b := c.Scalar(x), c.Scalar(y)
	return func(f *Frame) bool { return a(f) == b(f) }
}

// equalValues ignores the fields of invalid headers and the next index of stacks.
func equalValues(a, b []uint64, segments []segment) bool {
	for _, s := range segments {
		if s.kind == cursorSegment || s.kind == headerSegment && a[s.offset]|b[s.offset] == 0 {
			continue
		}
		if !slices.Equal(a[s.offset:][:s.size], b[s.offset:][:s.size]) {
			return false
		}
	}
	return true
}

func (c *Compiler) less(x, y ir.Expr) Test {
	width, signed := Width(x.Type()), isSigned(x.Type())
	if width > 64 {
		a, b := c.Vector(x), c.Vector(y)
		return func(f *Frame) bool {
			left, right := a(f), b(f)
			if negative := bitvec.Bit(left, width-1); signed && negative != bitvec.Bit(right, width-1) {
				return negative
			}
			return bitvec.Compare(left, right) < 0
		}
	}
	a, b := c.Scalar(x), c.Scalar(y)
	if signed {
		return func(f *Frame) bool { return extend(a(f), width) < extend(b(f), width) }
	}
	return func(f *Frame) bool { return a(f) < b(f) }
}

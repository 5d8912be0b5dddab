package machine

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// Vector compiles an expression of any type.
func (c *Compiler) Vector(e ir.Expr) Vector {
	if words := c.Constant(e); words != nil {
		return func(*Frame) []uint64 { return words }
	}
	if isStored(e) {
		p := c.place(e)
		return func(f *Frame) []uint64 { return f.State[p.address(f):][:p.size] }
	}
	if isNarrow(e.Type()) {
		value := c.Scalar(e)
		return c.computed(e.Type(), func(f *Frame, dst []uint64) { dst[0] = value(f) })
	}
	switch e := e.(type) {
	case *ir.Composite:
		return c.composite(e)
	case *ir.Mux:
		return choose(c.Test(e.Cond), c.Vector(e.Then), c.Vector(e.Else))
	case *ir.Slice:
		x := c.Vector(e.X)
		return c.number(e.Type(), func(f *Frame, dst []uint64) { bitvec.ShiftRight(dst, x(f), e.Low) })
	case *ir.Cast:
		return c.wideCast(e)
	case *ir.Unary:
		return c.wideUnary(e)
	case *ir.Binary:
		return c.wideBinary(e)
	}
	c.Refuse("this kind of value exists only when the program is compiled")
	return c.computed(e.Type(), func(*Frame, []uint64) {})
}

// computed returns the Vector that has fill write a temporary value of its own.
func (c *Compiler) computed(t ir.Type, fill func(f *Frame, dst []uint64)) Vector {
	size := c.shape(t).size
	address := c.Reserve(size)
	return func(f *Frame) []uint64 {
		dst := f.State[address : address+size]
		fill(f, dst)
		return dst
	}
}

// number is computed for a result that wraps around at its type's width.
func (c *Compiler) number(t ir.Type, fill func(f *Frame, dst []uint64)) Vector {
	width := Width(t)
	return c.computed(t, func(f *Frame, dst []uint64) {
		fill(f, dst)
		bitvec.Trim(dst, width)
	})
}

func (c *Compiler) composite(e *ir.Composite) Vector {
	type part struct {
		offset int
		value  Vector
	}
	var parts []part
	c.parts(e.Of, func(offset int, _ ir.Type) { parts = append(parts, part{offset, c.Vector(e.Parts[len(parts)])}) })
	header := isHeader(e.Of)
	return c.computed(e.Of, func(f *Frame, dst []uint64) {
		clear(dst)
		if header {
			dst[0] = 1
		}
		for _, p := range parts {
			copy(dst[p.offset:], p.value(f))
		}
	})
}

func (c *Compiler) wideCast(e *ir.Cast) Vector {
	x, from, to := c.Vector(e.X), Width(e.X.Type()), Width(e.To)
	if from == to {
		return x
	}
	signed := isSigned(e.X.Type())
	return c.number(e.To, func(f *Frame, dst []uint64) {
		value := x(f)
		clear(dst[copy(dst, value):])
		if signed && bitvec.Bit(value, from-1) {
			bitvec.Fill(dst, from, to)
		}
	})
}

func (c *Compiler) wideUnary(e *ir.Unary) Vector {
	switch e.Op {
	case ir.Sub:
		return c.wideBinary(&ir.Binary{Op: ir.Sub, X: ir.Number(e.Type(), 0), Y: e.X})
	case ir.Complement:
		x := c.Vector(e.X)
		return c.number(e.Type(), func(f *Frame, dst []uint64) {
			for i, word := range x(f) {
				dst[i] = ^word
			}
		})
	default:
		return c.Vector(e.X)
	}
}

func (c *Compiler) wideBinary(e *ir.Binary) Vector {
	if e.Op == ir.Shl || e.Op == ir.Shr {
		return c.wideShift(e)
	}
	x, y, operation := c.Vector(e.X), c.Vector(e.Y), wideOperation(e)
	return c.number(e.Type(), func(f *Frame, dst []uint64) { operation(dst, x(f), y(f)) })
}

func wideOperation(e *ir.Binary) func(dst, x, y []uint64) {
	switch e.Op {
	case ir.Add:
		return bitvec.Add
	case ir.Sub:
		return bitvec.Sub
	case ir.Mul:
		return bitvec.Mul
	case ir.Div:
		return bitvec.Div
	case ir.Mod:
		return bitvec.Mod
	case ir.BitAnd:
		return wordwise(func(a, b uint64) uint64 { return a & b })
	case ir.BitOr:
		return wordwise(func(a, b uint64) uint64 { return a | b })
	case ir.BitXor:
		return wordwise(func(a, b uint64) uint64 { return a ^ b })
	case ir.Concat:
		width := Width(e.Y.Type())
		return func(dst, x, y []uint64) {
			bitvec.ShiftLeft(dst, x, width)
			bitvec.Deposit(dst, 0, width, y)
		}
	default:
		return wideSaturating(e.Op == ir.SubSat, Width(e.Type()), isSigned(e.Type()))
	}
}

func wordwise(operation func(a, b uint64) uint64) func(dst, x, y []uint64) {
	return func(dst, x, y []uint64) {
		for i := range dst {
			dst[i] = operation(x[i], y[i])
		}
	}
}

func wideSaturating(subtract bool, width int, signed bool) func(dst, x, y []uint64) {
	operation := bitvec.Add
	if subtract {
		operation = bitvec.Sub
	}
	return func(dst, x, y []uint64) {
		operation(dst, x, y)
		bitvec.Trim(dst, width)
		// The limit that is reached has the bits from low up to high set.
		var overflow bool
		var low, high int
		switch negative := bitvec.Bit(x, width-1); {
		case signed:
			sameSign := negative == bitvec.Bit(y, width-1)
			overflow, high = sameSign != subtract && negative != bitvec.Bit(dst, width-1), width-1
			if negative {
				low, high = width-1, width
			}
		case subtract:
			overflow = bitvec.Compare(x, y) < 0
		default:
			overflow, high = bitvec.Compare(dst, x) < 0, width
		}
		if overflow {
			clear(dst)
			bitvec.Fill(dst, low, high)
		}
	}
}

func (c *Compiler) wideShift(e *ir.Binary) Vector {
	x, count, width := c.Vector(e.X), c.Count(e.Y), Width(e.Type())
	if e.Op == ir.Shl {
		return c.number(e.Type(), func(f *Frame, dst []uint64) { bitvec.ShiftLeft(dst, x(f), min(count(f), width)) })
	}
	signed := isSigned(e.Type())
	return c.number(e.Type(), func(f *Frame, dst []uint64) {
		value, shift := x(f), min(count(f), width)
		bitvec.ShiftRight(dst, value, shift)
		if signed && bitvec.Bit(value, width-1) {
			bitvec.Fill(dst, width-shift, width)
		}
	})
}

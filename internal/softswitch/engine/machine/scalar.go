package machine

import (
	"math"
	"math/bits"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// Constant returns the words of a Const or a Symbol, and nil for any other expression.
func (c *Compiler) Constant(e ir.Expr) []uint64 {
	switch e := e.(type) {
	case *ir.Const:
		return bitvec.FromBig(e.Value, Width(e.Of))
	case *ir.Symbol:
		enum, ok := ir.Underlying(e.Of).(*ir.Enum)
		if !ok {
			return []uint64{c.errors[e.Name]}
		}
		return []uint64{uint64(c.memberIndex(enum, e.Name))}
	}
	return nil
}

// slot returns the address of e, if e is one word at a fixed place.
func (c *Compiler) slot(e ir.Expr) (int, bool) {
	for at := e; ; at = ir.Container(at) {
		index, indexed := at.(*ir.Index)
		_, cursor := at.(*ir.Cursor)
		if !isStored(at) || cursor || indexed && !ir.IsConstant(index.Index) {
			return 0, false
		}
		if _, ok := at.(*ir.Ref); ok {
			address, _, fixed := c.Address(e)
			return address, fixed && isNarrow(e.Type())
		}
	}
}

// Scalar compiles a scalar expression. Of a wide one, it gives the lowest 64 bits.
func (c *Compiler) Scalar(e ir.Expr) Scalar {
	if words := c.Constant(e); words != nil {
		value := words[0]
		return func(*Frame) uint64 { return value }
	}
	if !isNarrow(e.Type()) {
		value := c.Vector(e)
		return func(f *Frame) uint64 { return value(f)[0] }
	}
	if isStored(e) {
		p := c.place(e)
		if address := p.offset; p.base == nil {
			return func(f *Frame) uint64 { return f.State[address] }
		}
		return func(f *Frame) uint64 { return f.State[p.address(f)] }
	}
	switch e := e.(type) {
	case *ir.Cursor:
		stack := c.place(e.Stack)
		return func(f *Frame) uint64 { return uint64(uint32(f.State[stack.address(f)] - 1)) }
	case *ir.Slice:
		return c.narrowSlice(e)
	case *ir.Cast:
		return c.narrowCast(e)
	case *ir.Mux:
		condition, then, otherwise := c.Test(e.Cond), c.Scalar(e.Then), c.Scalar(e.Else)
		return choose(condition, then, otherwise)
	case *ir.Unary:
		if e.Op != ir.Not {
			return narrowUnary(e.Op, c.Scalar(e.X), bitvec.Mask(Width(e.Type())))
		}
	case *ir.Binary:
		if e.Type() != ir.Bool {
			return c.narrowBinary(e)
		}
	case *ir.IsValid:
	default:
		c.Refuse("this kind of value exists only when the program is compiled")
		return func(*Frame) uint64 { return 0 }
	}
	test := c.Test(e)
	return func(f *Frame) uint64 {
		if test(f) {
			return 1
		}
		return 0
	}
}

func choose[F ~func(*Frame) T, T any](condition Test, then, otherwise F) F {
	return func(f *Frame) T {
		if condition(f) {
			return then(f)
		}
		return otherwise(f)
	}
}

// Count compiles an index, a length or a shift. One that is negative or does
// not fit 31 bits gives math.MaxInt32, which is beyond every end.
func (c *Compiler) Count(e ir.Expr) func(*Frame) int {
	width, signed := Width(e.Type()), isSigned(e.Type())
	if width <= 64 && !signed {
		value := c.Scalar(e)
		return func(f *Frame) int { return int(min(value(f), math.MaxInt32)) }
	}
	value := c.Vector(e)
	return func(f *Frame) int {
		words := value(f)
		if bitvec.BitLen(words) > 31 || signed && bitvec.Bit(words, width-1) {
			return math.MaxInt32
		}
		return int(words[0])
	}
}

// extend returns a two's complement value of that width as an int64.
func extend(value uint64, width int) int64 {
	return int64(value<<uint(64-width)) >> uint(64-width)
}

func (c *Compiler) narrowSlice(e *ir.Slice) Scalar {
	low, mask := e.Low, bitvec.Mask(e.High-e.Low+1)
	if address, ok := c.slot(e.X); ok {
		return func(f *Frame) uint64 { return f.State[address] >> uint(low) & mask }
	}
	if isNarrow(e.X.Type()) {
		x := c.Scalar(e.X)
		return func(f *Frame) uint64 { return x(f) >> uint(low) & mask }
	}
	x := c.Vector(e.X)
	return func(f *Frame) uint64 {
		var word [1]uint64
		bitvec.ShiftRight(word[:], x(f), low)
		return word[0] & mask
	}
}

func (c *Compiler) narrowCast(e *ir.Cast) Scalar {
	x, from, to := c.Scalar(e.X), Width(e.X.Type()), Width(e.To)
	mask := bitvec.Mask(to)
	switch {
	case to < from:
		return func(f *Frame) uint64 { return x(f) & mask }
	case to > from && isSigned(e.X.Type()):
		return func(f *Frame) uint64 { return uint64(extend(x(f), from)) & mask }
	default:
		return x
	}
}

func narrowUnary(op ir.Op, x Scalar, mask uint64) Scalar {
	switch op {
	case ir.Complement:
		return func(f *Frame) uint64 { return x(f) ^ mask }
	case ir.Sub:
		return func(f *Frame) uint64 { return -x(f) & mask }
	default:
		return x
	}
}

func (c *Compiler) narrowBinary(e *ir.Binary) Scalar {
	width := Width(e.Type())
	mask := bitvec.Mask(width)
	if e.Op == ir.Shl || e.Op == ir.Shr {
		return c.narrowShift(e)
	}
	x, y := c.Scalar(e.X), c.Scalar(e.Y)
	switch e.Op {
	case ir.Add:
		return func(f *Frame) uint64 { return (x(f) + y(f)) & mask }
	case ir.Sub:
		return func(f *Frame) uint64 { return (x(f) - y(f)) & mask }
	case ir.Mul:
		return func(f *Frame) uint64 { return x(f) * y(f) & mask }
	case ir.BitAnd:
		return func(f *Frame) uint64 { return x(f) & y(f) }
	case ir.BitOr:
		return func(f *Frame) uint64 { return x(f) | y(f) }
	case ir.BitXor:
		return func(f *Frame) uint64 { return x(f) ^ y(f) }
	case ir.Concat:
		shift := uint(Width(e.Y.Type()))
		return func(f *Frame) uint64 { return x(f)<<shift | y(f) }
	case ir.Div, ir.Mod:
		return narrowDivision(e.Op, x, y)
	default:
		return narrowSaturating(e.Op, x, y, width, isSigned(e.Type()))
	}
}

func (c *Compiler) narrowShift(e *ir.Binary) Scalar {
	x, count, width := c.Scalar(e.X), c.Count(e.Y), Width(e.Type())
	mask := bitvec.Mask(width)
	switch {
	case e.Op == ir.Shl:
		return func(f *Frame) uint64 { return x(f) << uint(count(f)) & mask }
	case isSigned(e.Type()):
		return func(f *Frame) uint64 { return uint64(extend(x(f), width)>>uint(count(f))) & mask }
	default:
		return func(f *Frame) uint64 { return x(f) >> uint(count(f)) }
	}
}

func narrowDivision(op ir.Op, x, y Scalar) Scalar {
	quotient := op == ir.Div
	return func(f *Frame) uint64 {
		dividend, divisor := x(f), y(f)
		switch {
		case divisor == 0:
			return 0
		case quotient:
			return dividend / divisor
		default:
			return dividend % divisor
		}
	}
}

// narrowSaturating computes at the top of a word, where overflow of any width
// looks like that of 64 bits.
func narrowSaturating(op ir.Op, x, y Scalar, width int, signed bool) Scalar {
	shift, subtract := uint(64-width), op == ir.SubSat
	return func(f *Frame) uint64 {
		a, b := x(f)<<shift, y(f)<<shift
		result, carry := bits.Add64(a, b, 0)
		limit, overflow := uint64(math.MaxUint64), ^(a^b)&(a^result)
		if subtract {
			result, carry = bits.Sub64(a, b, 0)
			limit, overflow = 0, (a^b)&(a^result)
		}
		if signed {
			carry, limit = overflow>>63, math.MaxInt64+a>>63
		}
		if carry != 0 {
			result = limit
		}
		return result >> shift
	}
}

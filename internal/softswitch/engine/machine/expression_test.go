package machine_test

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
)

// generator makes expressions over variables whose values it knows.
type generator struct {
	*rand.Rand
	values map[*ir.Var]*ir.Const
	setup  []ir.Stmt
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) bits() ir.Bits {
	return ir.Bits{Width: pick(g, 2, 7, 8, 32, 63, 64, 65, 100, 128, 129, 200), Signed: g.IntN(2) == 0}
}

// constant favours the values near a type's ends, where carries and signs go wrong.
func (g *generator) constant(t ir.Bits) *ir.Const {
	value := big.NewInt(g.Int64N(5) - 2)
	switch g.IntN(4) {
	case 0:
		value.Add(value, new(big.Int).Lsh(big.NewInt(1), uint(t.Width-1)))
	case 1:
		value.SetInt64(g.Int64N(210))
	case 2:
		value = bitvec.Big([]uint64{g.Uint64(), g.Uint64(), g.Uint64(), g.Uint64()})
	}
	return ir.NewConst(t, value)
}

func (g *generator) variable(value *ir.Const) ir.Expr {
	ref := &ir.Ref{Var: &ir.Var{Type: value.Of}}
	g.values[ref.Var] = value
	g.setup = append(g.setup, &ir.Assign{Dst: ref, Src: value})
	return ref
}

func (g *generator) number(t ir.Bits, depth int) ir.Expr {
	if depth == 0 {
		return g.variable(g.constant(t))
	}
	x := func(t ir.Bits) ir.Expr { return g.number(t, g.IntN(depth)) }
	unsigned := ir.Bits{Width: t.Width}
	switch choice := g.IntN(12); {
	case choice == 0:
		return &ir.Unary{Op: pick(g, ir.Sub, ir.Complement), X: x(t)}
	case choice == 1:
		count := ir.Number(ir.Bits{Width: pick(g, 16, 64, 70)}, g.Int64N(int64(t.Width)+3))
		return &ir.Binary{Op: pick(g, ir.Shl, ir.Shr), X: x(t), Y: g.variable(count)}
	case choice == 2:
		return &ir.Cast{To: t, X: x(pick(g, ir.Bits{Width: g.bits().Width, Signed: t.Signed}, ir.Bits{Width: t.Width, Signed: !t.Signed}))}
	case choice == 3 && t.Width > 1:
		left := 1 + g.IntN(t.Width-1)
		return &ir.Binary{Op: ir.Concat, X: x(ir.Bits{Width: left, Signed: t.Signed}), Y: x(ir.Bits{Width: t.Width - left, Signed: g.IntN(2) == 0})}
	case choice == 4 && t == unsigned:
		low := g.IntN(100)
		return &ir.Slice{X: x(ir.Bits{Width: low + t.Width + g.IntN(40)}), High: low + t.Width - 1, Low: low}
	case choice == 5 && t == unsigned:
		return &ir.Binary{Op: pick(g, ir.Div, ir.Mod), X: x(t), Y: &ir.Binary{Op: ir.BitOr, X: x(t), Y: ir.Number(t, 1)}}
	case choice == 6:
		compared := g.bits()
		test := &ir.Binary{Op: pick(g, ir.Eq, ir.Ne, ir.Lt, ir.Le, ir.Gt, ir.Ge), X: x(compared), Y: x(compared)}
		return &ir.Mux{Cond: test, Then: x(t), Else: x(t)}
	default:
		return &ir.Binary{Op: pick(g, ir.Add, ir.Sub, ir.Mul, ir.AddSat, ir.SubSat, ir.BitAnd, ir.BitOr, ir.BitXor), X: x(t), Y: x(t)}
	}
}

// check runs the setup and compares e with want.
func (g *generator) check(t *testing.T, e ir.Expr, want *ir.Const) {
	t.Helper()
	c := machine.NewCompiler(&ir.Program{}, nil)
	setup, value := c.Control(&ir.Control{Body: g.setup}), c.Vector(e)
	if err := c.Err(); err != nil {
		t.Fatal(err)
	}
	f := c.Frames()()
	setup(f)
	if got := value(f); !slices.Equal(got, c.Constant(want)) {
		t.Fatalf("%#v of type %v is %x, want %x", e, e.Type(), bitvec.Big(got), want.Unsigned())
	}
}

func newGenerator(seed uint64) *generator {
	return &generator{Rand: rand.New(rand.NewPCG(seed, 7)), values: map[*ir.Var]*ir.Const{}}
}

// The front end folds constants with math/big, and shares no arithmetic with the machine.
func TestArithmeticAgreesWithConstantFolding(t *testing.T) {
	for seed := range uint64(20000) {
		g := newGenerator(seed)
		e := g.number(g.bits(), 3)
		want := ir.RewriteExpr(e, func(e ir.Expr) ir.Expr {
			if ref, ok := e.(*ir.Ref); ok {
				return g.values[ref.Var]
			}
			return ir.Fold(e)
		})
		g.check(t, e, want.(*ir.Const))
	}
}

func TestAssigningToASliceChangesOnlyItsBits(t *testing.T) {
	for seed := range uint64(2000) {
		g := newGenerator(seed)
		whole := g.bits()
		low := g.IntN(whole.Width)
		width := 1 + g.IntN(whole.Width-low)
		before, part := g.constant(whole), g.constant(ir.Bits{Width: width})
		variable := g.variable(before)
		g.setup = append(g.setup, &ir.Assign{Dst: &ir.Slice{X: variable, High: low + width - 1, Low: low}, Src: part})
		want := new(big.Int).Set(before.Unsigned())
		for i := range width {
			want.SetBit(want, low+i, part.Value.Bit(i))
		}
		g.check(t, variable, ir.NewConst(whole, want))
	}
}

func TestDivisionByZeroGivesZero(t *testing.T) {
	for _, of := range []ir.Bits{{Width: 8}, {Width: 100}} {
		for _, op := range []ir.Op{ir.Div, ir.Mod} {
			g := newGenerator(0)
			g.check(t, &ir.Binary{Op: op, X: g.variable(ir.Number(of, 5)), Y: g.variable(ir.Number(of, 0))}, ir.Number(of, 0))
		}
	}
}

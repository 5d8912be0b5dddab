package lower

import (
	"math/big"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// place emits the side effects of e and returns the place that it names.
func (l *lowerer) place(e syntax.Expr) ir.Expr {
	l.descend()
	defer l.ascend()
	switch e := e.(type) {
	case *syntax.Name:
		if value := l.lookup(l.info.Uses[e], e).value; value != nil {
			return value
		}
		l.refuse(e.Pos, "%s %q cannot be used as a value", l.info.Uses[e].Kind, e.Name)
	case *syntax.Member, *syntax.Index, *syntax.Slice, *syntax.PlusSlice:
		return l.selection(e, true)
	}
	return l.expr(e)
}

// selection lowers a field, an element or a slice, as a place or for its value.
func (l *lowerer) selection(e syntax.Expr, asPlace bool) ir.Expr {
	whole := l.expr
	if asPlace {
		whole = l.place
	}
	switch e := e.(type) {
	case *syntax.Member:
		return l.member(whole(e.X), e)
	case *syntax.Index:
		x := whole(e.X)
		mark := len(l.out)
		index := l.expr(e.Index)
		l.settle(operand{place: &x, mark: mark})
		return l.element(x, index)
	case *syntax.Slice:
		return l.slice(whole(e.X), l.smallNumber(e.High), l.smallNumber(e.Low), asPlace)
	default:
		return l.plusSlice(e.(*syntax.PlusSlice), whole, asPlace)
	}
}

func (l *lowerer) member(x ir.Expr, e *syntax.Member) ir.Expr {
	if record, ok := l.concrete(l.info.Exprs[e.X].Type).(*types.Record); ok {
		return ir.Fold(&ir.FieldRef{X: x, Field: x.Type().(*ir.Record).Fields[record.FieldIndex(e.Name)]})
	}
	kind, ok := map[string]ir.CursorKind{"next": ir.Next, "last": ir.Last, "lastIndex": ir.LastIndex}[e.Name]
	if !ok || !l.top.isParser {
		l.refuse(e.Pos, "%q has no value here", e.Name)
	}
	return &ir.Cursor{Stack: x, Kind: kind}
}

func (l *lowerer) element(x, index ir.Expr) ir.Expr {
	if c, ok := index.(*ir.Const); ok && inRange(x, c) {
		return ir.Element(x, int(c.Value.Int64()))
	}
	if _, ok := x.Type().(*ir.Stack); !ok {
		l.refuse(l.pos, "the index of a tuple or list must be a constant within its length")
	}
	index = l.sized(index)
	if ir.IsConstant(index) {
		// Only unrolling or inlining has made it a constant, maybe in code that never runs.
		index = l.save(index)
	}
	if ir.Root(x) == nil {
		x = l.save(x)
	}
	return &ir.Index{X: x, Index: index}
}

func inRange(x ir.Expr, index *ir.Const) bool {
	var size int
	switch t := x.Type().(type) {
	case *ir.Stack:
		size = t.Size
	case *ir.Tuple:
		size = len(t.Elements)
	}
	return index.Value.Sign() >= 0 && index.Value.Cmp(big.NewInt(int64(size))) < 0
}

func (l *lowerer) slice(x ir.Expr, high, low int, asPlace bool) ir.Expr {
	if x.Type() != ir.Integer {
		bits, ok := x.Type().(ir.Bits)
		if !ok && asPlace {
			l.refuse(l.pos, "only a slice of a bit<W> or an int<W> can be written; cast the whole value")
		}
		if !ok {
			x = l.convert(x, ir.Underlying(x.Type()))
			bits.Width = ir.Width(x.Type())
		}
		if low > high || high >= bits.Width {
			l.refuse(l.pos, "the slice [%d:%d] does not lie within %d bits", high, low, bits.Width)
		}
	}
	return ir.NewSlice(x, high, low)
}

func (l *lowerer) plusSlice(e *syntax.PlusSlice, whole func(syntax.Expr) ir.Expr, asPlace bool) ir.Expr {
	x := whole(e.X)
	mark := len(l.out)
	base, width := l.expr(e.Base), l.smallNumber(e.Width)
	l.settle(operand{place: &x, mark: mark})
	if low, ok := fixedStart(base); ok && (asPlace || low+width <= ir.Width(x.Type()) || x.Type() == ir.Integer) {
		return l.slice(x, low+width-1, low, asPlace)
	}
	if asPlace {
		l.refuse(e.Pos, "a slice whose start is not a constant can only be read or assigned to; pass a variable instead")
	}
	unsigned := l.convert(x, ir.Bits{Width: ir.Width(x.Type())})
	return l.convert(l.binary(ir.Shr, unsigned, base), ir.Bits{Width: width})
}

// fixedStart returns the number of a slice's lowest bit, if that is a constant.
func fixedStart(base ir.Expr) (int, bool) {
	c, ok := base.(*ir.Const)
	if !ok || !c.Value.IsUint64() || c.Value.Uint64() > types.MaxWidth {
		return 0, false
	}
	return int(c.Value.Int64()), true
}

package lower

import (
	"math/big"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// loop emits the iterations that unroll does. Within them, variables that hold
// constants are read as those constants, which is how a loop is seen to end.
func (l *lowerer) loop(unroll func()) {
	if l.known == nil {
		l.known = map[*ir.Var]*ir.Const{}
		l.learn(l.out)
		defer func() { l.known = nil }()
	}
	end := &label{name: "loop_ended"}
	l.region(end, func() {
		l.onBreak = end
		unroll()
	})
}

// iterate emits one run of a loop's body, and reports whether another may follow.
func (l *lowerer) iterate(loop syntax.Node, count int, body syntax.Stmt) bool {
	if count == MaxIterations {
		l.refuse(loop.Position(), "this loop cannot be shown to end within %d iterations; bound it by a constant", MaxIterations)
	}
	end := &label{name: "continued"}
	l.region(end, func() {
		l.onContinue = end
		l.stmt(body)
	})
	return !l.jumped()
}

// proceed leaves the loop unless cond holds, and reports whether it can hold.
func (l *lowerer) proceed(cond ir.Expr) bool {
	cond = ir.RewriteExpr(cond, decideByRange)
	if !ir.IsConstant(cond) {
		l.emit(&ir.If{At: l.at(), Cond: cond, Else: []ir.Stmt{l.jumpTo(l.onBreak)}})
	}
	return !isFalse(cond)
}

func (l *lowerer) forLoop(s *syntax.ForStmt) {
	l.stmts(s.Init)
	for count := 0; ; count++ {
		l.pos = s.Pos
		if s.Cond != nil && !l.proceed(l.expr(s.Cond)) || !l.iterate(s, count, s.Body) {
			return
		}
		l.stmts(s.Update)
	}
}

func (l *lowerer) forInLoop(s *syntax.ForInStmt) {
	variable := l.variable(s.Var)
	if span, ok := s.Collection.(*syntax.Binary); ok && span.Op == syntax.Range {
		l.rangeLoop(s, variable, span)
		return
	}
	collection := l.expr(s.Collection)
	if _, isList := collection.(*ir.Composite); isList {
		collection = l.keepValue(collection, l.appendReads(nil, collection))
	} else {
		collection = l.keepPlace(collection, l.appendReads(nil, collection))
	}
	for count, element := range ir.Parts(collection) {
		l.pos = s.Pos
		l.assign(variable, l.convert(element, variable.Type()))
		if !l.iterate(s, count, s.Body) {
			return
		}
	}
}

// rangeLoop unrolls "for (variable in low .. high)", whose bounds are read once.
func (l *lowerer) rangeLoop(s *syntax.ForInStmt, variable ir.Expr, span *syntax.Binary) {
	t, ok := ir.Underlying(variable.Type()).(ir.Bits)
	if !ok {
		l.refuse(s.Var.Pos, "a variable that runs through a range must be a bit<W> or an int<W>")
	}
	ends := l.exprs(span.X, span.Y)
	low, high := l.convert(ends[0], t), l.convert(ends[1], t)
	least, _ := valueRange(low)
	_, greatest := valueRange(high)
	bounds := l.keepValue(tupleOf([]ir.Expr{low, high}), l.appendReads(l.appendReads(nil, low), high))
	low, high = ir.Element(bounds, 0), ir.Element(bounds, 1)
	most := new(big.Int).Sub(greatest, least)
	value := low
	for count := 0; most.Cmp(big.NewInt(int64(count))) >= 0; count++ {
		l.pos = s.Pos
		// Comparing before the step keeps the last value of the type from wrapping around.
		more := ir.NewBinary(ir.Le, value, high)
		if count > 0 {
			more = ir.NewBinary(ir.Lt, value, high)
			value = ir.NewBinary(ir.Add, low, ir.NewConst(t, big.NewInt(int64(count))))
		}
		if !l.proceed(more) {
			return
		}
		l.assign(variable, l.convert(value, variable.Type()))
		if !l.iterate(s, count, s.Body) {
			return
		}
	}
}

// decideByRange folds a comparison that its operands' ranges decide, such as
// 255 < x for an x of 8 bits.
func decideByRange(e ir.Expr) ir.Expr {
	compare, ok := e.(*ir.Binary)
	if !ok {
		return ir.Fold(e)
	}
	x, y := compare.X, compare.Y
	switch compare.Op {
	case ir.Lt, ir.Le:
	case ir.Gt, ir.Ge:
		x, y = y, x
	default:
		return ir.Fold(e)
	}
	least, _ := valueRange(x)
	_, greatest := valueRange(y)
	if order := least.Cmp(greatest); order > 0 || order == 0 && (compare.Op == ir.Lt || compare.Op == ir.Gt) {
		return ir.Truth(false)
	}
	return e
}

// valueRange returns bounds on the value of e, whose type is Bits.
func valueRange(e ir.Expr) (least, greatest *big.Int) {
	t := e.Type().(ir.Bits)
	least, greatest = t.Bounds()
	switch e := e.(type) {
	case *ir.Const:
		return e.Value, e.Value
	case *ir.Cast:
		if _, ok := e.X.Type().(ir.Bits); ok {
			if low, high := valueRange(e.X); low.Cmp(least) >= 0 && high.Cmp(greatest) <= 0 {
				return low, high
			}
		}
	case *ir.Binary:
		if mask, ok := e.Y.(*ir.Const); ok && e.Op == ir.BitAnd && !t.Signed {
			return least, mask.Value
		}
	}
	return least, greatest
}

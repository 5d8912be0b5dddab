package lower

import (
	"math/big"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

func (l *lowerer) stmts(list []syntax.Stmt) {
	for _, s := range list {
		if l.jumped() {
			return
		}
		l.stmt(s)
	}
}

func (l *lowerer) stmt(s syntax.Stmt) {
	if s == nil {
		return
	}
	l.pos = s.Position()
	l.descend()
	defer l.ascend()
	switch s := s.(type) {
	case *syntax.BlockStmt:
		l.stmts(s.Stmts)
	case *syntax.VarDecl:
		if s.Value == nil {
			l.invalidate(l.variable(s))
		} else {
			l.store(l.variable(s), s.Value)
		}
	case *syntax.ConstDecl:
		l.declareConstant(s)
	case *syntax.AssignStmt:
		l.assignment(s)
	case *syntax.CallStmt:
		l.call(s.Call, false)
	case *syntax.IfStmt:
		l.ifStmt(s)
	case *syntax.SwitchStmt:
		l.switchStmt(s)
	case *syntax.ForStmt:
		l.loop(func() { l.forLoop(s) })
	case *syntax.ForInStmt:
		l.loop(func() { l.forInLoop(s) })
	default:
		l.transfer(s)
	}
}

// transfer lowers the statements that go elsewhere.
func (l *lowerer) transfer(s syntax.Stmt) {
	switch s := s.(type) {
	case *syntax.ReturnStmt:
		if call, ok := s.Value.(*syntax.Call); ok && l.result == nil {
			l.call(call, false)
		} else if s.Value != nil {
			l.store(l.result, s.Value)
		}
		l.emit(l.jumpTo(l.onReturn))
	case *syntax.BreakStmt:
		l.emit(l.jumpTo(l.onBreak))
	case *syntax.ContinueStmt:
		l.emit(l.jumpTo(l.onContinue))
	case *syntax.ExitStmt:
		l.emit(&ir.Exit{At: l.at()})
	}
}

func (l *lowerer) assignment(s *syntax.AssignStmt) {
	if slice, ok := s.Left.(*syntax.PlusSlice); ok {
		l.assignToMovingSlice(slice, s)
		return
	}
	l.assignTo(l.place(s.Left), s)
}

func (l *lowerer) assignTo(dst ir.Expr, s *syntax.AssignStmt) {
	if s.Op == syntax.Assign {
		l.store(dst, s.Right)
		return
	}
	old, mark := l.current(dst), len(l.out)
	right := l.expr(s.Right)
	l.settle(operand{place: &dst, value: &old, mark: mark})
	l.assign(dst, l.convert(l.compound(s.Op, old, right), dst.Type()))
}

func (l *lowerer) compound(op syntax.Kind, old, right ir.Expr) ir.Expr {
	old = l.convert(old, ir.Underlying(old.Type()))
	return l.binary(operators[op], old, l.convert(right, ir.Underlying(right.Type())))
}

// store evaluates e into dst, which has been evaluated.
func (l *lowerer) store(dst ir.Expr, e syntax.Expr) {
	if _, ok := e.(*syntax.Invalid); ok {
		l.invalidate(dst)
		return
	}
	mark := len(l.out)
	src := l.convert(l.expr(e), dst.Type())
	l.settle(operand{place: &dst, mark: mark})
	if _, isCall := e.(*syntax.Call); isCall && len(l.out) > mark && l.redirect(src, dst) {
		return
	}
	l.assign(dst, src)
}

// redirect makes the last statement leave its result in dst, if it is an extern's
// call that leaves it in the temporary variable result.
func (l *lowerer) redirect(result, dst ir.Expr) bool {
	last := l.out[len(l.out)-1:]
	var slot *ir.Expr
	switch s := last[0].(type) {
	case *ir.Call:
		slot = &s.Result
	case *ir.Lookahead:
		slot = &s.Dst
	}
	if slot == nil || *slot != result || l.dependsOn(dst, l.mentions(last)) {
		return false
	}
	*slot = dst
	delete(l.known, ir.Root(dst))
	return true
}

// assignToMovingSlice lowers x[base +: width] = right, by masking and shifting
// unless base is a constant.
func (l *lowerer) assignToMovingSlice(slice *syntax.PlusSlice, s *syntax.AssignStmt) {
	dst := l.place(slice.X)
	first := operand{place: &dst, mark: len(l.out)}
	base := l.expr(slice.Base)
	whole, part := ir.Bits{Width: ir.Width(dst.Type())}, ir.Bits{Width: l.smallNumber(slice.Width)}
	l.settle(first)
	if low, ok := fixedStart(base); ok && low+part.Width <= whole.Width {
		l.assignTo(l.slice(dst, low+part.Width-1, low, true), s)
		return
	}
	old := l.convert(l.binary(ir.Shr, l.convert(dst, whole), base), part)
	mark := len(l.out)
	right := l.expr(s.Right)
	l.settle(operand{place: &dst, value: &base, mark: mark}, operand{value: &old, mark: mark})
	if s.Op != syntax.Assign {
		right = l.compound(s.Op, old, right)
	}
	mask := l.binary(ir.Shl, l.convert(ir.NewConst(part, big.NewInt(-1)), whole), base)
	rest := l.binary(ir.BitAnd, l.convert(dst, whole), ir.NewUnary(ir.Complement, mask))
	l.assign(dst, l.convert(l.binary(ir.BitOr, rest, l.binary(ir.Shl, l.convert(right, whole), base)), dst.Type()))
}

func (l *lowerer) branch(s syntax.Stmt) []ir.Stmt { return l.capture(func() { l.stmt(s) }) }

func (l *lowerer) ifStmt(s *syntax.IfStmt) {
	if call, onHit := l.lookupTest(s.Cond); call != nil {
		apply := l.prepareApply(call)
		l.forget(apply)
		apply.Hit, apply.Miss = l.branch(s.Then), l.branch(s.Else)
		if !onHit {
			apply.Hit, apply.Miss = apply.Miss, apply.Hit
		}
		l.emit(apply)
		return
	}
	switch cond := l.expr(s.Cond); {
	case isTrue(cond):
		l.stmt(s.Then)
	case isFalse(cond):
		l.stmt(s.Else)
	default:
		l.emit(&ir.If{At: ir.At{Pos: s.Pos}, Cond: cond, Then: l.branch(s.Then), Else: l.branch(s.Else)})
	}
}

// forget drops what is known of the variables that a table's actions may change.
func (l *lowerer) forget(apply *ir.Apply) {
	if l.known != nil {
		l.learn([]ir.Stmt{apply})
	}
}

// lookupTest returns the application of a table if e tests just its outcome, and
// whether e holds on a hit.
func (l *lowerer) lookupTest(e syntax.Expr) (call *syntax.Call, onHit bool) {
	switch e := e.(type) {
	case *syntax.Unary:
		if e.Op == syntax.Not {
			call, onHit = l.lookupTest(e.X)
			return call, !onHit
		}
	case *syntax.Member:
		if call, ok := e.X.(*syntax.Call); ok && l.info.Calls[call].Kind == types.ApplyTable {
			return call, e.Name == "hit"
		}
	}
	return nil, false
}

// lookupResult lowers table.apply().hit or .miss as a value.
func (l *lowerer) lookupResult(e *syntax.Member) ir.Expr {
	call, onHit := l.lookupTest(e)
	if call == nil || e.Name == "action_run" {
		l.refuse(e.Pos, "%q can be used only directly on a table's apply(), and action_run only in a switch", e.Name)
	}
	apply := l.prepareApply(call)
	result := l.local(apply.Table.Name+"_"+e.Name, ir.Bool)
	apply.Hit = []ir.Stmt{&ir.Assign{At: l.at(), Dst: result, Src: ir.Truth(onHit)}}
	apply.Miss = []ir.Stmt{&ir.Assign{At: l.at(), Dst: result, Src: ir.Truth(!onHit)}}
	l.emit(apply)
	return result
}

// arm is the labels of a switch that lead to one body, which may be nil.
type arm struct {
	labels    []syntax.Expr
	isDefault bool
	body      syntax.Stmt
}

func arms(s *syntax.SwitchStmt) []arm {
	var all []arm
	var open arm
	for i, c := range s.Cases {
		if _, ok := c.Label.(*syntax.DontCare); ok {
			open.isDefault = true
		} else {
			open.labels = append(open.labels, c.Label)
		}
		if c.Body != nil {
			open.body = c.Body
		}
		if c.Body != nil || i == len(s.Cases)-1 {
			all, open = append(all, open), arm{}
		}
	}
	return all
}

func (l *lowerer) switchStmt(s *syntax.SwitchStmt) {
	if call, _ := l.lookupTest(s.Tag); call != nil && s.Tag.(*syntax.Member).Name == "action_run" {
		l.switchOnAction(call, arms(s))
		return
	}
	lowered := &ir.Switch{At: l.at(), X: l.expr(s.Tag)}
	for _, a := range arms(s) {
		var values []ir.Expr
		for _, label := range a.labels {
			values = append(values, l.convert(l.constant(label, "a switch's label"), lowered.X.Type()))
		}
		switch {
		case ir.IsConstant(lowered.X) && (a.isDefault || containsValue(values, lowered.X)):
			l.stmt(a.body)
			return
		case ir.IsConstant(lowered.X):
		case a.isDefault:
			lowered.Default = l.branch(a.body)
		default:
			lowered.Cases = append(lowered.Cases, ir.SwitchCase{Values: values, Body: l.branch(a.body)})
		}
	}
	if l.inAction || l.top.isParser {
		l.emit(l.ifChain(lowered)...)
	} else if !ir.IsConstant(lowered.X) {
		l.emit(lowered)
	}
}

func containsValue(values []ir.Expr, x ir.Expr) bool {
	return slices.ContainsFunc(values, func(value ir.Expr) bool { return ir.Equal(value, x) })
}

// ifChain returns conditionals that do what s does, where no Switch may stand.
func (l *lowerer) ifChain(s *ir.Switch) []ir.Stmt {
	if len(s.Cases) > 0 && ir.Root(s.X) == nil {
		s.X = l.save(s.X)
	}
	chain := s.Default
	for _, c := range slices.Backward(s.Cases) {
		chain = []ir.Stmt{&ir.If{At: s.At, Cond: equalsAny(s.X, c.Values), Then: c.Body, Else: chain}}
	}
	return chain
}

// equalsAny returns a balanced test, which stays shallow however many values there are.
func equalsAny(x ir.Expr, values []ir.Expr) ir.Expr {
	if len(values) == 1 {
		return ir.NewBinary(ir.Eq, x, values[0])
	}
	half := (len(values) + 1) / 2
	return ir.NewBinary(ir.Or, equalsAny(x, values[:half]), equalsAny(x, values[half:]))
}

func (l *lowerer) switchOnAction(call *syntax.Call, all []arm) {
	t := l.tableOf(call)
	apply := l.prepareApply(call)
	l.forget(apply)
	for _, a := range all {
		if a.isDefault {
			apply.Default = l.branch(a.body)
			continue
		}
		branch := ir.ActionCase{Body: l.branch(a.body)}
		for _, label := range a.labels {
			branch.Actions = append(branch.Actions, l.listedAction(t, l.info.Uses[label], label))
		}
		apply.Cases = append(apply.Cases, branch)
	}
	l.emit(apply)
}

package lower

import (
	"cmp"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// call emits a call. It returns the result if that is wanted.
func (l *lowerer) call(e *syntax.Call, wanted bool) ir.Expr {
	call := l.info.Calls[e]
	var result ir.Expr
	switch call.Kind {
	case types.CallFunction:
		result = l.callFunction(call)
	case types.CallExternFunction, types.CallMethod:
		result = l.callExtern(e, wanted)
	case types.CallAction:
		l.callAction(call, e)
	case types.ApplyTable:
		l.emit(l.prepareApply(e))
	case types.ApplyBlock:
		l.applyBlock(l.static(call.Receiver).instance, call)
	case types.ApplyDirect:
		l.applyBlock(l.directInstance(e), call)
	case types.IsValid:
		result = ir.Fold(&ir.IsValid{X: l.expr(call.Receiver)})
	case types.SetValid:
		l.emit(&ir.SetValid{At: l.at(), Header: l.receiver(call), Valid: true})
	case types.SetInvalid:
		l.invalidate(l.receiver(call))
	case types.PushFront, types.PopFront:
		stack := l.receiver(call)
		l.emit(&ir.Shift{At: l.at(), Stack: stack, Push: call.Kind == types.PushFront, Count: l.smallNumber(call.Args[0].Value)})
	case types.StaticAssert:
		result = l.staticAssert(call)
	default:
		result = l.size(e)
	}
	if wanted && result == nil {
		l.refuse(e.Pos, "this call has no value at run time")
	}
	return result
}

func (l *lowerer) staticAssert(call *types.Call) ir.Expr {
	holds := l.constant(call.Args[0].Value, "the condition of static_assert")
	switch {
	case isTrue(holds):
	case len(call.Args) > 1:
		l.refuse(l.pos, "static_assert failed: %s", l.constant(call.Args[1].Value, "a message").(*ir.Text).Value)
	default:
		l.refuse(l.pos, "static_assert failed")
	}
	return holds
}

// size lowers minSizeInBits and its kin, where the type is a type parameter's.
func (l *lowerer) size(e *syntax.Call) ir.Expr {
	value, err := l.info.Eval(e, types.Env{Types: l.scope.typeArgs})
	if err != nil {
		panic(err)
	}
	if value == nil {
		return nil
	}
	return l.typedValue(l.info.Exprs[e].Converted, value)
}

// receiver returns the place that a built-in method changes.
func (l *lowerer) receiver(call *types.Call) ir.Expr {
	x := l.place(call.Receiver)
	if ir.Root(x) == nil {
		return l.save(x)
	}
	return x
}

// argument is an evaluated argument.
type argument struct {
	param     *types.Object
	direction ir.Direction
	// value is what is copied in, and place is where the result is copied to.
	value, place ir.Expr
	// object is set instead for what is no data: an extern, a parser or a control.
	object *binding
}

// arguments evaluates arguments in the order in which they are written. One that
// is absent has neither value, place nor object.
func (l *lowerer) arguments(list []types.Arg) []argument {
	order := make([]int, len(list))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(list[a].Order, list[b].Order) })
	args := make([]argument, len(list))
	var operands []operand
	for _, i := range order {
		args[i] = l.argument(list[i])
		operands = append(operands, operand{value: &args[i].value, place: &args[i].place, mark: len(l.out)})
	}
	l.settle(operands...)
	return args
}

func (l *lowerer) argument(arg types.Arg) argument {
	l.spend(nodeCost)
	result := argument{param: arg.Param, direction: direction(arg.Param)}
	switch _, discarded := arg.Value.(*syntax.DontCare); {
	case arg.Value == nil:
	case discarded:
		result.place = l.local("unused", l.typ(arg.Type))
	case isStatic(l.concrete(arg.Type)):
		result.object = new(l.static(arg.Value))
	case isWritten(result.direction):
		result.place = l.place(arg.Value)
		if result.direction == ir.InOut {
			result.value = result.place
		}
	default:
		result.value = l.adapt(l.expr(arg.Value), arg.Type)
	}
	return result
}

// stale reports whether an inout argument was changed after its value was taken.
func (a argument) stale() bool { return a.direction == ir.InOut && !ir.Equal(a.value, a.place) }

// placesOf returns the places that the arguments other than args[skip] write.
func (l *lowerer) placesOf(args []argument, skip int) places {
	l.spend(len(args))
	var written places
	for i, arg := range args {
		if arg.place != nil && i != skip {
			written = append(written, arg.place)
		}
	}
	return written
}

// pin makes each written argument name the same place after the places in
// changing have been written.
func (l *lowerer) pin(args []argument, changing places) {
	for i := range args {
		arg := &args[i]
		if arg.place == nil {
			continue
		}
		fresh := arg.direction == ir.InOut && !arg.stale()
		arg.place = l.keepPlace(arg.place, changing)
		if fresh {
			arg.value = arg.place
		}
	}
}

func (l *lowerer) callExtern(e *syntax.Call, wanted bool) ir.Expr {
	call := l.info.Calls[e]
	lowered := &ir.Call{At: l.at(), Name: call.Callee.Name, TypeArgs: l.typeList(call.TypeArgs)}
	if call.Kind == types.CallMethod {
		lowered.Object = l.expr(call.Receiver)
		l.effectless[coreName(lowered)] = call.Callee.Decl.(*syntax.FunctionDecl).Annotations.Has("noSideEffects")
	} else if len(e.TypeArgs) == 1 {
		if typedef := l.typedefOf(e.TypeArgs[0]); typedef != nil {
			lowered.Alias = l.controlPlaneName("", &typedef.Named)
		}
	}
	args := l.arguments(l.present(call))
	l.pin(args, l.placesOf(args, -1))
	var copyOuts []ir.Stmt
	for i, arg := range args {
		var value ir.Expr
		switch {
		case arg.object != nil:
			if value = arg.object.value; value == nil {
				l.refuse(l.pos, "a parser or control cannot be passed to the extern %s", lowered.Name)
			}
		case arg.place == nil:
			value = arg.value
		case arg.stale() || l.overlaps(arg.place, l.placesOf(args, i)):
			value = l.local(arg.param.Name, arg.place.Type())
			if arg.value != nil {
				l.assign(value, arg.value)
			}
			copyOuts = append(copyOuts, &ir.Assign{At: l.at(), Dst: arg.place, Src: value})
		default:
			value = arg.place
		}
		lowered.Args = append(lowered.Args, ir.Arg{Direction: arg.direction, Value: value})
	}
	if result := l.concrete(call.Result); result != types.Void && (wanted || coreName(lowered) == "packet_in.lookahead") {
		lowered.Result = l.local("tmp", l.typ(result))
	}
	l.emit(l.coreStatement(lowered))
	l.emit(copyOuts...)
	return lowered.Result
}

// coreName returns "type.method", or a function's name.
func coreName(call *ir.Call) string {
	if call.Object == nil {
		return call.Name
	}
	return call.Object.Type().(*ir.Extern).Name + "." + call.Name
}

// coreStatement returns the statement of its own that a call to core.p4 has, or else call.
func (l *lowerer) coreStatement(call *ir.Call) ir.Stmt {
	var args [2]ir.Expr
	for i := range min(len(args), len(call.Args)) {
		args[i] = call.Args[i].Value
	}
	var s ir.Stmt
	name := coreName(call)
	switch {
	case name == "packet_in.extract" && args[0] != nil:
		if !ir.IsRecord(args[0].Type(), ir.Header) {
			l.refuse(l.pos, "only a header can be extracted")
		}
		s = &ir.Extract{At: call.At, Header: args[0], VarbitWidth: args[1]}
	case name == "packet_in.lookahead" && call.Result != nil:
		s = &ir.Lookahead{At: call.At, Dst: call.Result}
	case name == "packet_in.advance" && args[0] != nil:
		s = &ir.Advance{At: call.At, Bits: args[0]}
	case name == "verify" && args[1] != nil:
		s = &ir.Verify{At: call.At, Cond: args[0], Error: args[1]}
	case name == "packet_out.emit" && args[0] != nil:
		if !ir.IsAggregate(args[0].Type()) {
			l.refuse(l.pos, "only headers, and stacks, unions and structs of them, can be emitted")
		}
		s = &ir.Emit{At: call.At, X: args[0]}
	default:
		return call
	}
	if _, isEmit := s.(*ir.Emit); isEmit == l.top.isParser {
		l.refuse(l.pos, "%s cannot be called in this kind of block", name)
	}
	return s
}

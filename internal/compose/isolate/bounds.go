package isolate

import (
	"math/big"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// GuardExpressions makes safe what can abort a device: an index beyond a stack,
// the last element of an empty stack, and division by zero. Such a read gives
// zero and such a write does nothing. It may leave conditionals in parser states.
func GuardExpressions(program *ir.Program) {
	ir.Rewriter{Stmt: guardStatement}.Block(program.Main)
	for _, parser := range blocksOf[*ir.Parser](program) {
		for _, state := range parser.States {
			for i, key := range state.Keys {
				state.Keys[i] = guardRead(key)
			}
			guardLast(state)
		}
	}
	for _, control := range blocksOf[*ir.Control](program) {
		for _, table := range control.Tables {
			for _, key := range table.Keys {
				key.Expr = guardRead(key.Expr)
			}
		}
	}
}

// NeedsGuard reports whether GuardExpressions would put a condition into e.
func NeedsGuard(e ir.Expr) bool { return !ir.Equal(e, guardRead(e)) }

func guardStatement(s ir.Stmt) []ir.Stmt {
	var writable ir.Expr = ir.Truth(true)
	for _, slot := range ir.Slots(s) {
		if slot.Direction == ir.In {
			*slot.Expr = guardRead(*slot.Expr)
			continue
		}
		place, exists := guardPlace(*slot.Expr, false)
		*slot.Expr, writable = place, both(writable, exists)
	}
	if extract, ok := s.(*ir.Extract); ok && !isTrue(writable) {
		// The header has nowhere to go, but is taken from the packet all the same.
		bits := ir.Expr(ir.Number(ir.Bits{Width: 32}, int64(FixedWidth(extract.Header))))
		if extract.VarbitWidth != nil {
			bits = ir.NewBinary(ir.Add, bits, extract.VarbitWidth)
		}
		return []ir.Stmt{&ir.If{At: extract.At, Cond: writable, Then: []ir.Stmt{s}, Else: []ir.Stmt{&ir.Advance{At: extract.At, Bits: bits}}}}
	}
	return When(s, writable, s)
}

// guardRead returns an expression that is e wherever that has a value.
func guardRead(e ir.Expr) ir.Expr {
	if valid, ok := e.(*ir.IsValid); ok {
		header, exists := guardPlace(valid.X, false)
		return choose(exists, &ir.IsValid{X: header}, ir.Truth(false))
	}
	if ir.Container(e) != nil {
		zero := Zero(e.Type())
		// No expression chooses between aggregates, so their index is chosen instead.
		place, exists := guardPlace(e, zero == nil)
		if zero == nil {
			return place
		}
		return choose(exists, place, zero)
	}
	operands := slices.Clone(ir.Operands(e))
	for i := range operands {
		operands[i] = guardRead(operands[i])
	}
	e = ir.WithOperands(e, operands)
	if binary, ok := e.(*ir.Binary); ok && (binary.Op == ir.Div || binary.Op == ir.Mod) {
		zero := ir.Number(binary.Type(), 0)
		return choose(ir.NewBinary(ir.Ne, binary.Y, zero), e, zero)
	}
	return e
}

// choose is never folded into &&, of which BMv2 evaluates both sides.
func choose(cond, then, otherwise ir.Expr) ir.Expr {
	if isTrue(cond) {
		return then
	}
	return &ir.Mux{Cond: cond, Then: then, Else: otherwise}
}

// guardPlace guards what a selection reads on its way, and returns it with the
// condition under which it exists. With clamp, a bad index selects element 0.
func guardPlace(e ir.Expr, clamp bool) (place, exists ir.Expr) {
	container := ir.Container(e)
	if container == nil {
		return guardRead(e), ir.Truth(true)
	}
	operands := slices.Clone(ir.Operands(e))
	operands[0], exists = guardPlace(container, clamp)
	if index, ok := e.(*ir.Index); ok {
		if stack, ok := container.Type().(*ir.Stack); ok {
			position := guardRead(index.Index)
			inRange := InRange(position, big.NewInt(int64(stack.Size)))
			if clamp {
				position = choose(inRange, position, ir.Number(position.Type(), 0))
			}
			operands[1], exists = position, both(exists, inRange)
		}
	}
	return ir.WithOperands(e, operands), exists
}

// guardLast checks that a stack has an element before a state reads its last
// one, unless the state has just extracted one.
func guardLast(state *ir.State) {
	var body []ir.Stmt
	var filled []ir.Expr
	check := func(at ir.At, e ir.Expr) {
		eachCursor(e, ir.Last, func(stack ir.Expr) {
			if slices.ContainsFunc(filled, func(known ir.Expr) bool { return ir.Equal(known, stack) }) {
				return
			}
			size := big.NewInt(int64(stack.Type().(*ir.Stack).Size))
			cond := InRange(&ir.Cursor{Stack: stack, Kind: ir.LastIndex}, size)
			body = append(body, &ir.Verify{At: at, Cond: cond, Error: coreError("StackOutOfBounds")})
			filled = append(filled, stack)
		})
	}
	for _, s := range state.Body {
		ir.Walk([]ir.Stmt{s}, func(inner ir.Stmt) bool {
			for _, slot := range ir.Slots(inner) {
				check(ir.At{Pos: s.Position()}, *slot.Expr)
			}
			return true
		})
		body = append(body, s)
		if extract, ok := s.(*ir.Extract); ok {
			eachCursor(extract.Header, ir.Next, func(stack ir.Expr) { filled = append(filled, stack) })
		} else if !keepsCursors(s) {
			filled = nil
		}
	}
	for _, key := range state.Keys {
		check(ir.At{Pos: state.Pos}, key)
	}
	state.Body = body
}

// keepsCursors reports whether s surely empties no stack.
func keepsCursors(s ir.Stmt) bool {
	switch s := s.(type) {
	case *ir.Verify, *ir.Advance:
		return true
	case *ir.Assign:
		return !ir.IsAggregate(s.Dst.Type())
	default:
		return false
	}
}

func eachCursor(e ir.Expr, kind ir.CursorKind, visit func(stack ir.Expr)) {
	ir.WalkExpr(e, func(e ir.Expr) bool {
		if cursor, ok := e.(*ir.Cursor); ok && cursor.Kind == kind {
			visit(cursor.Stack)
		}
		return true
	})
}

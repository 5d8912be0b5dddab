package isolate

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// MaxIdleRounds is how often a parser may go round loops that consume nothing
// before it ends with error.ParserTimeout. The packet's length bounds all others.
const MaxIdleRounds = 1024

// BoundLoops puts a count on each parser loop that may consume no input.
func BoundLoops(program *ir.Program, space Space) {
	for _, parser := range blocksOf[*ir.Parser](program) {
		heads := idleLoopHeads(parser)
		if len(heads) == 0 {
			continue
		}
		count := ir.Bits{Width: 16}
		rounds := addLocal(&parser.Scope, space.Identifier("rounds"), count)
		for _, head := range heads {
			at := ir.At{Pos: head.Pos}
			head.Body = slices.Insert(head.Body, 0, []ir.Stmt{
				&ir.Verify{At: at, Cond: ir.NewBinary(ir.Lt, rounds, ir.Number(count, MaxIdleRounds)), Error: coreError("ParserTimeout")},
				&ir.Assign{At: at, Dst: rounds, Src: ir.NewBinary(ir.Add, rounds, ir.Number(count, 1))},
			}...)
		}
		// The start state may itself lie on a loop, so the count starts before it.
		parser.States = slices.Insert(parser.States, 0, &ir.State{
			Decl:  ir.Decl{Name: space.Identifier("count_rounds")},
			Body:  []ir.Stmt{&ir.Assign{Dst: rounds, Src: ir.Number(count, 0)}},
			Cases: []ir.Transition{{Next: parser.States[0]}},
		})
	}
}

// idleLoopHeads returns states such that each cycle of states that may consume
// nothing has one: the targets of a depth-first search's back edges.
func idleLoopHeads(parser *ir.Parser) []*ir.State {
	var heads []*ir.State
	seen, open := map[*ir.State]bool{}, map[*ir.State]bool{}
	var visit func(*ir.State)
	visit = func(state *ir.State) {
		if open[state] && !slices.Contains(heads, state) {
			heads = append(heads, state)
		}
		if seen[state] || slices.ContainsFunc(state.Body, consumes) {
			return
		}
		seen[state], open[state] = true, true
		for _, c := range state.Cases {
			visit(c.Next)
		}
		open[state] = false
	}
	for _, state := range parser.States {
		visit(state)
	}
	return heads
}

// consumes reports whether s takes at least a byte of the packet or ends parsing.
func consumes(s ir.Stmt) bool {
	switch s := s.(type) {
	case *ir.Extract:
		return FixedWidth(s.Header) >= 8
	case *ir.Advance:
		bits, ok := s.Bits.(*ir.Const)
		return ok && bits.Value.Int64() >= 8
	default:
		return false
	}
}

// FixedWidth returns the bits of a header without those of its varbit field.
func FixedWidth(header ir.Expr) int {
	width := 0
	for _, part := range ir.Parts(header) {
		if _, varies := part.Type().(ir.Varbit); !varies {
			width += ir.Width(part.Type())
		}
	}
	return width
}

// SplitStates turns the conditionals that other passes have left in parser states
// into transitions, as the lowered form demands.
func SplitStates(program *ir.Program) {
	for _, parser := range blocksOf[*ir.Parser](program) {
		for i := 0; i < len(parser.States); i++ {
			parser.States = slices.Insert(parser.States, i+1, split(parser.States[i])...)
		}
	}
}

// split ends a state at its first conditional, and returns the states that follow.
func split(state *ir.State) []*ir.State {
	for i, s := range state.Body {
		branch, ok := s.(*ir.If)
		if !ok {
			continue
		}
		part := func(suffix string, body []ir.Stmt) *ir.State {
			return &ir.State{Decl: ir.Decl{Name: state.Name + suffix, Pos: branch.Pos}, Body: body}
		}
		rest := part("_rest", state.Body[i+1:])
		rest.Keys, rest.Cases = state.Keys, state.Cases
		var added []*ir.State
		enter := func(suffix string, body []ir.Stmt) *ir.State {
			if len(body) == 0 {
				return rest
			}
			arm := part(suffix, body)
			arm.Cases = []ir.Transition{{Next: rest}}
			added = append(added, arm)
			return arm
		}
		state.Body, state.Keys = slices.Clip(state.Body[:i]), []ir.Expr{branch.Cond}
		state.Cases = []ir.Transition{
			{Sets: []ir.KeySet{{Kind: ir.Value, A: ir.Truth(true)}}, Next: enter("_then", branch.Then)},
			{Next: enter("_else", branch.Else)},
		}
		return append(added, rest)
	}
	return nil
}

package lower

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// enter runs a parser's states from start. The statements after it go into
// accept. It lasts until the bodies of states are split.
type enter struct {
	ir.At
	start, accept *ir.State
}

func (l *lowerer) newState(decl ir.Decl) *ir.State {
	l.spend(4 * nodeCost)
	state := &ir.State{Decl: decl}
	l.top.states = append(l.top.states, state)
	return state
}

func (l *lowerer) auxiliaryState(name string) *ir.State {
	state := l.newState(ir.Decl{Name: name, Pos: l.pos})
	l.top.auxiliary[state] = true
	return state
}

// states lowers the states of a parser that its start state leads to, and returns that.
func (l *lowerer) states(decl *syntax.ParserDecl, accept *ir.State) *ir.State {
	written := map[string]*syntax.State{}
	lowered := map[string]*ir.State{"accept": accept, "reject": ir.Reject}
	for _, state := range decl.States {
		written[state.Name.Name] = state
		lowered[state.Name.Name] = l.newState(l.decl(&state.Named))
		if !l.scope.owner.isTop {
			lowered[state.Name.Name].Name = decl.Name.Name + "_" + state.Name.Name
		}
	}
	var queue []*syntax.State
	reach := func(name string) *ir.State {
		if written[name] != nil {
			queue = append(queue, written[name])
			delete(written, name)
		}
		return lowered[name]
	}
	start := reach("start")
	l.top.auxiliary[start] = true
	for i := 0; i < len(queue); i++ {
		state := lowered[queue[i].Name.Name]
		state.Body = l.detached(l.scope, func() {
			l.stmts(queue[i].Stmts)
			l.transition(state, queue[i], reach)
		})
	}
	return start
}

func (l *lowerer) transition(state *ir.State, written *syntax.State, reach func(string) *ir.State) {
	if written.Select == nil {
		next := ir.Reject
		if written.Next != nil {
			next = reach(written.Next.Name)
		}
		goTo(state, next)
		return
	}
	l.pos = written.Select.Pos
	keys := l.exprs(written.Select.Exprs...)
	for i, key := range keys {
		if key.Type() == ir.Integer {
			keys[i] = l.convert(key, ir.Bits{Width: 64, Signed: true})
		}
	}
	state.Keys = l.scalars(keys...)
	for _, c := range written.Select.Cases {
		lowered := ir.Transition{Next: reach(c.Next.Name)}
		if len(c.Keyset.Elems) == 1 {
			lowered.ValueSet = l.valueSetOf(c.Keyset.Elems[0])
		}
		if lowered.ValueSet == nil {
			lowered.Sets = l.keySets(c.Keyset, keys)
		} else if l.spend(len(l.top.valueSets)); !slices.Contains(l.top.valueSets, lowered.ValueSet) {
			l.top.valueSets = append(l.top.valueSets, lowered.ValueSet)
		}
		state.Cases = append(state.Cases, lowered)
	}
	if len(state.Keys) == 0 {
		state.Keys = []ir.Expr{ir.Truth(true)}
	}
}

func goTo(state, next *ir.State) { state.Keys, state.Cases = nil, []ir.Transition{{Next: next}} }

// successor returns the state that always follows state, or nil.
func successor(state *ir.State) *ir.State {
	if len(state.Keys) > 0 || len(state.Cases) == 0 {
		return nil
	}
	return state.Cases[0].Next
}

func (l *lowerer) finishParser(p *ir.Parser) *ir.Parser {
	// The statements so far end by entering the parser's own start state.
	start := l.out[len(l.out)-1].(*enter).start
	entry := l.newState(ir.Decl{Name: "start", Pos: start.Pos})
	entry.Body = l.out[:len(l.out)-1]
	goTo(entry, start)
	p.States, p.ValueSets = l.top.states, l.top.valueSets
	ir.Rewriter{Expr: l.substitution(l.directParameters())}.Block(p)
	l.simplify(p)
	// A state that a sub-parser accepts into gets its statements here, already split.
	for _, state := range slices.DeleteFunc(slices.Clone(p.States), func(state *ir.State) bool { return len(state.Body) == 0 }) {
		l.splitState(state)
	}
	for _, state := range l.top.states {
		foldSelect(state)
	}
	if len(entry.Body) == 0 && successor(entry) == start {
		entry = start
	}
	delete(l.top.auxiliary, entry)
	p.States = l.mergeStates(entry)
	l.completeScope(p)
	return p
}

// splitState turns the conditionals and sub-parsers in a state's body into states.
func (l *lowerer) splitState(state *ir.State) {
	body, keys, cases := state.Body, state.Keys, state.Cases
	state.Body, l.pos = nil, state.Pos
	last := l.split(state, state.Name, body)
	last.Keys, last.Cases = keys, cases
}

// split appends body to state, and returns the state in which it ends.
func (l *lowerer) split(state *ir.State, name string, body []ir.Stmt) *ir.State {
	for _, s := range body {
		switch s := s.(type) {
		case *enter:
			goTo(state, s.start)
			state = s.accept
			state.Name = name + "_resume"
		case *ir.If:
			l.pos = s.Pos
			then, otherwise := l.auxiliaryState(name+"_true"), l.auxiliaryState(name+"_false")
			state.Keys = []ir.Expr{s.Cond}
			state.Cases = []ir.Transition{{Sets: []ir.KeySet{{Kind: ir.Value, A: ir.Truth(true)}}, Next: then}, {Next: otherwise}}
			state = l.auxiliaryState(name + "_join")
			goTo(l.split(then, name, s.Then), state)
			goTo(l.split(otherwise, name, s.Else), state)
		default:
			state.Body = append(state.Body, s)
		}
	}
	return state
}

// foldSelect drops the cases that cannot be taken, and keys that nothing depends on.
func foldSelect(state *ir.State) {
	var cases []ir.Transition
	for _, c := range state.Cases {
		possible, certain := true, c.ValueSet == nil
		for i, set := range c.Sets {
			if ir.IsConstant(state.Keys[i]) {
				possible = possible && holds(set, state.Keys[i])
			} else {
				certain = certain && set.Kind == ir.Any
			}
		}
		if !possible {
			continue
		}
		if certain {
			cases = append(cases, ir.Transition{Next: c.Next})
			if len(cases) == 1 {
				state.Keys = nil
			}
			break
		}
		cases = append(cases, c)
	}
	state.Cases = cases
}

// bypass returns the first state from state on that does something.
func (l *lowerer) bypass(state *ir.State) *ir.State {
	// The count ends a circle of empty states.
	for range l.top.states {
		next := successor(state)
		if !l.top.auxiliary[state] || len(state.Body) > 0 || next == nil {
			break
		}
		l.spend(1)
		state = next
	}
	return state
}

// mergeStates returns the states that can be reached, start first, with each
// auxiliary one that only one state leads to merged into that.
func (l *lowerer) mergeStates(start *ir.State) []*ir.State {
	entrances := map[*ir.State]int{start: 1, ir.Accept: 2, ir.Reject: 2}
	for queue := []*ir.State{start}; len(queue) > 0; queue = queue[1:] {
		for i := range queue[0].Cases {
			c := &queue[0].Cases[i]
			c.Next = l.bypass(c.Next)
			if entrances[c.Next]++; entrances[c.Next] == 1 {
				queue = append(queue, c.Next)
			}
		}
	}
	states := append([]*ir.State{start}, slices.DeleteFunc(slices.Clone(l.top.states), func(s *ir.State) bool { return s == start })...)
	for _, state := range states {
		for next := successor(state); entrances[state] > 0 && l.top.auxiliary[next] && entrances[next] == 1; next = successor(state) {
			l.spend(len(next.Body))
			state.Body, state.Keys, state.Cases = append(state.Body, next.Body...), next.Keys, next.Cases
			state.Annotations = append(state.Annotations, next.Annotations...)
			entrances[next] = 0
		}
	}
	return slices.DeleteFunc(states, func(state *ir.State) bool { return entrances[state] == 0 })
}

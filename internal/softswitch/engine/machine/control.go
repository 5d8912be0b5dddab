package machine

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// Control compiles a control's body, and has the Target compile all its tables.
func (c *Compiler) Control(control *ir.Control) Step {
	for _, t := range control.Tables {
		c.table(t)
	}
	return c.block(control.Body)
}

func (c *Compiler) block(body []ir.Stmt) Step {
	steps := make([]Step, 1, 1+len(body))
	mark := c.Track(func() {
		for len(body) > 0 {
			if pos := body[0].Position(); pos.IsValid() {
				c.pos = pos
			}
			step, used := c.emits(body)
			if used == 0 {
				step, used = c.statement(body[0]), 1
			}
			steps, body = append(steps, step), body[used:]
		}
	})
	steps[0] = mark
	return sequence(steps...)
}

func (c *Compiler) statement(s ir.Stmt) Step {
	switch s := s.(type) {
	case *ir.Assign:
		return c.assign(s)
	case *ir.If:
		return c.conditional(s)
	case *ir.Switch:
		return c.dispatch(s)
	case *ir.Apply:
		return c.apply(s)
	case *ir.CallAction:
		return c.callAction(s)
	case *ir.Call:
		return c.call(s)
	case *ir.SetValid:
		return c.setValid(s.Header, s.Valid)
	case *ir.Shift:
		return c.shift(s)
	case *ir.Exit:
		return func(*Frame) bool { return false }
	case *ir.Extract:
		return c.extract(s)
	case *ir.Lookahead:
		return c.lookahead(s)
	case *ir.Advance:
		return c.advance(s)
	case *ir.Verify:
		return c.verify(s)
	}
	c.Refuse("the software switch cannot run a statement of kind %T", s)
	return nil
}

func (c *Compiler) call(s *ir.Call) Step {
	step := c.target.Call(s)
	if step == nil {
		return nil
	}
	return func(f *Frame) bool {
		if f.Trace != nil {
			f.Trace(Event{Call: s})
		}
		return step(f) && !f.failed
	}
}

func (c *Compiler) conditional(s *ir.If) Step {
	condition, then := c.Test(s.Cond), c.block(s.Then)
	if len(s.Else) == 0 {
		return func(f *Frame) bool { return !condition(f) || then(f) }
	}
	return choose(condition, then, c.block(s.Else))
}

func (c *Compiler) dispatch(s *ir.Switch) Step {
	var labels [][]ir.KeySet
	var branches []Step
	for _, branch := range s.Cases {
		body := c.block(branch.Body)
		for _, value := range branch.Values {
			labels, branches = append(labels, []ir.KeySet{{Kind: ir.Value, A: value}}), append(branches, body)
		}
	}
	branches = append(branches, c.block(s.Default))
	pick := c.selector([]ir.Expr{s.X}, labels, nil)
	return func(f *Frame) bool { return branches[pick(f)](f) }
}

// action is a compiled action, whose parameters lie side by side from data on.
type action struct {
	source *ir.Action
	data   int
	leaves []Leaf
	body   Step
}

func (c *Compiler) action(a *ir.Action) *action {
	if compiled, ok := c.actions[a]; ok {
		return compiled
	}
	size := 0
	for _, param := range a.Params {
		size += c.shape(param.Type).size
	}
	compiled := &action{source: a, data: c.Reserve(size)}
	address := compiled.data
	for _, param := range a.Params {
		c.address[param] = address
		compiled.leaves = c.appendLeaves(compiled.leaves, param.Type, address, noHeader)
		address += c.shape(param.Type).size
	}
	compiled.body = c.block(a.Body)
	c.actions[a] = compiled
	return compiled
}

// describe adds the action and its present data to an event.
func (a *action) describe(f *Frame, event Event) Event {
	event.Action = a.source
	for _, leaf := range a.leaves {
		event.Data = append(event.Data, leaf.Bytes(f.State))
	}
	return event
}

func (c *Compiler) callAction(s *ir.CallAction) Step {
	a := c.action(s.Action)
	addresses, values := make([]int, len(s.Args)), make([]Vector, len(s.Args))
	for i, arg := range s.Args {
		addresses[i], values[i] = c.address[s.Action.Params[i]], c.Vector(arg)
	}
	return func(f *Frame) bool {
		for i, value := range values {
			copy(f.State[addresses[i]:], value(f))
		}
		if f.Trace != nil {
			f.Trace(a.describe(f, Event{}))
		}
		return a.body(f)
	}
}

// Data returns constant scalars as the data that a Lookup gives for an action.
func (c *Compiler) Data(args []ir.Expr) []uint64 {
	var data []uint64
	for _, arg := range args {
		data = append(data, c.Constant(arg)...)
	}
	return data
}

// table is a compiled table.
type table struct {
	source  *ir.Table
	lookup  Lookup
	actions []*action
}

func (c *Compiler) table(t *ir.Table) *table {
	if compiled, ok := c.tables[t]; ok {
		return compiled
	}
	compiled := &table{source: t}
	for _, listed := range t.Actions {
		compiled.actions = append(compiled.actions, c.action(listed.Action))
	}
	c.pos = t.Pos
	compiled.lookup = c.target.Table(t)
	c.tables[t] = compiled
	return compiled
}

// run applies the table, and reports beside the lookup's result whether the control goes on.
func (t *table) run(f *Frame) (index int, hit, proceed bool) {
	index, data, hit := t.lookup(f)
	if index == NoAction {
		if f.Trace != nil {
			f.Trace(Event{Table: t.source, Hit: hit})
		}
		return index, hit, true
	}
	a := t.actions[index]
	for i, word := range data {
		f.State[a.data+i] = word
	}
	if f.Trace != nil {
		f.Trace(a.describe(f, Event{Table: t.source, Hit: hit}))
	}
	return index, hit, a.body(f)
}

func (c *Compiler) apply(s *ir.Apply) Step {
	t := c.table(s.Table)
	if len(s.Cases)+len(s.Default) > 0 {
		return c.applyAndSwitch(t, s)
	}
	if len(s.Hit)+len(s.Miss) == 0 {
		return func(f *Frame) bool {
			_, _, proceed := t.run(f)
			return proceed
		}
	}
	onHit, onMiss := c.block(s.Hit), c.block(s.Miss)
	return func(f *Frame) bool {
		_, hit, proceed := t.run(f)
		if hit {
			return proceed && onHit(f)
		}
		return proceed && onMiss(f)
	}
}

func (c *Compiler) applyAndSwitch(t *table, s *ir.Apply) Step {
	// The first branch is that of NoAction.
	branches := slices.Repeat([]Step{c.block(s.Default)}, 1+len(t.actions))
	for _, branch := range slices.Backward(s.Cases) {
		body := c.block(branch.Body)
		for i, a := range t.actions {
			if slices.Contains(branch.Actions, a.source) {
				branches[1+i] = body
			}
		}
	}
	return func(f *Frame) bool {
		index, _, proceed := t.run(f)
		return proceed && branches[1+index](f)
	}
}

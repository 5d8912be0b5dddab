package types

import (
	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func isDefault(choice *syntax.SwitchCase) bool {
	_, ok := choice.Label.(*syntax.DontCare)
	return ok
}

// label identifies what a case of a switch stands for. It is zero if that is not known.
type label struct {
	action *Object
	value  string
}

func (c *checker) switchStmt(s *syntax.SwitchStmt) {
	if c.inParser() && c.routine == nil {
		c.errorf(s, "a parser cannot use switch; use a transition with select")
	}
	tag := c.expr(s.Tag).Type
	if !isFaulty(tag) && !is[ActionRun](tag) && !isNumber(tag) && !is[*Enum](tag) && tag != Error {
		c.errorf(s.Tag, "cannot switch on %s: a switch takes a number, an enum, an error or a table's action_run", tag)
		tag = invalid
	}
	seen := map[label]*syntax.SwitchCase{}
	for i, choice := range s.Cases {
		if i > 0 && isDefault(s.Cases[i-1]) {
			c.errorf(choice, `"default" must be the last label of a switch`)
		}
		if l := c.label(choice, tag); l != (label{}) {
			if earlier := seen[l]; earlier != nil {
				c.errorf(choice, "the switch already has this label, at %s", earlier.Pos)
			}
			seen[l] = choice
		}
		if choice.Body != nil {
			c.stmt(choice.Body)
		}
	}
}

func (c *checker) label(choice *syntax.SwitchCase, tag Type) label {
	if isDefault(choice) || isFaulty(tag) {
		return label{}
	}
	if run, ok := tag.(ActionRun); ok {
		return label{action: c.actionLabel(choice.Label, run.Table)}
	}
	x := c.expr(choice.Label)
	if !x.known {
		c.errorf(choice.Label, "the label of a switch must be known at compile time")
	}
	if !c.convert(choice.Label, tag, "the label of a switch") {
		return label{}
	}
	switch value := c.valueOf(choice.Label).(type) {
	case constant.Int:
		c.spend(choice, 2*len(value.Bits()))
		// Two members of a serializable enum may have one value.
		if member, ok := choice.Label.(*syntax.Member); ok && is[*Enum](x.Type) {
			return label{value: "." + member.Name}
		}
		return label{value: value.Text(16)}
	case constant.Symbol:
		return label{value: string(value)}
	}
	return label{}
}

func (c *checker) actionLabel(e syntax.Expr, table *Object) *Object {
	name, ok := e.(*syntax.Name)
	if !ok {
		c.errorf(e, `the label of a switch on action_run must be an action's name or "default"`)
		return nil
	}
	return c.listedAction(name, table)
}

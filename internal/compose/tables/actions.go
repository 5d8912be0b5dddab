package tables

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// shareActions makes equal actions of different switches one. Those of one switch
// stay apart, since its controller and its action_run can tell them apart.
func (s *stage) shareActions() {
	type class struct {
		form string
		// nth counts the switch's earlier actions of that form.
		nth int
	}
	var classes []class
	actions, members := map[class][]*ir.Action{}, map[class][]Member{}
	taken, private := profileActions(s.Control), privateLocals(s.Control)
	for _, g := range s.guests {
		counts := map[string]int{}
		for _, action := range g.actions {
			if s.demands.Apart[g.number] || taken[action] {
				continue
			}
			form := formOf(action, private)
			c := class{form, counts[form]}
			if actions[c] == nil {
				classes = append(classes, c)
			}
			counts[form]++
			taken[action], actions[c], members[c] = true, append(actions[c], action), append(members[c], memberOf(g, action.Decl))
		}
	}
	standIn := map[*ir.Action]*ir.Action{}
	for _, c := range classes {
		if len(actions[c]) < 2 {
			continue
		}
		found := &s.result.Findings
		name := neutralize(actions[c][0], len(found.Actions)+1)
		found.Actions = append(found.Actions, SharedAction{Name: name, Members: members[c]})
		for _, action := range actions[c][1:] {
			standIn[action] = actions[c][0]
		}
	}
	replaceActions(s.Control, standIn)
}

// profileActions returns the actions of tables with an implementation. They may
// share a name with actions elsewhere, so they stay as they are.
func profileActions(control *ir.Control) map[*ir.Action]bool {
	actions := map[*ir.Action]bool{}
	for _, table := range control.Tables {
		if table.Property("implementation") != nil {
			for _, listed := range table.Actions {
				actions[listed.Action] = true
			}
		}
	}
	return actions
}

// privateLocals returns the variables that only one action names.
func privateLocals(control *ir.Control) map[*ir.Var]bool {
	private, last := map[*ir.Var]bool{}, map[*ir.Var]*ir.Action{}
	for _, local := range control.Locals {
		private[local] = true
	}
	eachVar := func(part *ir.Control, visit func(*ir.Var)) {
		ir.WalkBlockExprs(part, func(e ir.Expr) bool {
			if ref, ok := e.(*ir.Ref); ok {
				visit(ref.Var)
			}
			return true
		})
	}
	eachVar(&ir.Control{Tables: control.Tables, Body: control.Body}, func(v *ir.Var) { delete(private, v) })
	for _, action := range control.Actions {
		eachVar(&ir.Control{Body: action.Body}, func(v *ir.Var) {
			if last[v] != nil && last[v] != action {
				delete(private, v)
			}
			last[v] = action
		})
	}
	return private
}

// neutralize gives an action names that are no switch's, and returns the new name.
func neutralize(action *ir.Action, number int) string {
	action.Name = fmt.Sprintf("shared_action_%d", number)
	for i, param := range action.Params {
		param.Decl = parameter(i)
	}
	if action.ControlPlaneName == "" {
		return action.Name
	}
	action.ControlPlaneName = namespace + action.Name
	return action.ControlPlaneName
}

func parameter(i int) ir.Decl {
	name := fmt.Sprintf("data_%d", i+1)
	return ir.Decl{Name: name, ControlPlaneName: name}
}

func replaceActions(control *ir.Control, standIn map[*ir.Action]*ir.Action) {
	replace := func(action **ir.Action) {
		if other := standIn[*action]; other != nil {
			*action = other
		}
	}
	control.Actions = slices.DeleteFunc(control.Actions, func(a *ir.Action) bool { return standIn[a] != nil })
	for _, table := range control.Tables {
		replace(&table.Default.Action)
		for _, listed := range table.Actions {
			replace(&listed.Action)
		}
		for _, entry := range table.Entries {
			replace(&entry.Call.Action)
		}
	}
	ir.Walk(control.Body, func(s ir.Stmt) bool {
		switch s := s.(type) {
		case *ir.CallAction:
			replace(&s.Action)
		case *ir.Apply:
			for _, c := range s.Cases {
				for i := range c.Actions {
					replace(&c.Actions[i])
				}
			}
		}
		return true
	})
}

// form spells an action such that two have one spelling only if they do the same.
// Parameters and private variables count by position, and all else by identity.
type form struct {
	strings.Builder
	private   map[*ir.Var]bool
	positions map[*ir.Var]int
}

func formOf(action *ir.Action, private map[*ir.Var]bool) string {
	f := &form{private: private, positions: map[*ir.Var]int{}}
	fmt.Fprint(f, action.ControlPlaneName == "", ";")
	for _, annotation := range action.Annotations {
		if annotation.Name != "id" {
			fmt.Fprint(f, "@", annotation.Name)
		}
	}
	for i, param := range action.Params {
		f.positions[param] = i
		f.typ(param.Type)
	}
	f.body(action.Body)
	return f.String()
}

func (f *form) body(body []ir.Stmt) {
	f.WriteString("{")
	for _, s := range body {
		fmt.Fprintf(f, "%T", s)
		switch s := s.(type) {
		case *ir.Call:
			fmt.Fprintf(f, "%q%q", s.Name, s.Alias)
			f.typ(&ir.Tuple{Elements: s.TypeArgs})
		case *ir.SetValid:
			fmt.Fprint(f, s.Valid)
		case *ir.Shift:
			fmt.Fprint(f, s.Push, s.Count)
		}
		for _, slot := range ir.Slots(s) {
			fmt.Fprint(f, ",", slot.Direction)
			f.expr(*slot.Expr)
		}
		for _, branch := range ir.Branches(s) {
			f.body(*branch)
		}
	}
	f.WriteString("}")
}

func (f *form) expr(e ir.Expr) {
	fmt.Fprintf(f, "(%T ", e)
	f.typ(e.Type())
	switch e := e.(type) {
	case *ir.Const:
		f.WriteString(e.Value.String())
	case *ir.Symbol:
		f.WriteString(e.Name)
	case *ir.Text:
		fmt.Fprintf(f, "%q", e.Value)
	case *ir.Ref:
		f.variable(e.Var)
	case *ir.InstanceRef:
		fmt.Fprintf(f, "%p", e.Instance)
	case *ir.FieldRef:
		fmt.Fprintf(f, "%p", e.Field)
	case *ir.Slice:
		fmt.Fprint(f, e.High, e.Low)
	case *ir.Unary:
		f.WriteString(string(e.Op))
	case *ir.Binary:
		f.WriteString(string(e.Op))
	}
	for _, operand := range ir.Operands(e) {
		f.expr(operand)
	}
	f.WriteString(")")
}

func (f *form) variable(v *ir.Var) {
	position, ok := f.positions[v]
	if !ok && f.private[v] {
		position, ok = len(f.positions), true
		f.positions[v] = position
	}
	if ok {
		fmt.Fprint(f, "#", position)
	} else {
		fmt.Fprintf(f, "%p", v)
	}
}

func (f *form) typ(t ir.Type) {
	switch t := t.(type) {
	case ir.Basic, ir.Bits, ir.Varbit:
		fmt.Fprintf(f, "<%T%v>", t, t)
	case *ir.Tuple:
		f.WriteString("<")
		for _, element := range t.Elements {
			f.typ(element)
		}
		f.WriteString(">")
	default:
		fmt.Fprintf(f, "<%p>", t)
	}
}

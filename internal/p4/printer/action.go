package printer

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// selectorType is the type of the parameter that picks one of a group's bodies.
var selectorType = ir.Bits{Width: 32}

// group is the actions that share a control-plane name. p4c refuses two
// declarations of one name, so they are printed as one. If their bodies differ,
// a constant first argument picks the body, and compilers fold it away.
type group struct {
	name     string
	variants []*variant
	// topLevel is set if the action is declared outside the controls. It then
	// takes the variables that it uses as the parameters in slots.
	topLevel bool
	builtin  bool // NoAction
	slots    []*ir.Var
	// bodies is the number of different bodies, once the group is printed.
	bodies int
}

// variant is one action of a group.
type variant struct {
	*ir.Action
	group   *group
	control *ir.Control
	body    int
	// The rest is for a top-level group. Args has a variable of the control for
	// each slot, which is a spare one if only other variants use the slot.
	args, spare []*ir.Var
	// private holds the locals that nothing but this action uses.
	private []*ir.Var
}

// first returns the variant whose declaration stands for all. Only one that a
// table lists has the control-plane names of its parameters.
func (g *group) first() *ir.Action {
	for _, v := range g.variants {
		if len(v.Params) == 0 || v.Params[0].ControlPlaneName != "" {
			return v.Action
		}
	}
	return g.variants[0].Action
}

func (p *printer) groupActions() []*group {
	var groups []*group
	var controls []*ir.Control
	byName := map[string]*group{}
	for _, block := range p.program.Main.Blocks() {
		control, ok := block.(*ir.Control)
		if !ok {
			continue
		}
		controls = append(controls, control)
		for _, action := range control.Actions {
			g := byName[action.ControlPlaneName]
			if g == nil || action.ControlPlaneName == "" || g.builtin != isNoAction(action) || !sameData(g.variants[0].Action, action) {
				g = &group{name: "NoAction", builtin: isNoAction(action)}
				byName[action.ControlPlaneName], groups = g, append(groups, g)
			}
			p.actions[action] = &variant{Action: action, group: g, control: control}
			g.variants = append(g.variants, p.actions[action])
			g.topLevel = g.builtin || g.variants[0].control != control
		}
	}
	for _, control := range controls {
		p.keepOrder(control)
	}
	for _, control := range controls {
		p.bindVariables(control)
	}
	for _, g := range groups {
		g.addSpares()
	}
	return groups
}

func isNoAction(action *ir.Action) bool {
	return cmp.Or(action.ControlPlaneName, action.Name) == "NoAction" && len(action.Params)+len(action.Body) == 0
}

func sameData(a, b *ir.Action) bool {
	return slices.EqualFunc(a.Params, b.Params, func(a, b *ir.Var) bool { return ir.Identical(a.Type, b.Type) })
}

// keepOrder keeps the P4Info's order, in which top-level actions come first: one
// that was at the top level in the source stays there if a later one must.
func (p *printer) keepOrder(control *ir.Control) {
	end := slices.IndexFunc(control.Actions, func(a *ir.Action) bool { return strings.Contains(a.ControlPlaneName, ".") })
	if end < 0 {
		end = len(control.Actions)
	}
	later := false
	for _, action := range slices.Backward(control.Actions[:end]) {
		g := p.actions[action].group
		g.topLevel = g.topLevel || later && action.ControlPlaneName != ""
		later = later || g.topLevel
	}
}

// uses calls visit for each expression in body.
func uses(body []ir.Stmt, visit func(ir.Expr)) {
	ir.Walk(body, func(s ir.Stmt) bool {
		for _, slot := range ir.Slots(s) {
			ir.WalkExpr(*slot.Expr, func(e ir.Expr) bool {
				visit(e)
				return true
			})
		}
		return true
	})
}

// countUses returns how often a block names each variable.
func countUses(block ir.Block) map[*ir.Var]int {
	counts := map[*ir.Var]int{}
	ir.WalkBlockExprs(block, func(e ir.Expr) bool {
		if ref, ok := e.(*ir.Ref); ok {
			counts[ref.Var]++
		}
		return true
	})
	return counts
}

// bindVariables decides how the control's top-level actions get at its variables.
func (p *printer) bindVariables(control *ir.Control) {
	total := countUses(control)
	for _, action := range control.Actions {
		v := p.actions[action]
		if !v.group.topLevel {
			continue
		}
		used, counts := v.variables()
		for _, variable := range used {
			switch {
			case slices.Contains(action.Params, variable):
			case counts[variable] == total[variable] && !slices.Contains(control.Params, variable):
				v.private = append(v.private, variable)
			default:
				v.bind(variable)
			}
		}
	}
}

// variables returns those that the action uses, in order, and how often it does.
func (v *variant) variables() (used []*ir.Var, counts map[*ir.Var]int) {
	counts = map[*ir.Var]int{}
	uses(v.Body, func(e ir.Expr) {
		if ref, ok := e.(*ir.Ref); ok {
			if counts[ref.Var]++; counts[ref.Var] == 1 {
				used = append(used, ref.Var)
			}
		}
	})
	packet := slices.IndexFunc(v.control.Params, isPacket)
	ir.Walk(v.Body, func(s ir.Stmt) bool {
		if _, emits := s.(*ir.Emit); emits && counts[v.control.Params[packet]] == 0 {
			counts[v.control.Params[packet]]++
			used = append(used, v.control.Params[packet])
		}
		return true
	})
	return used, counts
}

// bind passes a variable in the first free slot that fits it, or in a new one.
func (v *variant) bind(variable *ir.Var) {
	direction := ir.InOut
	if variable.Direction == ir.In || isPacket(variable) {
		direction = variable.Direction
	}
	g := v.group
	v.args = append(v.args, make([]*ir.Var, len(g.slots)-len(v.args))...)
	for i, slot := range g.slots {
		if v.args[i] == nil && slot.Direction == direction && ir.Identical(slot.Type, variable.Type) {
			v.args[i] = variable
			return
		}
	}
	g.slots = append(g.slots, &ir.Var{Decl: ir.Decl{Name: variable.Name}, Type: variable.Type, Direction: direction})
	v.args = append(v.args, variable)
}

func (g *group) addSpares() {
	for _, v := range g.variants {
		v.args = append(v.args, make([]*ir.Var, len(g.slots)-len(v.args))...)
		for i, slot := range g.slots {
			if v.args[i] == nil {
				v.args[i] = &ir.Var{Decl: ir.Decl{Name: "unused"}, Type: slot.Type}
				v.spare = append(v.spare, v.args[i])
			}
		}
	}
}

// privateLocals returns a test for the locals that an action declares.
func (p *printer) privateLocals(control *ir.Control) func(*ir.Var) bool {
	private := map[*ir.Var]bool{}
	for _, action := range control.Actions {
		for _, local := range p.actions[action].private {
			private[local] = true
		}
	}
	return func(v *ir.Var) bool { return private[v] }
}

// sharedInstances returns the program's extern objects, and those of controls
// that top-level actions use.
func (p *printer) sharedInstances(groups []*group) []*ir.Instance {
	var instances []*ir.Instance
	add := func(instance *ir.Instance) {
		if !p.shared[instance] {
			p.shared[instance], instances = true, append(instances, instance)
		}
	}
	for _, instance := range p.program.Instances {
		add(instance)
	}
	for _, g := range groups {
		for _, v := range g.variants {
			uses(v.Body, func(e ir.Expr) {
				if ref, ok := e.(*ir.InstanceRef); ok && g.topLevel {
					add(ref.Instance)
				}
			})
		}
	}
	return instances
}

func (p *printer) action(g *group, space *namespace) {
	first := g.first()
	data := each(first.Params, func(param *ir.Var) string {
		name := space.member(param.Name)
		if name == "list" { // a keyword that can be declared, but not used
			name = space.take(name)
		}
		p.names[&param.Decl] = name
		return annotated(param.Annotations, unlessDefault(param.ControlPlaneName, name), p.typeName(param.Type)+" "+name)
	})
	params := each(g.slots, func(slot *ir.Var) string {
		p.declare(space, &slot.Decl)
		return directions[slot.Direction] + p.typeName(slot.Type) + " " + p.variable(slot)
	})
	selector := space.take("variant")
	bodies := p.distinctBodies(g, space)
	if g.bodies = len(bodies); g.bodies > 1 {
		params = slices.Insert(params, 0, "in "+p.typeName(selectorType)+" "+selector)
	}
	p.paragraph()
	p.objectAnnotations(&first.Decl, g.name)
	p.list("action "+g.name+"(", append(params, data...), ") {")
	p.finishBraces(func() {
		for i, v := range bodies {
			if len(bodies) == 1 {
				p.actionBody(v, space)
			} else {
				p.braces("if ("+selector+" == "+strconv.Itoa(i)+")", func() { p.actionBody(v, space) })
			}
		}
	})
}

// distinctBodies numbers the variants by their text, and returns one for each number.
func (p *printer) distinctBodies(g *group, space *namespace) []*variant {
	if len(g.variants) == 1 {
		return g.variants
	}
	var bodies []*variant
	numbers := map[string]int{}
	for _, v := range g.variants {
		scratch := *p
		scratch.out, scratch.blank = bytes.Buffer{}, false
		scratch.actionBody(v, space)
		text := scratch.out.String()
		if _, ok := numbers[text]; !ok {
			numbers[text], bodies = len(bodies), append(bodies, v)
		}
		v.body = numbers[text]
	}
	return bodies
}

func (p *printer) actionBody(v *variant, space *namespace) {
	p.renamed = map[*ir.Var]string{}
	for i, param := range v.group.first().Params {
		p.renamed[v.Params[i]] = p.names[&param.Decl]
	}
	for i, slot := range v.group.slots {
		p.renamed[v.args[i]] = p.names[&slot.Decl]
		if isPacket(slot) {
			p.packet = p.names[&slot.Decl]
		}
	}
	p.locals(v.private, newNamespace(space))
	p.stmts(v.Body)
	p.renamed = nil
}

func (p *printer) actionCall(action *ir.Action, data []ir.Expr) string {
	v := p.actions[action]
	var args []ir.Expr
	if v.group.bodies > 1 {
		args = append(args, ir.Number(selectorType, int64(v.body)))
	}
	for _, arg := range v.args {
		args = append(args, &ir.Ref{Var: arg})
	}
	return p.call(v.group.name, append(args, data...)...)
}

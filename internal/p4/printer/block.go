package printer

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

var directions = [...]string{ir.In: "in ", ir.Out: "out ", ir.InOut: "inout "}

func (p *printer) block(block ir.Block) {
	decl, scope := block.Declaration(), ir.ScopeOf(block)
	space := newNamespace(p.global)
	p.prefix = p.names[decl] + "."
	params := each(scope.Params, func(param *ir.Var) string {
		p.declare(space, &param.Decl)
		if isPacket(param) {
			p.packet = p.variable(param)
		}
		return annotated(param.Annotations, "", directions[param.Direction]+p.typeName(param.Type)+" "+p.variable(param))
	})
	instances := slices.DeleteFunc(slices.Clone(scope.Instances), func(i *ir.Instance) bool { return p.shared[i] })
	for _, instance := range instances {
		p.declare(space, &instance.Decl)
	}
	p.paragraph()
	p.annotationLines(decl.Annotations, "")
	switch block := block.(type) {
	case *ir.Parser:
		p.list("parser "+p.names[decl]+"(", params, ") {")
		p.finishBraces(func() { p.parser(block, instances, space) })
	case *ir.Control:
		p.list("control "+p.names[decl]+"(", params, ") {")
		p.finishBraces(func() { p.control(block, instances, space) })
	}
}

func isPacket(v *ir.Var) bool {
	extern, ok := v.Type.(*ir.Extern)
	return ok && (extern.Name == "packet_in" || extern.Name == "packet_out")
}

func (p *printer) locals(locals []*ir.Var, space *namespace) {
	for _, local := range locals {
		p.declare(space, &local.Decl)
		p.line(annotated(local.Annotations, "", p.typeName(local.Type)+" "+p.variable(local)), ";")
	}
}

func (p *printer) instance(instance *ir.Instance) {
	name := p.names[&instance.Decl]
	p.objectAnnotations(&instance.Decl, name)
	p.line(p.call(p.typeName(instance.Type), instance.Args...), " ", name, ";")
}

func (p *printer) parser(parser *ir.Parser, instances []*ir.Instance, space *namespace) {
	for _, set := range parser.ValueSets {
		p.declare(space, &set.Decl)
		p.objectAnnotations(&set.Decl, p.names[&set.Decl])
		p.line(fmt.Sprintf("value_set<%s>(%d) %s;", p.typeName(set.Element), set.Size, p.names[&set.Decl]))
	}
	for _, instance := range instances {
		p.instance(instance)
	}
	p.names[&parser.States[0].Decl] = "start"
	for _, state := range parser.States[1:] {
		p.declare(space, &state.Decl)
	}
	p.locals(parser.Locals, space)
	for _, state := range parser.States {
		p.paragraph()
		p.annotationLines(state.Annotations, "")
		p.braces("state "+p.names[&state.Decl], func() {
			p.stmts(state.Body)
			p.transition(state)
		})
	}
}

func (p *printer) transition(state *ir.State) {
	if len(state.Keys) == 0 {
		p.line("transition ", p.name(&state.Cases[0].Next.Decl), ";")
		return
	}
	p.braces(p.call("transition select", state.Keys...), func() {
		for _, c := range state.Cases {
			label := p.keySets(c.Sets)
			if c.ValueSet != nil {
				label = p.names[&c.ValueSet.Decl]
			}
			p.line(label, ": ", p.name(&c.Next.Decl), ";")
		}
	})
}

func (p *printer) control(control *ir.Control, instances []*ir.Instance, space *namespace) {
	for _, table := range control.Tables {
		p.declare(space, &table.Decl)
	}
	var groups []*group
	locals := slices.DeleteFunc(slices.Clone(control.Locals), p.privateLocals(control))
	for _, action := range control.Actions {
		v := p.actions[action]
		locals = append(locals, v.spare...)
		if !v.group.topLevel && v == v.group.variants[0] {
			v.group.name = space.take(action.Name)
			groups = append(groups, v.group)
		}
	}
	// Action data has the first claim to a name, since the P4Info shows it.
	localSpace := newNamespace(space)
	for _, group := range groups {
		for _, param := range group.first().Params {
			localSpace.reserve(param.Name)
		}
	}
	p.locals(locals, localSpace)
	p.paragraph()
	for _, instance := range instances {
		p.instance(instance)
	}
	// The names of locals are taken too, but not those that were only kept from them.
	for _, local := range locals {
		space.reserve(p.variable(local))
	}
	for _, group := range groups {
		p.action(group, newNamespace(space))
	}
	for _, table := range control.Tables {
		p.table(table)
	}
	p.paragraph()
	p.braces("apply", func() { p.stmts(control.Body) })
}

func (p *printer) table(table *ir.Table) {
	name := p.names[&table.Decl]
	p.paragraph()
	p.objectAnnotations(&table.Decl, name)
	p.braces("table "+name, func() {
		if len(table.Keys) > 0 {
			p.braces("key =", func() {
				for _, key := range table.Keys {
					p.key(key)
				}
			})
		}
		p.braces("actions =", func() {
			for _, listed := range table.Actions {
				p.line(annotated(listed.Annotations, "", strings.TrimSuffix(p.actionCall(listed.Action, nil), "()")), ";")
			}
		})
		// For a table with an action profile, p4c warns of any default_action.
		if call := table.Default; table.ConstDefault || !p.actions[call.Action].group.builtin {
			p.line(constIf(table.ConstDefault), "default_action = ", p.actionCall(call.Action, call.Args), ";")
		}
		if table.Size > 0 {
			p.line("size = ", strconv.Itoa(table.Size), ";")
		}
		for _, property := range table.Properties {
			p.line(identifier(property.Name), " = ", p.expr(property.Value), ";")
		}
		if table.ConstEntries || len(table.Entries) > 0 {
			p.braces(constIf(table.ConstEntries)+"entries =", func() { p.entries(table) })
		}
	})
}

func constIf(isConst bool) string {
	if isConst {
		return "const "
	}
	return ""
}

func (p *printer) key(key *ir.Key) {
	text := p.expr(key.Expr)
	name := cmp.Or(key.ControlPlaneName, key.Name, text)
	if isPlainPath(key.Expr) {
		name = unlessDefault(name, text)
	}
	parts := append([]string{text + ":", identifier(key.MatchKind)}, annotationTexts(key.Annotations, name)...)
	p.line(strings.Join(parts, " "), ";")
}

// isPlainPath reports whether a key without @name is named by its text.
func isPlainPath(e ir.Expr) bool {
	if member, ok := e.(*ir.FieldRef); ok {
		return member.Field.ControlPlaneName == "" && isPlainPath(member.X)
	}
	_, ok := e.(*ir.Ref)
	return ok
}

// entries writes the winners first. That order is all that const entries can
// say of priority, and all that p4c passes on to BMv2.
func (p *printer) entries(table *ir.Table) {
	entries := slices.Clone(table.Entries)
	slices.SortStableFunc(entries, func(a, b *ir.Entry) int { return cmp.Compare(b.Priority, a.Priority) })
	for _, entry := range entries {
		head := ""
		if !table.ConstEntries {
			head = constIf(entry.Const)
			if entry.Priority > 0 {
				head += fmt.Sprintf("priority = %d: ", entry.Priority)
			}
		}
		p.line(head, p.keySets(entry.Sets), ": ", p.actionCall(entry.Call.Action, entry.Call.Args), ";")
	}
}

package v1switch

import (
	"cmp"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// Guest is the copy of one switch's program on its way into a frame.
type Guest struct {
	*v1model.Switch

	frame *Frame
	plan  *mapping.Switch
	space isolate.Space
	// lists maps the program's field lists to the frame's, of which lastList is the highest.
	lists    map[int]int
	lastList int
	// putAside runs before a replayed clone is parsed, and restore after.
	putAside, restore []ir.Stmt
}

// Invite copies an admitted program for the frame. The copy has the frame's
// members of error, and its virtual metadata in place of the standard one.
func (f *Frame) Invite(plan *mapping.Switch, program *ir.Program) (*Guest, error) {
	renamed := isolate.ErrorNames(program)
	copied := ir.Cloner{
		Type:  f.sharedType,
		Error: func(name string) string { return cmp.Or(renamed[name], name) },
	}.Program(program)
	opened, err := v1model.Open(copied)
	if err != nil {
		return nil, err
	}
	g := &Guest{Switch: opened, frame: f, plan: plan, space: isolate.Space(plan.Number)}
	f.guests = append(f.guests, g)
	return g, nil
}

func (f *Frame) sharedType(t ir.Type) ir.Type {
	decl, builtin := isolate.Named(t)
	switch {
	case !builtin:
		return nil
	case decl.Name == f.Standard.Name:
		return f.virtual
	case f.builtins[decl.Name] == nil:
		f.builtins[decl.Name] = t
	}
	return f.builtins[decl.Name]
}

// eachBlock calls visit for each of the guest's blocks, with its parameters and
// those of the frame's block in the same place.
func (g *Guest) eachBlock(visit func(block ir.Block, own, frame v1model.Params)) {
	visit(g.Parser.Parser, g.Parser.Roles, g.frame.Parser.Roles)
	for i, control := range g.Controls() {
		visit(control.Control, control.Roles, g.frame.Controls()[i].Roles)
	}
}

// Bind gives the guest its fields in the frame's headers and metadata, and makes
// its code use those in place of its parameters. Nothing else is left in its reach.
func (g *Guest) Bind() {
	name := g.space.Prefix()
	addField(g.frame.Headers, name, g.Headers)
	addField(g.frame.Metadata, name, g.Metadata)
	g.eachBlock(func(block ir.Block, own, frame v1model.Params) {
		ir.Rewriter{Expr: func(e ir.Expr) ir.Expr {
			ref, ok := e.(*ir.Ref)
			if !ok {
				return e
			}
			switch ref.Var {
			case own.Headers:
				return ir.Select(&ir.Ref{Var: frame.Headers}, name)
			case own.Metadata:
				return field(frame, name)
			case own.Standard:
				return field(frame, "standard")
			case own.Packet:
				return &ir.Ref{Var: frame.Packet}
			default:
				return e
			}
		}}.Block(block)
	})
}

func addField(record *ir.Record, name string, t ir.Type) {
	record.Fields = append(record.Fields, &ir.Field{Decl: ir.Decl{Name: name}, Type: t})
}

// UpgradeExterns gives the guest's extern objects the form of the frame's version
// of v1model.p4, which has a type for the index, and drops the table properties
// that mean nothing to v1model.
func (g *Guest) UpgradeExterns() {
	for _, instance := range g.Instances() {
		if form := objects[instance.Type.Name]; len(instance.Type.TypeArgs) < form.typeArgs {
			instance.Type = &ir.Extern{Name: instance.Type.Name, TypeArgs: append(slices.Clip(instance.Type.TypeArgs), ir.Bits{Width: 32})}
		}
	}
	for _, control := range g.Controls() {
		for _, table := range control.Tables {
			table.Properties = slices.DeleteFunc(table.Properties, func(p ir.Property) bool { return !slices.Contains(properties, p.Name) })
		}
	}
}

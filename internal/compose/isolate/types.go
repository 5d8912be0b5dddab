package isolate

import "github.com/sublet-p4/sublet/internal/p4/ir"

// NamedTypes returns the enums, new types and records that a program's blocks
// reach, each once and in a fixed order.
func NamedTypes(program *ir.Program) []ir.Type {
	c := typeCollector{seen: map[ir.Type]bool{}}
	for _, instance := range Instances(program) {
		c.add(instance.Type)
		for _, arg := range instance.Args {
			c.add(arg.Type())
		}
	}
	for _, block := range program.Main.Blocks() {
		c.addVars(ir.ScopeOf(block).Params)
		c.addVars(ir.ScopeOf(block).Locals)
		switch block := block.(type) {
		case *ir.Parser:
			for _, set := range block.ValueSets {
				c.add(set.Element)
			}
		case *ir.Control:
			for _, action := range block.Actions {
				c.addVars(action.Params)
			}
		}
	}
	ir.WalkBlockExprs(program.Main, func(e ir.Expr) bool {
		c.add(e.Type())
		return true
	})
	ir.WalkBlock(program.Main, func(s ir.Stmt) bool {
		if call, ok := s.(*ir.Call); ok {
			c.add(call.TypeArgs...)
		}
		return true
	})
	return c.named
}

// Instances returns all of a program's extern objects.
func Instances(program *ir.Program) []*ir.Instance {
	all := append([]*ir.Instance(nil), program.Instances...)
	for _, block := range program.Main.Blocks() {
		all = append(all, ir.ScopeOf(block).Instances...)
	}
	return all
}

// Named returns the declaration of a named type, or nil for any other, and says
// whether it is the architecture's.
func Named(t ir.Type) (decl *ir.Decl, builtin bool) {
	switch t := t.(type) {
	case *ir.Enum:
		return &t.Decl, t.Builtin
	case *ir.NewType:
		return &t.Decl, t.Builtin
	case *ir.Record:
		return &t.Decl, t.Builtin
	default:
		return nil, false
	}
}

type typeCollector struct {
	seen  map[ir.Type]bool
	named []ir.Type
}

func (c *typeCollector) addVars(variables []*ir.Var) {
	for _, variable := range variables {
		c.add(variable.Type)
	}
}

func (c *typeCollector) add(types ...ir.Type) {
	for _, t := range types {
		if t == nil || c.seen[t] {
			continue
		}
		c.seen[t] = true
		switch t := t.(type) {
		case *ir.Record:
			for _, field := range t.Fields {
				c.add(field.Type)
			}
		case *ir.Stack:
			c.add(t.Element)
		case *ir.Tuple:
			c.add(t.Elements...)
		case *ir.Extern:
			c.add(t.TypeArgs...)
		default:
			c.add(ir.Below(t))
		}
		if decl, _ := Named(t); decl != nil {
			c.named = append(c.named, t)
		}
	}
}

package printer

import (
	"cmp"
	"fmt"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// enumMember is a member's name, or for a serializable enum its value in decimal.
type enumMember struct {
	enum *ir.Enum
	key  string
}

// typeList collects the types that need a declaration, each after those it uses.
type typeList struct {
	types []ir.Type
	seen  map[ir.Type]bool
}

func reachedTypes(program *ir.Program) []ir.Type {
	list := &typeList{seen: map[ir.Type]bool{}}
	list.add(program.Types...)
	for _, block := range program.Main.Blocks() {
		list.addBlock(block)
	}
	for _, instance := range program.Instances {
		list.add(instance.Type)
		for _, arg := range instance.Args {
			ir.WalkExpr(arg, list.addExpr)
		}
	}
	return list.types
}

func (l *typeList) addBlock(block ir.Block) {
	scope := ir.ScopeOf(block)
	l.addVars(scope.Params)
	l.addVars(scope.Locals)
	for _, instance := range scope.Instances {
		l.add(instance.Type)
	}
	switch block := block.(type) {
	case *ir.Parser:
		for _, set := range block.ValueSets {
			l.add(set.Element)
		}
	case *ir.Control:
		for _, action := range block.Actions {
			l.addVars(action.Params)
		}
	}
	ir.WalkBlockExprs(block, l.addExpr)
	ir.WalkBlock(block, func(s ir.Stmt) bool {
		if call, ok := s.(*ir.Call); ok {
			l.add(call.TypeArgs...)
		}
		return true
	})
}

func (l *typeList) addVars(vars []*ir.Var) {
	for _, v := range vars {
		l.add(v.Type)
	}
}

func (l *typeList) addExpr(e ir.Expr) bool {
	switch e.(type) {
	case *ir.Const, *ir.Symbol, *ir.Cast, *ir.Composite:
		l.add(e.Type())
	}
	return true
}

func (l *typeList) add(types ...ir.Type) {
	for _, t := range types {
		if t == nil || l.seen[t] || isBuiltin(t) {
			continue
		}
		l.seen[t] = true
		switch t := t.(type) {
		case *ir.Enum:
			l.add(t.Underlying)
		case *ir.NewType:
			l.add(t.Underlying)
		case *ir.Record:
			for _, field := range t.Fields {
				l.add(field.Type)
			}
		case *ir.Stack:
			l.add(t.Element)
		case *ir.Tuple:
			l.add(t.Elements...)
		case *ir.Extern:
			l.add(t.TypeArgs...)
		}
		if declOf(t) != nil {
			l.types = append(l.types, t)
		}
	}
}

func isBuiltin(t ir.Type) bool {
	switch t := t.(type) {
	case *ir.Enum:
		return t.Builtin
	case *ir.NewType:
		return t.Builtin
	case *ir.Record:
		return t.Builtin
	default:
		return false
	}
}

// declOf returns nil for a type that has no name.
func declOf(t ir.Type) *ir.Decl {
	if named, ok := t.(interface{ Declaration() *ir.Decl }); ok {
		return named.Declaration()
	}
	return nil
}

// name returns a declaration's identifier. Only built-in ones have not been given one.
func (p *printer) name(decl *ir.Decl) string { return cmp.Or(p.names[decl], decl.Name) }

var basicNames = [...]string{ir.Bool: "bool", ir.Error: "error", ir.String: "string", ir.Integer: "int"}

func (p *printer) typeName(t ir.Type) string {
	switch t := t.(type) {
	case ir.Basic:
		return basicNames[t]
	case ir.Bits:
		if t.Signed {
			return fmt.Sprintf("int<%d>", t.Width)
		}
		return fmt.Sprintf("bit<%d>", t.Width)
	case ir.Varbit:
		return fmt.Sprintf("varbit<%d>", t.MaxWidth)
	case *ir.Stack:
		return fmt.Sprintf("%s[%d]", p.typeName(t.Element), t.Size)
	case *ir.Tuple:
		return "tuple<" + joined(t.Elements, p.typeName) + ">"
	case *ir.Extern:
		return identifier(t.Name) + p.typeArgs(t.TypeArgs)
	default:
		return p.name(declOf(t))
	}
}

func (p *printer) typeArgs(args []ir.Type) string {
	if len(args) == 0 {
		return ""
	}
	return "<" + joined(args, p.typeName) + ">"
}

var recordKeywords = [...]string{ir.Struct: "struct ", ir.Header: "header ", ir.Union: "header_union "}

func (p *printer) typeDecl(t ir.Type) {
	decl := declOf(t)
	name := p.names[decl]
	p.paragraph()
	p.annotationLines(decl.Annotations, unlessDefault(p.publicName(t), name))
	switch t := t.(type) {
	case *ir.NewType:
		p.line("type ", p.typeName(t.Underlying), " ", name, ";")
	case *ir.Enum:
		p.enum(t)
	case *ir.Record:
		p.braces(recordKeywords[t.Kind]+name, func() {
			space := newNamespace(nil)
			for _, field := range t.Fields {
				identifier := space.member(field.Name)
				p.names[&field.Decl] = identifier
				public := cmp.Or(field.ControlPlaneName, unlessDefault(field.Name, identifier))
				p.line(annotated(field.Annotations, public, p.typeName(field.Type)+" "+identifier), ";")
			}
		})
	}
}

// typedefs declares the aliases of calls.
func (p *printer) typedefs() {
	for _, block := range p.program.Main.Blocks() {
		ir.WalkBlock(block, func(s ir.Stmt) bool {
			if call, ok := s.(*ir.Call); ok && call.Alias != "" && p.aliases[call.Alias] == "" {
				name := p.global.take(call.Alias)
				p.aliases[call.Alias] = name
				p.line(annotated(nil, unlessDefault(call.Alias, name), "typedef "+p.typeName(call.TypeArgs[0])+" "+name), ";")
			}
			return true
		})
	}
}

// publicName returns a type's control-plane name. BMv2 takes headers of one name
// for one type, so a later header loses its name unless the P4Info needs it.
func (p *printer) publicName(t ir.Type) string {
	decl := declOf(t)
	if ir.IsRecord(t, ir.Header) || ir.IsRecord(t, ir.Union) {
		if p.headerNames[decl.ControlPlaneName] && !decl.Annotations.Has("controller_header") {
			return ""
		}
		p.headerNames[decl.ControlPlaneName] = true
	}
	return decl.ControlPlaneName
}

func (p *printer) enum(t *ir.Enum) {
	head := "enum "
	if t.Underlying != nil {
		head += p.typeName(t.Underlying) + " "
	}
	space := newNamespace(nil)
	p.memberList(head+p.names[&t.Decl], each(t.Members, func(member ir.EnumMember) string {
		name := space.member(member.Name)
		if member.Value == nil {
			p.members[enumMember{t, member.Name}] = name
			return name
		}
		key := enumMember{t, member.Value.Value.String()}
		p.members[key] = cmp.Or(p.members[key], name)
		return name + " = " + p.expr(&ir.Const{Of: t.Underlying, Value: member.Value.Value})
	}))
}

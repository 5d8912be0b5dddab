package ir

import "slices"

// Clone returns a copy of p that shares no declaration, type or statement with
// it, so the copy's declarations can be renamed in place.
func Clone(p *Program) *Program { return Cloner{}.Program(p) }

// Cloner copies a program, and changes on the way what cannot be changed in
// place. Either function may be nil.
type Cloner struct {
	// Type is asked once for each named type of the original. It returns the type
	// to use in its stead, or nil for a copy. A record's stand-in must have fields
	// of the same names. This is how programs come to share their built-in types.
	Type func(named Type) Type
	// Error returns the new name of a member of error.
	Error func(name string) string
}

// Program returns the copy of p.
func (options Cloner) Program(p *Program) *Program {
	c := &cloner{
		options:   options,
		types:     map[Type]Type{},
		fields:    map[*Field]*Field{},
		vars:      map[*Var]*Var{},
		instances: map[*Instance]*Instance{},
		actions:   map[*Action]*Action{},
		tables:    map[*Table]*Table{},
		valueSets: map[*ValueSet]*ValueSet{},
		states:    map[*State]*State{Accept: Accept, Reject: Reject},
	}
	return &Program{
		Architecture: p.Architecture,
		Errors:       mapList(p.Errors, c.errorName),
		Types:        mapList(p.Types, c.typ),
		Instances:    mapList(p.Instances, c.instance),
		Main:         c.block(p.Main).(*Package),
	}
}

type cloner struct {
	options   Cloner
	types     map[Type]Type
	fields    map[*Field]*Field
	vars      map[*Var]*Var
	instances map[*Instance]*Instance
	actions   map[*Action]*Action
	tables    map[*Table]*Table
	valueSets map[*ValueSet]*ValueSet
	states    map[*State]*State
}

// once returns the copy of node. The first time, it makes a shallow one, which
// deepen completes.
func once[T any](copies map[*T]*T, node *T, deepen func(*T)) *T {
	if node == nil {
		return nil
	}
	if copies[node] == nil {
		copies[node] = new(*node)
		deepen(copies[node])
	}
	return copies[node]
}

func (c *cloner) errorName(name string) string {
	if c.options.Error == nil {
		return name
	}
	return c.options.Error(name)
}

func (c *cloner) decl(d Decl) Decl {
	d.Annotations = c.annotations(d.Annotations)
	return d
}

func (c *cloner) annotations(list Annotations) Annotations {
	return mapList(list, func(a Annotation) Annotation {
		a.Tokens = slices.Clone(a.Tokens)
		a.Values = mapList(a.Values, func(v AnnotationValue) AnnotationValue { return AnnotationValue{v.Key, c.expr(v.Value)} })
		return a
	})
}

func (c *cloner) typ(t Type) Type {
	if known, ok := c.types[t]; ok {
		return known
	}
	switch t := t.(type) {
	case *Stack:
		c.types[t] = &Stack{Element: c.typ(t.Element), Size: t.Size}
	case *Tuple:
		c.types[t] = &Tuple{Elements: mapList(t.Elements, c.typ)}
	case *Extern:
		c.types[t] = &Extern{Name: t.Name, TypeArgs: mapList(t.TypeArgs, c.typ)}
	case *Enum, *NewType, *Record:
		if !c.standIn(t) {
			c.namedType(t)
		}
	default:
		return t
	}
	return c.types[t]
}

func (c *cloner) standIn(t Type) bool {
	if c.options.Type == nil {
		return false
	}
	other := c.options.Type(t)
	if other == nil {
		return false
	}
	c.types[t] = other
	if record, ok := t.(*Record); ok {
		for _, field := range record.Fields {
			c.fields[field] = other.(*Record).Field(field.Name)
		}
	}
	return true
}

// namedType records the copy before it fills it, since a type's members and
// annotations can hold constants of the type itself.
func (c *cloner) namedType(t Type) {
	switch t := t.(type) {
	case *Enum:
		enum := new(*t)
		c.types[t] = enum
		enum.Decl, enum.Underlying = c.decl(t.Decl), c.typ(t.Underlying)
		enum.Members = mapList(t.Members, func(m EnumMember) EnumMember {
			if m.Value != nil {
				m.Value = c.expr(m.Value).(*Const)
			}
			return EnumMember{c.decl(m.Decl), m.Value}
		})
	case *NewType:
		named := new(*t)
		c.types[t] = named
		named.Decl, named.Underlying = c.decl(t.Decl), c.typ(t.Underlying)
	case *Record:
		record := new(*t)
		c.types[t] = record
		record.Decl = c.decl(t.Decl)
		record.Fields = mapList(t.Fields, c.field)
	}
}

func (c *cloner) field(f *Field) *Field {
	return once(c.fields, f, func(f *Field) { f.Decl, f.Type = c.decl(f.Decl), c.typ(f.Type) })
}

func (c *cloner) expr(e Expr) Expr {
	switch e := e.(type) {
	case *Const:
		return &Const{Of: c.typ(e.Of), Value: e.Value}
	case *Symbol:
		if e.Of == Error {
			return &Symbol{Of: Error, Name: c.errorName(e.Name)}
		}
		return &Symbol{Of: c.typ(e.Of), Name: e.Name}
	case *Ref:
		return &Ref{Var: c.variable(e.Var)}
	case *InstanceRef:
		return &InstanceRef{Instance: c.instance(e.Instance)}
	case *FieldRef:
		x := c.expr(e.X)
		return &FieldRef{X: x, Field: c.field(e.Field)}
	case *Cast:
		return &Cast{To: c.typ(e.To), X: c.expr(e.X)}
	case *Composite:
		return &Composite{Of: c.typ(e.Of), Parts: mapList(e.Parts, c.expr)}
	default:
		return WithOperands(e, mapList(Operands(e), c.expr))
	}
}

func (c *cloner) variable(v *Var) *Var {
	return once(c.vars, v, func(v *Var) { v.Decl, v.Type = c.decl(v.Decl), c.typ(v.Type) })
}

func (c *cloner) instance(i *Instance) *Instance {
	return once(c.instances, i, func(i *Instance) {
		i.Decl, i.Type, i.Args = c.decl(i.Decl), c.typ(i.Type).(*Extern), mapList(i.Args, c.expr)
	})
}

func (c *cloner) block(b Block) Block {
	switch b := b.(type) {
	case *Parser:
		return &Parser{
			Decl: c.decl(b.Decl), Scope: c.scope(b.Scope),
			ValueSets: mapList(b.ValueSets, c.valueSet), States: mapList(b.States, c.state),
		}
	case *Control:
		return &Control{
			Decl: c.decl(b.Decl), Scope: c.scope(b.Scope),
			Actions: mapList(b.Actions, c.action), Tables: mapList(b.Tables, c.table), Body: c.body(b.Body),
		}
	case *Package:
		return &Package{Decl: c.decl(b.Decl), TypeName: b.TypeName, Args: mapList(b.Args, c.block)}
	default:
		return b
	}
}

func (c *cloner) scope(s Scope) Scope {
	return Scope{
		Params: mapList(s.Params, c.variable), Locals: mapList(s.Locals, c.variable),
		Instances: mapList(s.Instances, c.instance),
	}
}

func (c *cloner) valueSet(s *ValueSet) *ValueSet {
	return once(c.valueSets, s, func(s *ValueSet) { s.Decl, s.Element = c.decl(s.Decl), c.typ(s.Element) })
}

func (c *cloner) state(s *State) *State {
	return once(c.states, s, func(s *State) {
		s.Decl, s.Body, s.Keys = c.decl(s.Decl), c.body(s.Body), mapList(s.Keys, c.expr)
		s.Cases = mapList(s.Cases, func(t Transition) Transition {
			return Transition{Sets: mapList(t.Sets, c.keySet), ValueSet: c.valueSet(t.ValueSet), Next: c.state(t.Next)}
		})
	})
}

func (c *cloner) keySet(s KeySet) KeySet { return KeySet{s.Kind, c.expr(s.A), c.expr(s.B)} }

func (c *cloner) action(a *Action) *Action {
	return once(c.actions, a, func(a *Action) {
		a.Decl, a.Params, a.Body = c.decl(a.Decl), mapList(a.Params, c.variable), c.body(a.Body)
	})
}

func (c *cloner) actionCall(call ActionCall) ActionCall {
	return ActionCall{Action: c.action(call.Action), Args: mapList(call.Args, c.expr)}
}

func (c *cloner) table(t *Table) *Table {
	return once(c.tables, t, func(t *Table) {
		t.Decl, t.Default = c.decl(t.Decl), c.actionCall(t.Default)
		t.Keys = mapList(t.Keys, func(k *Key) *Key { return &Key{c.decl(k.Decl), c.expr(k.Expr), k.MatchKind} })
		t.Actions = mapList(t.Actions, func(a *TableAction) *TableAction {
			return &TableAction{c.action(a.Action), c.annotations(a.Annotations)}
		})
		t.Entries = mapList(t.Entries, func(e *Entry) *Entry {
			e = new(*e)
			e.Sets, e.Call = mapList(e.Sets, c.keySet), c.actionCall(e.Call)
			return e
		})
		t.Properties = mapList(t.Properties, func(p Property) Property { return Property{p.Name, p.Pos, c.expr(p.Value)} })
	})
}

func (c *cloner) body(body []Stmt) []Stmt {
	body = CopyBody(body)
	Walk(body, func(s Stmt) bool {
		for _, slot := range Slots(s) {
			*slot.Expr = c.expr(*slot.Expr)
		}
		switch s := s.(type) {
		case *Apply:
			s.Table = c.table(s.Table)
			for i := range s.Cases {
				s.Cases[i].Actions = mapList(s.Cases[i].Actions, c.action)
			}
		case *CallAction:
			s.Action = c.action(s.Action)
		case *Call:
			s.TypeArgs = mapList(s.TypeArgs, c.typ)
		}
		return true
	})
	return body
}

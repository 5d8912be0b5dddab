package ir

import "slices"

// Operands returns the direct parts of e, in the order of the source.
func Operands(e Expr) []Expr {
	switch e := e.(type) {
	case *FieldRef:
		return []Expr{e.X}
	case *Index:
		return []Expr{e.X, e.Index}
	case *Cursor:
		return []Expr{e.Stack}
	case *Slice:
		return []Expr{e.X}
	case *Unary:
		return []Expr{e.X}
	case *Binary:
		return []Expr{e.X, e.Y}
	case *Mux:
		return []Expr{e.Cond, e.Then, e.Else}
	case *Cast:
		return []Expr{e.X}
	case *IsValid:
		return []Expr{e.X}
	case *Composite:
		return e.Parts
	default:
		return nil
	}
}

// WalkExpr calls visit for e and then, if it returns true, walks e's operands.
func WalkExpr(e Expr, visit func(Expr) bool) {
	if !visit(e) {
		return
	}
	for _, operand := range Operands(e) {
		WalkExpr(operand, visit)
	}
}

// Slot is where a statement holds an expression.
type Slot struct {
	Expr *Expr
	// Direction is In if the statement reads the expression, Out if it writes
	// it, and InOut if it does both or writes only a part.
	Direction Direction
}

// Slots returns the expressions that s itself holds, and none that is nil. Those
// of its branches, and of the table or action that it runs, are not among them.
func Slots(s Stmt) []Slot {
	return slices.DeleteFunc(optionalSlots(s), func(slot Slot) bool { return *slot.Expr == nil })
}

func optionalSlots(s Stmt) []Slot {
	switch s := s.(type) {
	case *Assign:
		return []Slot{{&s.Dst, Out}, {&s.Src, In}}
	case *If:
		return []Slot{{&s.Cond, In}}
	case *Switch:
		slots := []Slot{{&s.X, In}}
		for _, c := range s.Cases {
			slots = appendRead(slots, c.Values)
		}
		return slots
	case *CallAction:
		return appendRead(nil, s.Args)
	case *Call:
		slots := []Slot{{&s.Object, In}}
		for i := range s.Args {
			slots = append(slots, Slot{&s.Args[i].Value, max(s.Args[i].Direction, In)})
		}
		return append(slots, Slot{&s.Result, Out})
	case *SetValid:
		return []Slot{{&s.Header, InOut}}
	case *Shift:
		return []Slot{{&s.Stack, InOut}}
	case *Extract:
		return []Slot{{&s.Header, Out}, {&s.VarbitWidth, In}}
	case *Lookahead:
		return []Slot{{&s.Dst, Out}}
	case *Advance:
		return []Slot{{&s.Bits, In}}
	case *Verify:
		return []Slot{{&s.Cond, In}, {&s.Error, In}}
	case *Emit:
		return []Slot{{&s.X, In}}
	default:
		return nil
	}
}

func appendRead(slots []Slot, list []Expr) []Slot {
	for i := range list {
		slots = append(slots, Slot{&list[i], In})
	}
	return slots
}

// Branches returns the statement lists directly inside s, empty ones too.
func Branches(s Stmt) []*[]Stmt {
	switch s := s.(type) {
	case *If:
		return []*[]Stmt{&s.Then, &s.Else}
	case *Switch:
		var branches []*[]Stmt
		for i := range s.Cases {
			branches = append(branches, &s.Cases[i].Body)
		}
		return append(branches, &s.Default)
	case *Apply:
		branches := []*[]Stmt{&s.Hit, &s.Miss}
		for i := range s.Cases {
			branches = append(branches, &s.Cases[i].Body)
		}
		return append(branches, &s.Default)
	default:
		return nil
	}
}

// Walk calls visit for each statement of body and then, if it returns true,
// walks that statement's branches. It does not enter tables or actions.
func Walk(body []Stmt, visit func(Stmt) bool) {
	for _, s := range body {
		if !visit(s) {
			continue
		}
		for _, branch := range Branches(s) {
			Walk(*branch, visit)
		}
	}
}

// Bodies returns a block's outermost statement lists: a parser's states, or a
// control's actions and then its body.
func Bodies(b Block) []*[]Stmt {
	var bodies []*[]Stmt
	switch b := b.(type) {
	case *Parser:
		for _, state := range b.States {
			bodies = append(bodies, &state.Body)
		}
	case *Control:
		for _, action := range b.Actions {
			bodies = append(bodies, &action.Body)
		}
		bodies = append(bodies, &b.Body)
	case *Package:
		for _, arg := range b.Args {
			bodies = append(bodies, Bodies(arg)...)
		}
	}
	return bodies
}

// WalkBlock walks each of a block's Bodies.
func WalkBlock(b Block, visit func(Stmt) bool) {
	for _, body := range Bodies(b) {
		Walk(*body, visit)
	}
}

// WalkBlockExprs walks every expression of a block: those in its statements,
// select keys and labels, tables and constructor arguments.
func WalkBlockExprs(b Block, visit func(Expr) bool) {
	for _, slot := range declarationSlots(b) {
		WalkExpr(*slot, visit)
	}
	WalkBlock(b, func(s Stmt) bool {
		for _, slot := range Slots(s) {
			WalkExpr(*slot.Expr, visit)
		}
		return true
	})
}

// declarationSlots returns where a block holds expressions outside its statements.
func declarationSlots(b Block) []*Expr {
	var slots slotList
	switch b := b.(type) {
	case *Parser:
		slots.addInstances(b.Instances)
		for _, state := range b.States {
			slots.addState(state)
		}
	case *Control:
		slots.addInstances(b.Instances)
		for _, table := range b.Tables {
			slots.addTable(table)
		}
	case *Package:
		for _, arg := range b.Args {
			slots = append(slots, declarationSlots(arg)...)
		}
	}
	return slots
}

type slotList []*Expr

func (l *slotList) add(list []Expr) {
	for i := range list {
		*l = append(*l, &list[i])
	}
}

func (l *slotList) addSets(sets []KeySet) {
	for i := range sets {
		if sets[i].A != nil {
			*l = append(*l, &sets[i].A)
		}
		if sets[i].B != nil {
			*l = append(*l, &sets[i].B)
		}
	}
}

func (l *slotList) addInstances(instances []*Instance) {
	for _, instance := range instances {
		l.add(instance.Args)
	}
}

func (l *slotList) addState(state *State) {
	l.add(state.Keys)
	for _, c := range state.Cases {
		l.addSets(c.Sets)
	}
}

func (l *slotList) addTable(table *Table) {
	for _, key := range table.Keys {
		*l = append(*l, &key.Expr)
	}
	l.add(table.Default.Args)
	for _, entry := range table.Entries {
		l.addSets(entry.Sets)
		l.add(entry.Call.Args)
	}
	for i := range table.Properties {
		*l = append(*l, &table.Properties[i].Value)
	}
}

// Blocks returns the parsers and controls of p and of the packages in it, in order.
func (p *Package) Blocks() []Block {
	var blocks []Block
	for _, arg := range p.Args {
		if nested, ok := arg.(*Package); ok {
			blocks = append(blocks, nested.Blocks()...)
		} else {
			blocks = append(blocks, arg)
		}
	}
	return blocks
}

// ScopeOf returns what a parser or control declares, or nil for a package.
func ScopeOf(b Block) *Scope {
	switch b := b.(type) {
	case *Parser:
		return &b.Scope
	case *Control:
		return &b.Scope
	default:
		return nil
	}
}

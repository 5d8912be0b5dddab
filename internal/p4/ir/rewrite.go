package ir

import "slices"

// RewriteExpr returns e with each node replaced by what replace returns for it,
// operands first. It builds new nodes above a change and leaves e as it is.
// Pass a node through Fold to keep constants folded.
func RewriteExpr(e Expr, replace func(Expr) Expr) Expr {
	operands := Operands(e)
	changed := false
	for i, operand := range operands {
		rewritten := RewriteExpr(operand, replace)
		if rewritten == operand {
			continue
		}
		if !changed {
			operands, changed = slices.Clone(operands), true
		}
		operands[i] = rewritten
	}
	if changed {
		e = WithOperands(e, operands)
	}
	return replace(e)
}

// WithOperands returns a node like e that has other Operands. A FieldRef whose
// operand has become another record selects that record's field of the same name.
func WithOperands(e Expr, operands []Expr) Expr {
	switch e := e.(type) {
	case *FieldRef:
		if record, ok := operands[0].Type().(*Record); ok && record != e.X.Type() {
			if field := record.Field(e.Field.Name); field != nil {
				return &FieldRef{X: operands[0], Field: field}
			}
		}
		return &FieldRef{X: operands[0], Field: e.Field}
	case *Index:
		return &Index{X: operands[0], Index: operands[1]}
	case *Cursor:
		return &Cursor{Stack: operands[0], Kind: e.Kind}
	case *Slice:
		return &Slice{X: operands[0], High: e.High, Low: e.Low}
	case *Unary:
		return &Unary{Op: e.Op, X: operands[0]}
	case *Binary:
		return &Binary{Op: e.Op, X: operands[0], Y: operands[1]}
	case *Mux:
		return &Mux{Cond: operands[0], Then: operands[1], Else: operands[2]}
	case *Cast:
		return &Cast{To: e.To, X: operands[0]}
	case *IsValid:
		return &IsValid{X: operands[0]}
	case *Composite:
		return &Composite{Of: e.Of, Parts: operands}
	default:
		return e
	}
}

// Rewriter changes statements and declarations in place. Either function may be nil.
type Rewriter struct {
	// Expr replaces each node of each expression, as in RewriteExpr. It sees the
	// places that are written too.
	Expr func(Expr) Expr
	// Stmt replaces a statement, whose expressions and branches have been
	// rewritten, by a list. What it returns is not rewritten again.
	Stmt func(Stmt) []Stmt
}

// Body rewrites a list of statements and returns the new list. It does not
// enter tables or actions.
func (r Rewriter) Body(body []Stmt) []Stmt {
	var result []Stmt
	for _, s := range body {
		if r.Expr != nil {
			for _, slot := range Slots(s) {
				*slot.Expr = RewriteExpr(*slot.Expr, r.Expr)
			}
		}
		for _, branch := range Branches(s) {
			*branch = r.Body(*branch)
		}
		if r.Stmt == nil {
			result = append(result, s)
		} else {
			result = append(result, r.Stmt(s)...)
		}
	}
	return result
}

// Action rewrites an action's body.
func (r Rewriter) Action(action *Action) { action.Body = r.Body(action.Body) }

// Table rewrites a table's keys, default, entries and properties, but not its actions.
func (r Rewriter) Table(table *Table) {
	var slots slotList
	slots.addTable(table)
	r.slots(slots)
}

// State rewrites a state's body, keys and labels.
func (r Rewriter) State(state *State) {
	state.Body = r.Body(state.Body)
	var slots slotList
	slots.addState(state)
	r.slots(slots)
}

// Block rewrites all of a parser, a control or a package.
func (r Rewriter) Block(b Block) {
	r.slots(declarationSlots(b))
	for _, body := range Bodies(b) {
		*body = r.Body(*body)
	}
}

// Program rewrites all of a program.
func (r Rewriter) Program(p *Program) {
	var slots slotList
	slots.addInstances(p.Instances)
	r.slots(slots)
	r.Block(p.Main)
}

func (r Rewriter) slots(slots []*Expr) {
	if r.Expr == nil {
		return
	}
	for _, slot := range slots {
		*slot = RewriteExpr(*slot, r.Expr)
	}
}

// CopyBody returns new statements like those of body, so that they can stand at
// a second place. They share its expressions and refer to the same declarations.
func CopyBody(body []Stmt) []Stmt {
	return mapList(body, func(s Stmt) Stmt {
		s = copyStmt(s)
		for _, branch := range Branches(s) {
			*branch = CopyBody(*branch)
		}
		return s
	})
}

// copyStmt copies s and the lists in it, all but its branches.
func copyStmt(s Stmt) Stmt {
	switch s := s.(type) {
	case *Switch:
		c := new(*s)
		c.Cases = mapList(s.Cases, func(c SwitchCase) SwitchCase { return SwitchCase{slices.Clone(c.Values), c.Body} })
		return c
	case *Apply:
		c := new(*s)
		c.Cases = mapList(s.Cases, func(c ActionCase) ActionCase { return ActionCase{slices.Clone(c.Actions), c.Body} })
		return c
	case *CallAction:
		c := new(*s)
		c.Args = slices.Clone(s.Args)
		return c
	case *Call:
		c := new(*s)
		c.Args, c.TypeArgs = slices.Clone(s.Args), slices.Clone(s.TypeArgs)
		return c
	case *Assign:
		return new(*s)
	case *If:
		return new(*s)
	case *SetValid:
		return new(*s)
	case *Shift:
		return new(*s)
	case *Exit:
		return new(*s)
	case *Extract:
		return new(*s)
	case *Lookahead:
		return new(*s)
	case *Advance:
		return new(*s)
	case *Verify:
		return new(*s)
	case *Emit:
		return new(*s)
	default:
		return s
	}
}

func mapList[T any](list []T, convert func(T) T) []T {
	result := slices.Clone(list)
	for i := range result {
		result[i] = convert(result[i])
	}
	return result
}

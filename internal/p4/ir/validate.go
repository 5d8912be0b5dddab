package ir

import "github.com/sublet-p4/sublet/internal/p4/source"

// Validate checks that p keeps this package's rules and is well typed. Its error
// is a source.Diagnostics, and means a fault in whatever produced p.
func Validate(p *Program) error {
	if p.Main == nil {
		return source.Diagnostics{{Message: "the program has no main"}}
	}
	v := &validator{
		statements: map[Stmt]bool{}, declared: map[*Decl]bool{}, visible: map[*Decl]bool{},
		indexed: map[Type]bool{}, members: map[Symbol]bool{}, owners: map[*Field]*Record{}, listings: map[listing]bool{},
	}
	for _, name := range p.Errors {
		v.require(!v.members[Symbol{Error, name}], "error.%s is listed twice", name)
		v.members[Symbol{Error, name}] = true
	}
	v.instances(p.Instances)
	v.shared = v.visible
	for _, block := range p.Main.Blocks() {
		v.block(block)
	}
	return v.faults.Err()
}

type validator struct {
	faults     source.Diagnostics
	statements map[Stmt]bool
	// declared holds the whole program's declarations, shared those that all
	// blocks see, and visible the others that are in scope.
	declared, shared, visible map[*Decl]bool
	// members and owners hold the parts of the types in indexed.
	indexed  map[Type]bool
	members  map[Symbol]bool
	owners   map[*Field]*Record
	listings map[listing]bool
	pos      source.Pos
	within   region
}

// listing is an action in a table's list.
type listing struct {
	table  *Table
	action *Action
}

// region is where a statement stands.
type region uint8

const (
	inParser region = 1 << iota
	inControl
	inAction
)

func (v *validator) require(holds bool, format string, args ...any) bool {
	if !holds {
		v.faults.Add(v.pos, format, args...)
	}
	return holds
}

func (v *validator) declare(d *Decl) {
	v.pos = d.Pos
	v.require(!v.declared[d], "%q is declared twice", d.Name)
	v.declared[d], v.visible[d] = true, true
}

func (v *validator) inScope(what string, d *Decl) bool {
	return v.require(v.visible[d] || v.shared[d], "%s %q is not declared in this block", what, d.Name)
}

func (v *validator) variables(list []*Var) {
	for _, variable := range list {
		v.declare(&variable.Decl)
		v.require(variable.Type != nil && variable.Type != Integer && variable.Type != String,
			"variable %q has no type that exists at run time", variable.Name)
	}
}

func (v *validator) instances(list []*Instance) {
	for _, instance := range list {
		v.declare(&instance.Decl)
	}
	for _, instance := range list {
		v.pos = instance.Pos
		for _, arg := range instance.Args {
			v.staticValue(arg)
		}
	}
}

func (v *validator) staticValue(e Expr) {
	_, isInstance := e.(*InstanceRef)
	if v.expr(e) {
		v.require(isInstance || IsConstant(e), "a constant or an instance is needed here")
	}
}

func (v *validator) block(b Block) {
	scope := ScopeOf(b)
	if !v.require(scope != nil, "a package's argument is missing") {
		return
	}
	v.visible = map[*Decl]bool{}
	v.declare(b.Declaration())
	v.variables(scope.Params)
	v.variables(scope.Locals)
	v.instances(scope.Instances)
	switch b := b.(type) {
	case *Parser:
		v.parser(b)
	case *Control:
		v.control(b)
	}
}

func (v *validator) parser(p *Parser) {
	v.within = inParser
	v.require(len(p.States) > 0, "parser %q has no start state", p.Name)
	for _, set := range p.ValueSets {
		v.declare(&set.Decl)
	}
	for _, state := range p.States {
		v.declare(&state.Decl)
		v.require(state != Accept && state != Reject, "the final state %q is listed", state.Name)
	}
	for _, state := range p.States {
		v.body(state.Body)
		v.transitions(state)
	}
}

func (v *validator) transitions(state *State) {
	v.pos = state.Pos
	v.require(len(state.Keys) > 0 || len(state.Cases) == 1, "state %q has no keys and %d cases", state.Name, len(state.Cases))
	if !v.keys(state.Keys) {
		return
	}
	for _, c := range state.Cases {
		if v.require(c.Next != nil, "a case of state %q leads nowhere", state.Name) && c.Next != Accept && c.Next != Reject {
			v.inScope("state", &c.Next.Decl)
		}
		if c.ValueSet != nil {
			v.inScope("value set", &c.ValueSet.Decl)
			v.require(len(c.Sets) == 0, "a case has both labels and a value set")
		} else if len(c.Sets) > 0 {
			v.keySets(c.Sets, state.Keys)
		}
	}
}

func (v *validator) keys(keys []Expr) bool {
	for _, key := range keys {
		if !v.expr(key) || !v.require(!IsAggregate(key.Type()), "a key is an aggregate") {
			return false
		}
	}
	return true
}

func (v *validator) keySets(sets []KeySet, keys []Expr) {
	if !v.require(len(sets) == len(keys), "%d labels for %d keys", len(sets), len(keys)) {
		return
	}
	for i, set := range sets {
		if set.Kind != Any {
			v.constant(set.A, keys[i].Type())
		}
		if set.Kind == Mask || set.Kind == Range {
			v.constant(set.B, keys[i].Type())
		}
	}
}

func (v *validator) control(c *Control) {
	v.within = inAction
	for _, action := range c.Actions {
		v.declare(&action.Decl)
		v.variables(action.Params)
		v.body(action.Body)
		for _, param := range action.Params {
			v.require(param.Direction == None, "parameter %q of action %q has a direction", param.Name, action.Name)
			delete(v.visible, &param.Decl)
		}
	}
	v.within = inControl
	for _, table := range c.Tables {
		v.table(table)
	}
	v.body(c.Body)
}

func (v *validator) table(t *Table) {
	v.declare(&t.Decl)
	keys := make([]Expr, len(t.Keys))
	for i, key := range t.Keys {
		keys[i] = key.Expr
	}
	if !v.keys(keys) {
		return
	}
	for _, listed := range t.Actions {
		v.inScope("action", &listed.Action.Decl)
		v.listings[listing{t, listed.Action}] = true
	}
	v.actionCall(t, t.Default)
	for _, property := range t.Properties {
		v.staticValue(property.Value)
	}
	for _, entry := range t.Entries {
		v.pos = entry.Pos
		v.keySets(entry.Sets, keys)
		v.actionCall(t, entry.Call)
	}
}

func (v *validator) listed(t *Table, action *Action) bool {
	return v.require(v.listings[listing{t, action}], "table %q runs or branches on an action that it does not list", t.Name)
}

func (v *validator) actionCall(t *Table, call ActionCall) {
	if v.listed(t, call.Action) {
		v.actionData(call.Action, call.Args, v.constant)
	}
}

func (v *validator) actionData(action *Action, args []Expr, check func(Expr, Type)) {
	if v.require(len(args) == len(action.Params), "action %q takes %d arguments and gets %d", action.Name, len(action.Params), len(args)) {
		for i, arg := range args {
			check(arg, action.Params[i].Type)
		}
	}
}

func (v *validator) body(body []Stmt) {
	Walk(body, func(s Stmt) bool {
		if !v.require(s != nil, "a statement is missing") {
			return false
		}
		v.pos = s.Position()
		if !v.require(!v.statements[s], "a %T stands at two places", s) {
			return false
		}
		v.statements[s] = true
		v.require(regionsOf(s)&v.within != 0, "a %T cannot stand here", s)
		for _, slot := range Slots(s) {
			if !v.expr(*slot.Expr) {
				return true
			}
			v.require(slot.Direction == In || assignable(*slot.Expr), "a %T writes to what is not a place", s)
		}
		v.stmt(s)
		return true
	})
}

func regionsOf(s Stmt) region {
	switch s.(type) {
	case *Extract, *Lookahead, *Advance, *Verify:
		return inParser
	case *Switch, *Apply, *CallAction:
		return inControl
	case *If, *Exit, *Emit:
		return inControl | inAction
	default:
		return inParser | inControl | inAction
	}
}

func assignable(e Expr) bool {
	cursor, ok := e.(*Cursor)
	return Root(e) != nil && (!ok || cursor.Kind == Next)
}

func (v *validator) stmt(s Stmt) {
	switch s := s.(type) {
	case *Assign:
		if v.require(s.Dst != nil, "an assignment has no destination") {
			v.typed(s.Src, s.Dst.Type())
		}
	case *If:
		v.typed(s.Cond, Bool)
	case *Switch:
		for _, c := range s.Cases {
			for _, value := range c.Values {
				v.constant(value, s.X.Type())
			}
		}
	case *Apply:
		v.apply(s)
	case *CallAction:
		v.inScope("action", &s.Action.Decl)
		v.actionData(s.Action, s.Args, v.typed)
	case *Call:
		v.call(s)
	case *SetValid:
		v.require(IsRecord(s.Header.Type(), Header), "validity is set on what is not a header")
	case *Shift:
		_, ok := s.Stack.Type().(*Stack)
		v.require(ok && s.Count >= 0, "a shift needs a stack and a count that is not negative")
	case *Extract:
		v.require(IsRecord(s.Header.Type(), Header), "what is extracted is not a header")
	case *Verify:
		v.typed(s.Cond, Bool)
		v.typed(s.Error, Error)
	case *Emit:
		v.require(IsAggregate(s.X.Type()), "what is emitted holds no header")
	}
}

func (v *validator) apply(s *Apply) {
	v.inScope("table", &s.Table.Decl)
	v.require(len(s.Hit)+len(s.Miss) == 0 || len(s.Cases)+len(s.Default) == 0,
		"table %q branches both on the lookup and on the action", s.Table.Name)
	for _, c := range s.Cases {
		for _, action := range c.Actions {
			v.listed(s.Table, action)
		}
	}
}

func (v *validator) call(s *Call) {
	if s.Object != nil {
		_, ok := s.Object.Type().(*Extern)
		v.require(ok, "method %q is called on what is not an extern", s.Name)
	}
	for i, arg := range s.Args {
		if arg.Direction < Out {
			continue
		}
		for j, other := range s.Args {
			v.require(i == j || other.Direction < Out || !Overlap(arg.Value, other.Value), "arguments %d and %d of %q overlap", i+1, j+1, s.Name)
		}
	}
}

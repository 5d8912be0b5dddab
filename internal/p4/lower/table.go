package lower

import (
	"cmp"
	"math"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// table is a table's declaration in one instance. It is lowered when it is first applied.
type table struct {
	decl    *syntax.TableDecl
	scope   *scope
	order   int
	lowered *ir.Table
	// prelude is the side effects of the keys, which run before each lookup.
	prelude []ir.Stmt
	actions map[*types.Object]*ir.Action
}

func (l *lowerer) tableOf(e *syntax.Call) *table { return l.lookup(l.info.Calls[e].Callee, e).table }

// prepareApply emits what must run before a table is applied, and returns the
// statement that applies it.
func (l *lowerer) prepareApply(e *syntax.Call) *ir.Apply {
	if l.inAction {
		l.refuse(e.Pos, "a table cannot be applied from an action")
	}
	t := l.tableOf(e)
	if t.lowered == nil {
		t.prelude = l.detached(t.scope, func() { l.lowerTable(t) })
		l.top.tables = append(l.top.tables, t)
	}
	l.walk(t.prelude, func(ir.Stmt) { l.spend(nodeCost) })
	l.emit(ir.CopyBody(t.prelude)...)
	return &ir.Apply{At: l.at(), Table: t.lowered}
}

func (l *lowerer) lowerTable(t *table) {
	l.pos = t.decl.Pos
	t.lowered = &ir.Table{Decl: l.namedDecl(l.prefix(), &t.decl.Named)}
	t.actions = map[*types.Object]*ir.Action{}
	if t.decl.Key != nil {
		t.lowered.Keys = l.keys(t.decl.Key.Elems)
	}
	if t.decl.Actions != nil {
		for _, ref := range t.decl.Actions.Refs {
			l.listAction(t, ref)
		}
	}
	ranking := ranking{largestWins: true, delta: 1}
	for _, property := range t.decl.Properties {
		l.pos = property.Pos
		l.property(t, property, &ranking)
	}
	if t.lowered.Default.Action == nil {
		l.defaultToNoAction(t)
	}
	if t.decl.Entries != nil {
		l.entries(t, ranking)
	}
}

func (l *lowerer) keys(elements []*syntax.KeyElement) []*ir.Key {
	written := make([]syntax.Expr, len(elements))
	for i, element := range elements {
		written[i] = element.Expr
	}
	var keys []*ir.Key
	for i, value := range l.exprs(written...) {
		element := elements[i]
		if ir.IsAggregate(value.Type()) || value.Type() == ir.Integer {
			l.refuse(element.Pos, "a key must be a single value with a width; list each field as a key of its own")
		}
		name := l.givenName(element.Annotations, "")
		if !element.Annotations.Has("name") {
			name = l.keyName(element.Expr)
		}
		name = qualify("", name)
		l.spend(len(name) / 4)
		keys = append(keys, &ir.Key{
			Decl: ir.Decl{Name: name, Pos: element.Pos, ControlPlaneName: name, Annotations: l.annotations(element.Annotations)},
			Expr: value, MatchKind: element.MatchKind.Name,
		})
	}
	return keys
}

func (l *lowerer) listAction(t *table, ref *syntax.ActionRef) {
	call := l.info.Calls[ref]
	a := l.lookup(call.Callee, ref).action
	var bound []argument
	prelude := l.capture(func() {
		l.pos, l.inAction = ref.Pos, true
		bound = l.arguments(slices.DeleteFunc(slices.Clone(call.Args), func(arg types.Arg) bool { return l.isActionData(a, arg.Param) }))
	})
	t.actions[a.object] = l.variant(a, prelude, bound)
	t.lowered.Actions = append(t.lowered.Actions, &ir.TableAction{Action: t.actions[a.object], Annotations: l.annotations(ref.Annotations)})
}

func (l *lowerer) defaultToNoAction(t *table) {
	for _, listed := range t.lowered.Actions {
		if listed.Action.Name == "NoAction" && len(listed.Action.Params) == 0 {
			t.lowered.Default.Action = listed.Action
			return
		}
	}
	if l.noAction == nil || len(l.noAction.object.Params) > 0 {
		l.refuse(t.decl.Pos, "table %q has no default_action, and there is no NoAction(); include <core.p4>", t.lowered.Name)
	}
	noAction := l.variant(l.noAction, nil, nil)
	t.actions[l.noAction.object], t.lowered.Default.Action = noAction, noAction
	t.lowered.Actions = append(t.lowered.Actions, &ir.TableAction{Action: noAction, Annotations: ir.Annotations{{Name: "defaultonly"}}})
}

func (l *lowerer) listedAction(t *table, object *types.Object, at syntax.Node) *ir.Action {
	if t.actions[object] == nil {
		l.refuse(at.Position(), "table %q does not list this action", t.lowered.Name)
	}
	return t.actions[object]
}

// actionCall lowers a default action or an entry's action.
func (l *lowerer) actionCall(t *table, node syntax.Node) ir.ActionCall {
	call := l.info.Calls[node]
	lowered := ir.ActionCall{Action: l.listedAction(t, call.Callee, node)}
	a := l.lookup(call.Callee, node).action
	for _, arg := range call.Args {
		if !l.isActionData(a, arg.Param) {
			continue
		}
		if arg.Value == nil {
			l.refuse(node.Position(), "action %q needs a value for %q", call.Callee.Name, arg.Param.Name)
		}
		lowered.Args = append(lowered.Args, l.adapt(l.constant(arg.Value, "action data in a table"), arg.Type))
	}
	return lowered
}

func (l *lowerer) property(t *table, property *syntax.Property, r *ranking) {
	switch property.Name.Name {
	case "default_action":
		t.lowered.Default, t.lowered.ConstDefault = l.actionCall(t, property.Value), property.Const
	case "size":
		t.lowered.Size = l.smallNumber(property.Value)
	case "largest_priority_wins":
		r.largestWins = isTrue(l.constant(property.Value, "largest_priority_wins"))
	case "priority_delta":
		r.delta = int64(l.smallNumber(property.Value))
	default:
		lowered := ir.Property{Name: property.Name.Name, Pos: property.Pos, Value: l.propertyValue(t, property)}
		t.lowered.Properties = append(t.lowered.Properties, lowered)
	}
}

func (l *lowerer) propertyValue(t *table, property *syntax.Property) ir.Expr {
	call := l.info.Calls[property.Value]
	if call == nil || call.Kind != types.Construct {
		if l.info.Exprs[property.Value] == nil {
			l.refuse(property.Pos, "a table's property must be a constant or an extern object")
		}
		return l.staticValue(property.Value, "a table's property")
	}
	// p4c takes the @name of an object that is constructed here as it stands.
	decl := l.namedDecl("", &property.Named)
	decl.Name = t.lowered.Name + "_" + decl.Name
	if !property.Annotations.Has("name") {
		decl.ControlPlaneName = t.lowered.ControlPlaneName + "_" + property.Name.Name
	}
	object := l.construct(call, decl, l.scope.owner).value
	if object == nil {
		l.refuse(property.Pos, "a table's property must be a constant or an extern object")
	}
	l.top.externs[len(l.top.externs)-1].table = t.lowered
	return object
}

// ranking is how a table reads the priorities of its entries.
type ranking struct {
	largestWins bool
	delta       int64
}

func (l *lowerer) entries(t *table, r ranking) {
	written := t.decl.Entries.Entries
	keys := make([]ir.Expr, len(t.lowered.Keys))
	for i, key := range t.lowered.Keys {
		keys[i] = key.Expr
	}
	t.lowered.ConstEntries = t.decl.Entries.Const
	for _, entry := range written {
		l.pos = entry.Pos
		t.lowered.Entries = append(t.lowered.Entries, &ir.Entry{
			Pos: entry.Pos, Sets: l.keySets(entry.Keyset, keys), Call: l.actionCall(t, entry.Action),
			Const: entry.Const || t.lowered.ConstEntries,
		})
	}
	if len(written) == 0 || !slices.ContainsFunc(t.lowered.Keys, needsPriority) {
		return
	}
	priorities := l.priorities(written, r)
	if slices.ContainsFunc(written, func(entry *syntax.Entry) bool { return entry.Annotations.Has("priority") }) {
		priorities = l.annotatedPriorities(written, priorities)
	}
	for i, priority := range priorities {
		if priority > math.MaxInt32 {
			l.refuse(written[i].Pos, "this entry's priority is past the limit of %d", math.MaxInt32)
		}
		t.lowered.Entries[i].Priority = int32(priority)
	}
}

func needsPriority(key *ir.Key) bool {
	return key.MatchKind != "exact" && key.MatchKind != "lpm" && key.MatchKind != "selector"
}

// priorities returns the entries' priorities by the language's rules, turned so
// that the largest wins and none is below 1.
func (l *lowerer) priorities(entries []*syntax.Entry, r ranking) []int64 {
	priorities := make([]int64, len(entries))
	step, next := r.delta, int64(1)
	if r.largestWins {
		step, next = -r.delta, 1+r.delta*int64(len(entries)-1)
	}
	for i, entry := range entries {
		if entry.Priority != nil {
			next = int64(l.smallNumber(entry.Priority))
		}
		if next < 0 {
			l.refuse(entry.Pos, "counting down by priority_delta gives this entry the negative priority %d; start from a larger one", next)
		}
		priorities[i] = next
		next += step
	}
	least, greatest := slices.Min(priorities), slices.Max(priorities)
	for i := range priorities {
		if !r.largestWins {
			priorities[i] = least + greatest - priorities[i]
		}
		priorities[i] += max(1-least, 0)
	}
	return priorities
}

// annotatedPriorities ranks entries of which some have @priority. On BMv2 the
// smallest such number wins, and an entry without one has its place in the order
// that the other priorities give, counted from 1.
func (l *lowerer) annotatedPriorities(entries []*syntax.Entry, priorities []int64) []int64 {
	order := make([]int, len(entries))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(priorities[b], priorities[a]) })
	numbers := make([]int64, len(entries))
	for place, i := range order {
		numbers[i] = int64(place + 1)
		if annotation := l.annotations(entries[i].Annotations).Find("priority"); annotation != nil {
			var number *ir.Const
			if len(annotation.Values) == 1 {
				number, _ = annotation.Values[0].Value.(*ir.Const)
			}
			if number == nil || !number.Value.IsInt64() {
				l.refuse(annotation.Pos, "@priority takes one constant number")
			}
			numbers[i] = number.Value.Int64()
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(numbers[a], numbers[b]) })
	ranks := make([]int64, len(entries))
	for place, i := range order {
		ranks[i] = int64(len(entries) - place)
	}
	return ranks
}

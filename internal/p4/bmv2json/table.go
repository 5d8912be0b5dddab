package bmv2json

import (
	"cmp"
	"math/big"
	"slices"
	"strconv"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// table is a table under construction.
type table struct {
	*ir.Table
	at node
	// described is nil if the P4Info lacks the table.
	described *p4configv1.Table
	listed    map[node]*ir.Action
	// masks has the mask of each key, which is -1 for most.
	masks []*big.Int
	// absent is the action that was added because the JSON has no default, or nil.
	absent *ir.Action
}

func (p *pipelineLifter) table(n node) *table {
	p.declaredTables.add(n.get("name"), true)
	t := &table{at: n, described: p.catalog.tables[n.name()], listed: map[node]*ir.Action{}}
	t.Table = &ir.Table{Decl: visible(n, t.described.GetPreamble())}
	// For a table with entries, the JSON has their number in place of the declared size.
	if t.described.GetSize() > 0 {
		t.Size = describedSize(t.described.GetSize())
	} else if n.has("max_size") {
		t.Size = n.get("max_size").number()
	}
	for i, key := range n.get("key").list() {
		p.key(t, i, key)
	}
	p.tableActions(t)
	p.defaultAction(t)
	p.entries(t)
	p.properties(t)
	if p.isHidden(n) {
		if t.ControlPlaneName = ""; !isGenerated(n) {
			p.undescribed = n
		}
	} else {
		for _, listed := range t.Actions {
			p.publish(listed.Action)
		}
	}
	p.block.control.Tables = append(p.block.control.Tables, t.Table)
	return t
}

func (p *pipelineLifter) key(t *table, i int, n node) {
	var described *p4configv1.MatchField
	if fields := t.described.GetMatchFields(); i < len(fields) {
		described = fields[i]
	}
	kind, target := n.get("match_type").text(), n.get("target")
	var value *term
	var name string
	if kind == "valid" {
		kind, value, name = "exact", truthTerm(n, p.namedInstance(target).isValid()), target.text()+"."+validity
	} else if value = p.namedField(target); target.kind == '[' {
		name = target.at(0).token + "." + target.at(1).text()
	}
	if name = cmp.Or(described.GetName(), name, "key"); n.has("name") {
		name = n.name()
	}
	// BMv2 has no kind of its own for optional.
	if kind == "ternary" && described.GetMatchType() == p4configv1.MatchField_OPTIONAL {
		kind = "optional"
	}
	key := &ir.Key{Decl: memberDecl(n, name, described.GetId()), MatchKind: kind, Expr: value.expr}
	mask := big.NewInt(-1)
	if value.expr == nil || value.expr.Type() != ir.Error || n.has("mask") || described.GetBitwidth() > 0 {
		key.Expr = p.low(value, value.width)
	}
	if n.has("mask") {
		mask = n.get("mask").hex()
		key.Expr = ir.NewBinary(ir.BitAnd, key.Expr, ir.NewConst(key.Expr.Type(), mask))
	}
	if described != nil && key.Expr.Type() != ir.Error {
		key.Expr = p.describedKey(n, key.Expr, value, described)
	}
	t.Keys, t.masks = append(t.Keys, key), append(t.masks, mask)
}

// describedKey gives a key the type that the control plane sees.
func (l *lifter) describedKey(n node, key ir.Expr, field *term, described *p4configv1.MatchField) ir.Expr {
	of := l.scalarType(n, described.GetTypeName(), key.Type().(ir.Bits))
	if of == key.Type() && described.GetBitwidth() == 0 && field.width == 32 {
		of = ir.Error // the one type of key that p4c describes without a width
	}
	if of == key.Type() {
		return key
	}
	// A field of an invalid header counts as 0 in a key, but not under a cast.
	if ref, ok := field.expr.(*ir.FieldRef); ok && ir.IsRecord(ref.X.Type(), ir.Header) {
		key = ir.NewMux(&ir.IsValid{X: ref.X}, key, ir.Number(key.Type(), 0))
	}
	return l.convert(l.termOf(n, key), of)
}

// listedActions returns a table's actions. Older JSON has only their names.
func (p *pipelineLifter) listedActions(n node) (actions []node) {
	if !n.has("action_ids") {
		for _, name := range n.get("actions").list() {
			actions = append(actions, p.actionNames.lookup(name, "action"))
		}
	}
	for _, id := range n.get("action_ids").list() {
		actions = append(actions, p.actions.lookup(id, id.number(), "action"))
	}
	return actions
}

func (p *pipelineLifter) tableActions(t *table) {
	scopes := map[uint32]p4configv1.ActionRef_Scope{}
	for _, ref := range t.described.GetActionRefs() {
		scopes[ref.GetId()] = ref.GetScope()
	}
	var names index[bool]
	for _, n := range p.listedActions(t.at) {
		p.spend(t.at, 4)
		names.add(n.get("name"), true)
		// The actions of a metered table read its meter, so no other table can share them.
		if t.at.has("direct_meters") {
			t.listed[n] = p.action(n)
		} else {
			t.listed[n] = p.sharedAction(n)
		}
		scope := scopes[p.catalog.actions[n.name()].GetPreamble().GetId()]
		t.Actions = append(t.Actions, &ir.TableAction{Action: t.listed[n], Annotations: scopeAnnotation(scope)})
	}
}

func (p *pipelineLifter) actionCall(t *table, n node) ir.ActionCall {
	call := ir.ActionCall{Action: t.listed[p.called(n)]}
	if call.Action == nil {
		n.refuse("the table does not list the action %q", p.called(n).name())
	}
	for i, arg := range p.arguments(n, len(call.Action.Params)) {
		call.Args = append(call.Args, p.convert(arg, call.Action.Params[i].Type))
	}
	return call
}

func isNoAction(action *ir.Action) bool {
	return action.Name == "NoAction" && len(action.Params)+len(action.Body) == 0
}

// defaultAction gives a table that has none, as p4c leaves those with a profile,
// an action that does nothing and goes on to base_default_next.
func (p *pipelineLifter) defaultAction(t *table) {
	if n := t.at.get("default_entry"); n.present() {
		t.Default, t.ConstDefault = p.actionCall(t, n), n.get("action_const").flag()
		return
	}
	name := "NoAction"
	if n := p.actionNames[name]; n != nil && len(n.get("primitives").list())+len(n.get("runtime_data").list()) > 0 {
		name = "NoEntry"
	}
	if i := slices.IndexFunc(t.Actions, func(listed *ir.TableAction) bool { return isNoAction(listed.Action) }); i >= 0 {
		if next, onHit := p.successors(t.at); onHit || next[name] == p.next(t.at.get("base_default_next")) {
			t.Default.Action = t.Actions[i].Action
			return
		}
		name = "NoEntry"
	}
	t.absent = p.addDefault(t.Table, name)
}

// addDefault gives a table a default action that does nothing.
func (l *lifter) addDefault(t *ir.Table, name string) *ir.Action {
	action := &ir.Action{Decl: ir.Decl{Name: name}}
	l.block.control.Actions = append(l.block.control.Actions, action)
	t.Actions = append(t.Actions, &ir.TableAction{Action: action, Annotations: scopeAnnotation(p4configv1.ActionRef_DEFAULT_ONLY)})
	t.Default.Action = action
	return action
}

// entries ranks the entries, since in the JSON the least priority wins, and the
// first of two that are equal.
func (p *pipelineLifter) entries(t *table) {
	list := slices.Clone(t.at.get("entries").list())
	t.ConstEntries = t.described.GetIsConstTable() || t.described == nil && len(list) > 0
	ranked := v1model.HasPriorities(t.Table)
	if ranked {
		slices.SortStableFunc(list, func(a, b node) int { return cmp.Compare(a.get("priority").number(), b.get("priority").number()) })
	}
	for i, n := range list {
		entry := &ir.Entry{Pos: n.pos(), Call: p.actionCall(t, n.get("action_entry")), Const: t.ConstEntries}
		if ranked {
			entry.Priority = int32(len(list) - i)
		}
		matches := n.get("match_key")
		if len(matches.list()) != len(t.Keys) || len(t.Keys) == 0 {
			matches.refuse("the table has %d keys, and an entry needs a value for each, and at least one", len(t.Keys))
		}
		for k, match := range matches.items {
			entry.Sets = append(entry.Sets, p.keySet(match, t.Keys[k], t.masks[k]))
		}
		t.Entries = append(t.Entries, entry)
	}
}

func (l *lifter) keySet(n node, key *ir.Key, keyMask *big.Int) ir.KeySet {
	of, kind := key.Expr.Type(), n.get("match_type").text()
	width := ir.Width(of)
	if isSymbolic(of) {
		width = 32
	}
	l.spend(n, 4+width/64)
	number := func(name string) *big.Int {
		if kind == "valid" && n.get(name).flag() {
			return big.NewInt(1)
		} else if kind == "valid" {
			return new(big.Int)
		}
		return n.get(name).hex()
	}
	var set ir.KeySet
	under := func(mask *big.Int) {
		set = masked(ir.NewConst(bits(width), new(big.Int).And(number("key"), keyMask)), ir.NewConst(bits(width), mask))
	}
	switch table := key.MatchKind; {
	case table == "exact" && (kind == table || kind == "valid"):
		under(big.NewInt(-1))
	case table == "lpm" && kind == table:
		under(new(big.Int).Lsh(big.NewInt(-1), uint(width-n.get("prefix_length").between(0, width))))
	case table == "range" && kind == table:
		set = ir.KeySet{Kind: ir.Range, A: ir.NewConst(bits(width), number("start")), B: ir.NewConst(bits(width), number("end"))}
	case (table == "ternary" || table == "optional") && kind == "ternary":
		under(number("mask"))
	default:
		n.refuse("the key's match kind is %s, and this entry's is %q", table, kind)
	}
	if (key.MatchKind == "optional" || isSymbolic(of)) && set.Kind > ir.Value {
		n.refuse("this key matches one value or all, and takes no other mask")
	}
	for _, bound := range []*ir.Expr{&set.A, &set.B} {
		if *bound != nil {
			*bound = l.convert(constantTerm(n, (*bound).(*ir.Const).Value), of)
		}
	}
	return set
}

func (p *pipelineLifter) properties(t *table) {
	n := t.at
	set := func(name string, value ir.Expr) {
		t.Properties = append(t.Properties, ir.Property{Name: name, Pos: t.Pos, Value: value})
	}
	attach := func(name string, instance *ir.Instance) {
		p.block.Instances = append(p.block.Instances, instance)
		set(name, &ir.InstanceRef{Instance: instance})
	}
	if kind := n.get("type"); kind.text() != "simple" {
		profile := p.profiles.lookup(n.get("action_profile"), "action profile")
		set("implementation", &ir.InstanceRef{Instance: profile.instance})
		p.selectorKeys(t, profile.at.get("selector").get("input"))
	}
	if counter := p.directCounters[n.name()]; counter != nil {
		described := p.catalog.directCounters[counter.name()]
		attach("counters", newInstance(visible(counter, described.GetPreamble()), "direct_counter", p.counterType(described.GetSpec())))
	}
	if n.has("direct_meters") {
		attach("meters", p.directMeter(t, p.directMeters.lookup(n.get("direct_meters"), "direct meter")))
	}
	if n.get("support_timeout").flag() {
		set("support_timeout", ir.Truth(true))
	}
}

func (p *pipelineLifter) selectorKeys(t *table, inputs node) {
	fields, payload := p.inputs(inputs)
	if payload || len(fields) > 0 && len(t.Entries) > 0 {
		t.at.refuse("a table with a selector can have no entries of its own, and cannot hash the payload")
	}
	for i, field := range fields {
		decl := memberDecl(inputs, "selector_"+strconv.Itoa(i), 0)
		t.Keys = append(t.Keys, &ir.Key{Decl: decl, Expr: field, MatchKind: "selector"})
	}
}

// directMeter makes the table's actions read the meter, which is how v1model
// says where the color of every hit goes.
func (p *pipelineLifter) directMeter(t *table, n node) *ir.Instance {
	meter := newInstance(visible(n, p.catalog.directMeters[n.name()].GetPreamble()), "direct_meter", p.meterType(n))
	meter.Type.TypeArgs = []ir.Type{bits(8)}
	if !n.has("result_target") {
		return meter
	}
	color := p.writable(p.namedField(n.get("result_target")))
	meter.Type.TypeArgs[0] = color.Type()
	// One reader is enough. NoAction is the last choice, since other tables have it too.
	reader := t.Actions[max(slices.IndexFunc(t.Actions, func(listed *ir.TableAction) bool { return !isNoAction(listed.Action) }), 0)].Action
	reader.Body = slices.Insert(reader.Body, 0, ir.Stmt(method(n, meter, "read", out(color))))
	return meter
}

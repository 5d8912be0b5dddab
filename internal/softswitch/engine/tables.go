package engine

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/table"
)

// ValueSet makes a value set.
func (b *builder) ValueSet(set *ir.ValueSet) func(key []uint64) bool {
	var types []ir.Type
	for _, leaf := range b.Leaves(set.Element) {
		types = append(types, leaf.Type)
	}
	return publish(b.pipeline.valueSets, &set.Decl, table.NewValueSet(&b.pipeline.config, machine.KeyLayout(types))).Contains
}

// attached returns the object that a table's property names, or nil.
func attached(t *ir.Table, property string) *ir.Instance {
	if object, ok := t.Property(property).(*ir.InstanceRef); ok {
		return object.Instance
	}
	return nil
}

// Table makes a table with the program's entries, and compiles its lookup.
func (b *builder) Table(t *ir.Table) machine.Lookup {
	key, spec := b.tableSpec(t)
	made := publish(b.pipeline.tables, &t.Decl, table.New(&b.pipeline.config, spec))
	for _, entry := range t.Entries {
		var sets []ir.KeySet
		for i, set := range entry.Sets {
			if t.Keys[i].MatchKind != "selector" {
				sets = append(sets, set)
			}
		}
		if pattern, ok := b.Pattern(spec.Layout, sets); ok {
			made.Preload(pattern, entry.Priority, b.bind(t, entry.Call))
		}
	}
	timed, counted, meter, hash := spec.Timed, spec.Counted, b.directMeter(t), b.selectorHash(t)
	return func(f *machine.Frame) (int, []uint64, bool) {
		entry, hit := made.Lookup(key(f))
		if timed {
			entry.Touch(f.Now)
		}
		if counted {
			entry.Counter().Add(f.Length)
		}
		if meter != nil {
			meter(f, entry.Meter(), hit)
		}
		var choice uint64
		if hash != nil && entry.Grouped() {
			choice = hash(f)
		}
		action, data := entry.Action(choice)
		if action == table.NoAction {
			action = machine.NoAction
		}
		return action, data, hit
	}
}

func (b *builder) tableSpec(t *ir.Table) (machine.Vector, table.Spec) {
	timeout, _ := t.Property("support_timeout").(*ir.Const)
	spec := table.Spec{
		Prioritized: v1model.HasPriorities(t),
		Default:     b.bind(t, t.Default),
		Profile:     b.profiles[attached(t, "implementation")],
		Counted:     attached(t, "counters") != nil,
		Metered:     attached(t, "meters") != nil,
		Timed:       timeout != nil && timeout.Value.Sign() != 0,
		Clock:       b.pipeline.clock,
	}
	for _, listed := range t.Actions {
		signature := table.Signature{Name: nameOf(&listed.Action.Decl)}
		for _, param := range listed.Action.Params {
			signature.Widths = append(signature.Widths, machine.Width(param.Type))
		}
		spec.Actions = append(spec.Actions, signature)
	}
	var fields []ir.Expr
	for _, key := range t.Keys {
		if key.MatchKind != "selector" {
			fields, spec.Prefixes = append(fields, key.Expr), append(spec.Prefixes, key.MatchKind == "lpm")
		}
	}
	key, layout := b.TableKey(fields)
	spec.Layout = layout
	return key, spec
}

func (b *builder) bind(t *ir.Table, call ir.ActionCall) table.Bound {
	index := slices.IndexFunc(t.Actions, func(listed *ir.TableAction) bool { return listed.Action == call.Action })
	if index < 0 {
		return table.Bound{Action: table.NoAction}
	}
	return table.Bound{Action: index, Data: b.Data(call.Args)}
}

// selectorHash compiles the hash of a table's selector keys, or returns nil if
// the table has no selector. As on BMv2, the selector's output width plays no part.
func (b *builder) selectorHash(t *ir.Table) machine.Scalar {
	selector := attached(t, "implementation")
	if selector == nil || selector.Type.Name != "action_selector" {
		return nil
	}
	types, fields := &ir.Tuple{}, []ir.Expr(nil)
	for _, key := range t.Keys {
		if key.MatchKind == "selector" {
			types.Elements, fields = append(types.Elements, key.Expr.Type()), append(fields, key.Expr)
		}
	}
	return b.calculation(selector.Args[0], &ir.Composite{Of: types, Parts: fields}, false)
}

// directMeter compiles what a lookup does with its entry's meter, or returns nil
// if the table has none. As on BMv2, every hit is metered, and the colour goes to
// where the actions read it even if the entry's own action does not. A miss is
// metered only once the default entry has rates.
func (b *builder) directMeter(t *ir.Table) func(f *machine.Frame, meter *Meter, hit bool) {
	instance := attached(t, "meters")
	if instance == nil {
		return nil
	}
	var keep, deliver func(*machine.Frame, uint64)
	mark := b.Track(func() {
		keep = b.Store(&ir.Ref{Var: b.colors[instance]})
		if destination := meterDestination(t, instance); destination != nil {
			deliver = b.Store(destination)
		}
	})
	cost := meterCost(instance.Args[0])
	return func(f *machine.Frame, meter *Meter, hit bool) {
		if mark != nil {
			mark(f)
		}
		if !hit && !meter.Configured() {
			keep(f, 0)
			return
		}
		color := uint64(meter.Execute(f.Now, cost(f)))
		keep(f, color+1)
		if deliver != nil {
			deliver(f, color)
		}
	}
}

// meterDestination returns the one place that a table's actions read a direct
// meter into, or nil if there is none or there are several.
func meterDestination(t *ir.Table, meter *ir.Instance) ir.Expr {
	var places []ir.Expr
	for _, listed := range t.Actions {
		ir.Walk(listed.Action.Body, func(s ir.Stmt) bool {
			if call, ok := s.(*ir.Call); ok && objectOf(call) == meter {
				places = append(places, call.Args[0].Value)
			}
			return true
		})
	}
	if places = slices.CompactFunc(places, ir.Equal); len(places) != 1 {
		return nil
	}
	return places[0]
}

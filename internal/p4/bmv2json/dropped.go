package bmv2json

import (
	"math"
	"math/big"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// restorer declares what the P4Info lists and the JSON lacks. p4c describes a
// program before it drops dead code, so a controller may still write to these,
// though no packet can reach them.
type restorer struct {
	*lifter
	// The P4Info's objects by ID.
	actions        map[uint32]*p4configv1.Action
	profiles       map[uint32]*ir.Instance
	directCounters map[uint32]*p4configv1.DirectCounter
	directMeters   map[uint32]*p4configv1.DirectMeter
}

func identified[T interface{ GetPreamble() *p4configv1.Preamble }](list []T) map[uint32]T {
	all := map[uint32]T{}
	for _, described := range list {
		all[described.GetPreamble().GetId()] = described
	}
	return all
}

// restoreDropped adds them to the current control. If the JSON and the P4Info each
// have a table that the other lacks, they are of different programs.
func (l *lifter) restoreDropped() {
	info := l.catalog.info
	if l.undescribed != nil {
		for _, table := range info.GetTables() {
			if name := table.GetPreamble().GetName(); !l.declaredTables[name] {
				l.undescribed.refuse("the P4Info lacks this table and has %q, which the JSON lacks; push the two files of one compilation", name)
			}
		}
	}
	r := &restorer{
		lifter: l, actions: identified(info.GetActions()), profiles: map[uint32]*ir.Instance{},
		directCounters: identified(info.GetDirectCounters()), directMeters: identified(info.GetDirectMeters()),
	}
	for _, described := range info.GetActionProfiles() {
		r.profiles[described.GetPreamble().GetId()] = r.profile(described)
	}
	dead := l.collect(func() {
		for _, described := range info.GetTables() {
			if !l.declaredTables[described.GetPreamble().GetName()] {
				l.emit(&ir.Apply{At: l.root.where(), Table: r.table(described)})
			}
		}
		for _, described := range info.GetDigests() {
			if !l.catalog.sent[described] {
				data := l.local(l.root, "data", l.dataType(l.root, described.GetTypeSpec(), 0))
				l.call(l.root, "digest", in(ir.Number(bits(32), 0)), in(data))
			}
		}
	})
	for _, described := range info.GetActions() {
		if l.published[described.GetPreamble().GetName()] == nil {
			r.action(described)
		}
	}
	if len(dead) > 0 {
		// Under a constant condition they would be gone again once the program is printed.
		never, at, control := l.local(l.root, "never", ir.Bool), l.root.where(), l.block.control
		control.Body = append(control.Body, &ir.Assign{At: at, Dst: never, Src: ir.Truth(false)}, &ir.If{At: at, Cond: never, Then: dead})
	}
}

func (r *restorer) decl(name string, id uint32) ir.Decl {
	r.spend(r.root, 8+len(name)/16)
	return memberDecl(r.root, name, id)
}

func (r *restorer) object(preamble *p4configv1.Preamble) ir.Decl {
	return r.decl(preamble.GetName(), preamble.GetId())
}

func (r *restorer) declare(instance *ir.Instance) *ir.Instance {
	r.block.Instances = append(r.block.Instances, instance)
	return instance
}

func describedSize(size int64) int { return int(min(max(size, 0), math.MaxInt32)) }

// scalar returns the type of a key or a parameter. A string counts as 64 bits.
func (r *restorer) scalar(width int32, named *p4configv1.P4NamedType) ir.Type {
	switch {
	case width == 0 && named == nil:
		return ir.Error
	case width == 0:
		width = 64
	}
	return r.scalarType(r.root, named, describedBits(r.root, width))
}

// profile returns the JSON's profile if it has one, and otherwise declares it.
func (r *restorer) profile(described *p4configv1.ActionProfile) *ir.Instance {
	if instance := r.declaredProfiles[described.GetPreamble().GetName()]; instance != nil {
		return instance
	}
	decl, size := r.object(described.GetPreamble()), ir.Number(bits(32), int64(describedSize(described.GetSize())))
	if described.GetWithSelector() {
		return r.declare(r.selector(decl, r.builtin("HashAlgorithm", "identity"), size))
	}
	return r.declare(newInstance(decl, "action_profile", size))
}

// action returns an action that does nothing, with the parameters of its namesakes.
func (r *restorer) action(described *p4configv1.Action) *ir.Action {
	action := &ir.Action{Decl: r.object(described.GetPreamble())}
	if first := r.published[action.Name]; first != nil {
		r.spend(r.root, 4*len(first.Params))
		for _, param := range first.Params {
			action.Params = append(action.Params, new(*param))
		}
	} else {
		for _, param := range described.GetParams() {
			of := r.scalar(param.GetBitwidth(), param.GetTypeName())
			action.Params = append(action.Params, &ir.Var{Decl: r.decl(param.GetName(), param.GetId()), Type: of})
		}
	}
	r.publish(action)
	r.block.control.Actions = append(r.block.control.Actions, action)
	return action
}

func (r *restorer) table(described *p4configv1.Table) *ir.Table {
	t := &ir.Table{Decl: r.object(described.GetPreamble()), Size: describedSize(described.GetSize())}
	r.block.control.Tables = append(r.block.control.Tables, t)
	for _, field := range described.GetMatchFields() {
		key := r.local(r.root, "key", r.scalar(field.GetBitwidth(), field.GetTypeName()))
		t.Keys = append(t.Keys, &ir.Key{Decl: r.decl(field.GetName(), field.GetId()), Expr: key, MatchKind: matchKinds[field.GetMatchType()]})
	}
	for _, ref := range described.GetActionRefs() {
		if r.actions[ref.GetId()] == nil {
			r.root.refuse("the P4Info's table %q lists the action %d, which it does not have", t.Name, ref.GetId())
		}
		t.Actions = append(t.Actions, &ir.TableAction{Action: r.action(r.actions[ref.GetId()]), Annotations: scopeAnnotation(ref.GetScope())})
	}
	r.defaultAction(t, described)
	attach := func(name string, instance *ir.Instance) {
		t.Properties = append(t.Properties, ir.Property{Name: name, Value: &ir.InstanceRef{Instance: instance}})
	}
	if profile := r.profiles[described.GetImplementationId()]; profile != nil {
		r.share(profile)
		attach("implementation", profile)
	}
	for _, id := range described.GetDirectResourceIds() {
		if counter := r.directCounters[id]; counter != nil {
			attach("counters", r.declare(newInstance(r.object(counter.GetPreamble()), "direct_counter", r.counterType(counter.GetSpec()))))
		} else if meter := r.directMeters[id]; meter != nil {
			unit := "packets"
			if meter.GetSpec().GetUnit() == p4configv1.MeterSpec_BYTES {
				unit = "bytes"
			}
			instance := newInstance(r.object(meter.GetPreamble()), "direct_meter", r.builtin("MeterType", unit))
			instance.Type.TypeArgs = []ir.Type{bits(8)}
			attach("meters", r.declare(instance))
		}
	}
	if described.GetIdleTimeoutBehavior() == p4configv1.Table_NOTIFY_CONTROL {
		t.Properties = append(t.Properties, ir.Property{Name: "support_timeout", Value: ir.Truth(true)})
	}
	return t
}

// share moves a profile of ingress to where egress, the current control, sees it.
func (r *restorer) share(profile *ir.Instance) {
	r.spend(r.root, len(r.ingress.Instances)/hopsPerStep)
	if i := slices.Index(r.ingress.Instances, profile); i >= 0 {
		r.ingress.Instances, r.shared = slices.Delete(r.ingress.Instances, i, i+1), append(r.shared, profile)
	}
}

// defaultAction takes the P4Info's. An older one states none, and then it is NoAction.
func (r *restorer) defaultAction(t *ir.Table, described *p4configv1.Table) {
	call := described.GetInitialDefaultAction()
	i := slices.IndexFunc(described.GetActionRefs(), func(ref *p4configv1.ActionRef) bool { return ref.GetId() == call.GetActionId() })
	if i < 0 {
		i = slices.IndexFunc(t.Actions, func(listed *ir.TableAction) bool { return isNoAction(listed.Action) })
	}
	if i < 0 {
		r.publish(r.addDefault(t, "NoAction"))
		return
	}
	t.Default.Action = t.Actions[i].Action
	for k, param := range t.Default.Action.Params {
		value := new(big.Int)
		if k < len(call.GetArguments()) {
			value.SetBytes(call.GetArguments()[k].GetValue())
		}
		t.Default.Args = append(t.Default.Args, r.convert(constantTerm(r.root, value), param.Type))
	}
}

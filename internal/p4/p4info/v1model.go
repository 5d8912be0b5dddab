package p4info

import (
	"slices"
	"strconv"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

var externKinds = map[string]kind{
	"counter": p4configv1.P4Ids_COUNTER, "direct_counter": p4configv1.P4Ids_DIRECT_COUNTER,
	"meter": p4configv1.P4Ids_METER, "direct_meter": p4configv1.P4Ids_DIRECT_METER,
	"action_profile": p4configv1.P4Ids_ACTION_PROFILE, "action_selector": p4configv1.P4Ids_ACTION_PROFILE,
	"register": p4configv1.P4Ids_REGISTER,
}

var counterUnits = map[string]p4configv1.CounterSpec_Unit{
	"packets": p4configv1.CounterSpec_PACKETS, "bytes": p4configv1.CounterSpec_BYTES, "packets_and_bytes": p4configv1.CounterSpec_BOTH,
}

var meterUnits = map[string]p4configv1.MeterSpec_Unit{"packets": p4configv1.MeterSpec_PACKETS, "bytes": p4configv1.MeterSpec_BYTES}

// DigestNames returns the name in the P4Info of each call of v1model's digest.
// It is that of the data's type as the call writes it, or else digest_0, digest_1 and so on.
func DigestNames(program *ir.Program) map[*ir.Call]string {
	names := map[*ir.Call]string{}
	unnamed := 0
	for _, body := range ir.Bodies(program.Main) {
		functionCalls(*body, func(call *ir.Call) {
			if call.Name != "digest" {
				return
			}
			if call.Alias != "" {
				names[call] = call.Alias
			} else if t, ok := digestType(call).(namedType); ok {
				names[call] = publicName(t.Declaration())
			} else {
				names[call] = "digest_" + strconv.Itoa(unnamed)
				unnamed++
			}
		})
	}
	return names
}

func digestType(call *ir.Call) ir.Type { return call.Args[len(call.Args)-1].Value.Type() }

// v1model describes the externs of that architecture.
type v1model struct {
	*generator
	digests map[*ir.Call]string
	// users has the tables that each action profile implements.
	users map[*ir.Instance][]*ir.Table
}

func newV1Model(g *generator) *v1model {
	v := &v1model{generator: g, digests: DigestNames(g.program), users: map[*ir.Instance][]*ir.Table{}}
	for _, block := range g.program.Main.Blocks() {
		if control, ok := block.(*ir.Control); ok {
			for _, table := range control.Tables {
				if ref, ok := table.Property("implementation").(*ir.InstanceRef); ok && table.ControlPlaneName != "" {
					v.users[ref.Instance] = append(v.users[ref.Instance], table)
				}
			}
		}
	}
	return v
}

func (v *v1model) collectInstance(instance *ir.Instance) {
	if k, ok := externKinds[instance.Type.Name]; ok {
		v.addSymbol(k, &instance.Decl)
	}
}

func (v *v1model) collectCall(call *ir.Call) {
	v.addSymbol(p4configv1.P4Ids_DIGEST, &ir.Decl{ControlPlaneName: v.digests[call]})
}

func (v *v1model) describeCall(call *ir.Call) {
	v.typeInfo()
	decl := &ir.Decl{Pos: call.Pos, ControlPlaneName: v.digests[call]}
	if decl.ControlPlaneName == "" {
		return
	}
	spec := v.typeSpec(call.Pos, digestType(call))
	if _, seen := v.described[symbolKey{p4configv1.P4Ids_DIGEST, decl.ControlPlaneName}]; !seen {
		v.info.Digests = append(v.info.Digests, &p4configv1.Digest{Preamble: v.preamble(p4configv1.P4Ids_DIGEST, decl), TypeSpec: spec})
	}
}

// describeInstance leaves direct counters and meters to their tables. As in p4c,
// @hidden does not hide an extern, and the type of an index is not described.
func (v *v1model) describeInstance(instance *ir.Instance) {
	v.typeInfo()
	if instance.ControlPlaneName == "" {
		return
	}
	switch k := externKinds[instance.Type.Name]; k {
	case p4configv1.P4Ids_COUNTER:
		v.info.Counters = append(v.info.Counters, &p4configv1.Counter{
			Preamble: v.preamble(k, &instance.Decl), Spec: counterSpec(instance), Size: size(instance),
		})
	case p4configv1.P4Ids_METER:
		v.info.Meters = append(v.info.Meters, &p4configv1.Meter{
			Preamble: v.preamble(k, &instance.Decl), Spec: meterSpec(instance), Size: size(instance),
		})
	case p4configv1.P4Ids_REGISTER:
		v.info.Registers = append(v.info.Registers, &p4configv1.Register{
			Preamble: v.preamble(k, &instance.Decl), TypeSpec: v.typeSpec(instance.Pos, instance.Type.TypeArgs[0]), Size: int32(size(instance)),
		})
	case p4configv1.P4Ids_ACTION_PROFILE:
		v.actionProfile(instance)
	}
}

// size returns the first number among an extern's arguments.
func size(instance *ir.Instance) int64 {
	for _, arg := range instance.Args {
		if number, ok := arg.(*ir.Const); ok {
			return number.Value.Int64()
		}
	}
	return 0
}

// unit returns the enum member among an extern's arguments.
func unit(instance *ir.Instance) string {
	for _, arg := range instance.Args {
		if symbol, ok := arg.(*ir.Symbol); ok {
			return symbol.Name
		}
	}
	return ""
}

func counterSpec(instance *ir.Instance) *p4configv1.CounterSpec {
	return &p4configv1.CounterSpec{Unit: counterUnits[unit(instance)]}
}

func meterSpec(instance *ir.Instance) *p4configv1.MeterSpec {
	return &p4configv1.MeterSpec{Unit: meterUnits[unit(instance)]}
}

func (v *v1model) actionProfile(instance *ir.Instance) {
	profile := &p4configv1.ActionProfile{
		Preamble:     v.preamble(p4configv1.P4Ids_ACTION_PROFILE, &instance.Decl, "max_group_size", "selector_size_semantics", "max_member_weight"),
		WithSelector: instance.Type.Name == "action_selector",
		Size:         size(instance),
	}
	v.info.ActionProfiles = append(v.info.ActionProfiles, profile)
	tables := v.users[instance]
	slices.SortFunc(tables, func(a, b *ir.Table) int { return strings.Compare(a.ControlPlaneName, b.ControlPlaneName) })
	for _, table := range tables {
		profile.TableIds = append(profile.TableIds, v.id(p4configv1.P4Ids_TABLE, &table.Decl))
	}
	if profile.WithSelector {
		v.selectorLimits(instance.Annotations, profile)
	}
}

func (v *v1model) selectorLimits(annotations ir.Annotations, profile *p4configv1.ActionProfile) {
	if a := annotations.Find("max_group_size"); a != nil {
		profile.MaxGroupSize = v.count(a, only(a))
	}
	semantics := annotations.Find("selector_size_semantics")
	if semantics == nil {
		return
	}
	switch strings.ToLower(v.text(semantics, only(semantics))) {
	case "sum_of_weights":
		profile.SelectorSizeSemantics = &p4configv1.ActionProfile_SumOfWeights_{SumOfWeights: &p4configv1.ActionProfile_SumOfWeights{}}
	case "sum_of_members":
		members := &p4configv1.ActionProfile_SumOfMembers{}
		if a := annotations.Find("max_member_weight"); a != nil {
			members.MaxMemberWeight = v.count(a, only(a))
		}
		profile.SelectorSizeSemantics = &p4configv1.ActionProfile_SumOfMembers_{SumOfMembers: members}
	default:
		v.errorf(semantics.Pos, `@selector_size_semantics takes "sum_of_weights" or "sum_of_members"`)
	}
}

func (v *v1model) describeProperties(table *ir.Table, result *p4configv1.Table) {
	if profile := v.attached(table, "implementation", p4configv1.P4Ids_ACTION_PROFILE); profile != nil {
		result.ImplementationId = v.id(p4configv1.P4Ids_ACTION_PROFILE, &profile.Decl)
	}
	if counter := v.attached(table, "counters", p4configv1.P4Ids_DIRECT_COUNTER); counter != nil {
		preamble := v.preamble(p4configv1.P4Ids_DIRECT_COUNTER, &counter.Decl)
		result.DirectResourceIds = append(result.DirectResourceIds, preamble.Id)
		v.info.DirectCounters = append(v.info.DirectCounters, &p4configv1.DirectCounter{
			Preamble: preamble, Spec: counterSpec(counter), DirectTableId: result.Preamble.Id,
		})
	}
	if meter := v.attached(table, "meters", p4configv1.P4Ids_DIRECT_METER); meter != nil {
		preamble := v.preamble(p4configv1.P4Ids_DIRECT_METER, &meter.Decl)
		result.DirectResourceIds = append(result.DirectResourceIds, preamble.Id)
		v.info.DirectMeters = append(v.info.DirectMeters, &p4configv1.DirectMeter{
			Preamble: preamble, Spec: meterSpec(meter), DirectTableId: result.Preamble.Id,
		})
	}
	if value := table.Property("support_timeout"); value != nil {
		if flag, ok := value.(*ir.Const); !ok || flag.Of != ir.Bool {
			v.errorf(table.Pos, "support_timeout in table %q must be true or false", table.Name)
		} else if flag.Value.Sign() != 0 {
			result.IdleTimeoutBehavior = p4configv1.Table_NOTIFY_CONTROL
		}
	}
}

// attached returns the extern that a table's property names, or nil.
func (v *v1model) attached(table *ir.Table, property string, k kind) *ir.Instance {
	value := table.Property(property)
	if value == nil {
		return nil
	}
	ref, ok := value.(*ir.InstanceRef)
	if !ok || externKinds[ref.Instance.Type.Name] != k {
		v.errorf(table.Pos, "%q in table %q must name an extern of the kind %s", property, table.Name, describeKind(k))
		return nil
	}
	if ref.Instance.ControlPlaneName == "" {
		return nil
	}
	return ref.Instance
}

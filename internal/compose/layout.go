package compose

import (
	"fmt"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/compose/tables"
	"github.com/sublet-p4/sublet/internal/compose/v1switch"
	"github.com/sublet-p4/sublet/internal/p4"
)

// layout fills in a mapping's IDs from the composed P4Info. It keeps the first fault.
type layout struct {
	info *p4configv1.P4Info
	// places has each table by the name that it had before sharing.
	places map[string]tables.Place
	// objects has the composed program's objects by kind and name.
	objects map[objectKey]described
	actions map[uint32]*p4configv1.Action
	err     error
}

// described is an object of a P4Info.
type described interface{ GetPreamble() *p4configv1.Preamble }

// objectKey has an object's name and the top byte of its ID, which tells its kind.
type objectKey struct {
	kind uint32
	name string
}

func keyOf(like described, name string) objectKey {
	return objectKey{like.GetPreamble().GetId() >> 24, name}
}

func newLayout(info *p4configv1.P4Info, places map[string]tables.Place) *layout {
	l := &layout{info: info, places: places, objects: map[objectKey]described{}, actions: actionsByID(info)}
	for _, list := range [][]described{
		describe(info.GetTables()), describe(info.GetActions()), describe(info.GetActionProfiles()),
		describe(info.GetCounters()), describe(info.GetDirectCounters()), describe(info.GetMeters()), describe(info.GetDirectMeters()),
		describe(info.GetRegisters()), describe(info.GetDigests()), describe(info.GetValueSets()),
	} {
		for _, o := range list {
			l.objects[keyOf(o, o.GetPreamble().GetName())] = o
		}
	}
	return l
}

func describe[T described](list []T) []described {
	return convert(list, func(o T) described { return o })
}

func convert[From, To any](list []From, one func(From) To) []To {
	var converted []To
	for _, element := range list {
		converted = append(converted, one(element))
	}
	return converted
}

func actionsByID(info *p4configv1.P4Info) map[uint32]*p4configv1.Action {
	actions := map[uint32]*p4configv1.Action{}
	for _, action := range info.GetActions() {
		actions[action.GetPreamble().GetId()] = action
	}
	return actions
}

func (l *layout) missing(name string) {
	if l.err == nil {
		l.err = fmt.Errorf("%q is missing from the composed P4Info", name)
	}
}

// frame enters the composer's own objects.
func (l *layout) frame(m *mapping.Mapping) {
	for _, header := range l.info.GetControllerPacketMetadata() {
		if id := header.GetMetadata()[0].GetId(); header.GetPreamble().GetName() == "packet_in" {
			m.Envelope.PacketIn = id
		} else {
			m.Envelope.PacketOut = id
		}
	}
	counter := func(name string) uint32 {
		return l.objects[objectKey{uint32(p4configv1.P4Ids_COUNTER), name}].GetPreamble().GetId()
	}
	m.Crossings, m.Faults = counter(v1switch.Crossings), counter(v1switch.Faults)
	if rates := l.objects[objectKey{uint32(p4configv1.P4Ids_METER), v1switch.Rates}]; rates != nil {
		m.Rates, m.OverRate = rates.GetPreamble().GetId(), counter(v1switch.OverRate)
	}
	m.Groups, m.Replicas = l.lookup(v1switch.Groups), l.lookup(v1switch.Replicas)
	m.IngressSessions, m.EgressSessions = l.lookup(v1switch.IngressSessions), l.lookup(v1switch.EgressSessions)
}

// lookup describes one of the frame's tables, or returns nil if the frame needs none such.
func (l *layout) lookup(name string) *mapping.Lookup {
	table, ok := l.objects[objectKey{uint32(p4configv1.P4Ids_TABLE), name}].(*p4configv1.Table)
	if !ok {
		return nil
	}
	fields, action := table.GetMatchFields(), table.GetActionRefs()[0].GetId()
	return &mapping.Lookup{
		Table: table.GetPreamble().GetId(), SwitchField: fields[0].GetId(), ValueField: fields[1].GetId(),
		Action: action, Params: convert(l.actions[action].GetParams(), (*p4configv1.Action_Param).GetId),
	}
}

// guestLayout is a layout at work on one switch.
type guestLayout struct {
	*layout
	space    isolate.Space
	renaming isolate.Renaming
	own      map[uint32]*p4configv1.Action
}

// guest enters a switch's objects, which it finds by their names in the switch's P4Info.
func (l *layout) guest(s *mapping.Switch, program *p4.Program, renaming isolate.Renaming) {
	info := program.Info
	g := guestLayout{layout: l, space: isolate.Space(s.Number), renaming: renaming, own: actionsByID(info)}
	s.Tables = convert(info.GetTables(), g.table)
	s.Profiles = convert(info.GetActionProfiles(), func(p *p4configv1.ActionProfile) mapping.Profile { return g.profile(p, s.Tables) })
	s.Counters = convert(describe(info.GetCounters()), g.object)
	s.Meters = convert(describe(info.GetMeters()), g.object)
	s.Registers = convert(slices.DeleteFunc(describe(info.GetRegisters()), func(r described) bool {
		return s.JoinsRegister(r.GetPreamble().GetName())
	}), g.object)
	s.DirectCounters = convert(info.GetDirectCounters(), func(c *p4configv1.DirectCounter) mapping.Direct {
		return mapping.Direct{Object: g.object(c), Table: c.GetDirectTableId()}
	})
	s.DirectMeters = convert(info.GetDirectMeters(), func(m *p4configv1.DirectMeter) mapping.Direct {
		return mapping.Direct{Object: g.object(m), Table: m.GetDirectTableId()}
	})
	s.Digests = convert(info.GetDigests(), g.digest)
	s.ValueSets = convert(info.GetValueSets(), g.valueSet)
	s.Errors = isolate.ErrorNames(program.IR)
}

// counterpart finds the composed program's form of a switch's object, by its name there.
func counterpart[T described](l *layout, own T, name string) (T, mapping.Object) {
	object := mapping.Object{Name: own.GetPreamble().GetName(), ID: own.GetPreamble().GetId()}
	found, ok := l.objects[keyOf(own, name)].(T)
	if !ok {
		l.missing(object.Name)
		return own, object
	}
	object.DeviceID = found.GetPreamble().GetId()
	return found, object
}

func (g guestLayout) deviceName(own described) string {
	return g.space.ControlPlaneName(own.GetPreamble().GetName())
}

func (g guestLayout) object(own described) mapping.Object {
	_, object := counterpart(g.layout, own, g.deviceName(own))
	return object
}

// part is a match field or a parameter.
type part interface {
	GetId() uint32
	GetName() string
}

// parts pairs match fields or parameters by name. A value set's may have none, so
// the n-th of a name goes with the n-th.
func parts[T part](l *layout, own, device []T) []mapping.Object {
	device = slices.Clone(device)
	return convert(own, func(p T) mapping.Object {
		object := mapping.Object{Name: p.GetName(), ID: p.GetId()}
		i := slices.IndexFunc(device, func(d T) bool { return d.GetName() == p.GetName() })
		if i < 0 {
			l.missing(p.GetName())
			return object
		}
		object.DeviceID, device = device[i].GetId(), slices.Delete(device, i, i+1)
		return object
	})
}

// profile gives a profile the actions of its tables.
func (g guestLayout) profile(own *p4configv1.ActionProfile, all []mapping.Table) mapping.Profile {
	profile := mapping.Profile{Object: g.object(own)}
	for _, table := range all {
		if !slices.Contains(own.GetTableIds(), table.ID) {
			continue
		}
		for _, action := range table.Actions {
			if !slices.ContainsFunc(profile.Actions, func(a mapping.Action) bool { return a.ID == action.ID }) {
				profile.Actions = append(profile.Actions, action)
			}
		}
	}
	return profile
}

func (g guestLayout) valueSet(own *p4configv1.ValueSet) mapping.ValueSet {
	device, object := counterpart(g.layout, own, g.deviceName(own))
	return mapping.ValueSet{Object: object, Fields: parts(g.layout, own.GetMatch(), device.GetMatch())}
}

func (g guestLayout) digest(own *p4configv1.Digest) mapping.Digest {
	digest := mapping.Digest{Object: g.object(own), Form: mapping.Value}
	if own.GetTypeSpec().GetStruct() != nil {
		digest.Form = mapping.Struct
	} else if own.GetTypeSpec().GetTuple() != nil {
		digest.Form = mapping.Tuple
	}
	return digest
}

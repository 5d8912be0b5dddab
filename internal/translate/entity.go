package translate

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// objectOf returns the class and the ID of the object that an entity belongs to.
func objectOf(entity *p4v1.Entity) (class, uint32) {
	switch e := entity.GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		return table, e.TableEntry.GetTableId()
	case *p4v1.Entity_DirectCounterEntry:
		return directCounter, e.DirectCounterEntry.GetTableEntry().GetTableId()
	case *p4v1.Entity_DirectMeterEntry:
		return directMeter, e.DirectMeterEntry.GetTableEntry().GetTableId()
	case *p4v1.Entity_ActionProfileMember:
		return profile, e.ActionProfileMember.GetActionProfileId()
	case *p4v1.Entity_ActionProfileGroup:
		return profile, e.ActionProfileGroup.GetActionProfileId()
	case *p4v1.Entity_CounterEntry:
		return counter, e.CounterEntry.GetCounterId()
	case *p4v1.Entity_MeterEntry:
		return meter, e.MeterEntry.GetMeterId()
	case *p4v1.Entity_RegisterEntry:
		return register, e.RegisterEntry.GetRegisterId()
	case *p4v1.Entity_DigestEntry:
		return digest, e.DigestEntry.GetDigestId()
	case *p4v1.Entity_ValueSetEntry:
		return valueSet, e.ValueSetEntry.GetValueSetId()
	default:
		return noClass, 0
	}
}

// entity translates an entity as one of the object with that ID, which for a
// wildcard is not the entity's own.
func (d *dictionary) entity(entity *p4v1.Entity, id uint32) (*p4v1.Entity, error) {
	c, _ := objectOf(entity)
	if entity.GetExternEntry() != nil {
		return nil, status.Error(codes.Unimplemented, "the switch has no extern entries")
	} else if c == noClass {
		return nil, status.Error(codes.InvalidArgument, "the entity is empty")
	}
	o, err := d.find(c, id)
	if err != nil {
		return nil, err
	}
	if o.rows != nil {
		return o.rows.entity(d, o, entity.GetTableEntry())
	}
	return d.translate(o, entity)
}

func (d *dictionary) translate(o *object, entity *p4v1.Entity) (*p4v1.Entity, error) {
	t := translation{dictionary: d, object: o}
	if translated := t.entity(entity); t.err == nil {
		return translated, nil
	}
	return nil, t.err
}

// translation builds the other side's form of one entity. It copies only the
// fields that it knows, and keeps the first fault that it meets.
type translation struct {
	dictionary *dictionary
	object     *object
	err        error
}

func (t *translation) fail(code codes.Code, format string, args ...any) {
	if t.err == nil {
		t.err = status.Errorf(code, format, args...)
	}
}

func (t *translation) entity(entity *p4v1.Entity) *p4v1.Entity {
	id, result := t.object.id, &p4v1.Entity{}
	switch entity.GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		result.Entity = &p4v1.Entity_TableEntry{TableEntry: t.tableEntry(entity.GetTableEntry())}
	case *p4v1.Entity_DirectCounterEntry:
		e := entity.GetDirectCounterEntry()
		result.Entity = &p4v1.Entity_DirectCounterEntry{DirectCounterEntry: &p4v1.DirectCounterEntry{
			TableEntry: t.tableEntry(e.GetTableEntry()), Data: e.GetData(),
		}}
	case *p4v1.Entity_DirectMeterEntry:
		e := entity.GetDirectMeterEntry()
		result.Entity = &p4v1.Entity_DirectMeterEntry{DirectMeterEntry: &p4v1.DirectMeterEntry{
			TableEntry: t.tableEntry(e.GetTableEntry()), Config: e.GetConfig(), CounterData: e.GetCounterData(),
		}}
	case *p4v1.Entity_ActionProfileMember:
		e := entity.GetActionProfileMember()
		result.Entity = &p4v1.Entity_ActionProfileMember{ActionProfileMember: &p4v1.ActionProfileMember{
			ActionProfileId: id, MemberId: e.GetMemberId(), Action: t.action(e.GetAction()),
		}}
	case *p4v1.Entity_ActionProfileGroup:
		e := entity.GetActionProfileGroup()
		result.Entity = &p4v1.Entity_ActionProfileGroup{ActionProfileGroup: &p4v1.ActionProfileGroup{
			ActionProfileId: id, GroupId: e.GetGroupId(), MaxSize: e.GetMaxSize(), Members: each(e.GetMembers(), t.member),
		}}
	case *p4v1.Entity_CounterEntry:
		e := entity.GetCounterEntry()
		result.Entity = &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{CounterId: id, Index: e.GetIndex(), Data: e.GetData()}}
	case *p4v1.Entity_MeterEntry:
		e := entity.GetMeterEntry()
		result.Entity = &p4v1.Entity_MeterEntry{MeterEntry: &p4v1.MeterEntry{
			MeterId: id, Index: e.GetIndex(), Config: e.GetConfig(), CounterData: e.GetCounterData(),
		}}
	case *p4v1.Entity_RegisterEntry:
		e := entity.GetRegisterEntry()
		result.Entity = &p4v1.Entity_RegisterEntry{RegisterEntry: &p4v1.RegisterEntry{
			RegisterId: id, Index: e.GetIndex(), Data: t.dictionary.data(e.GetData()),
		}}
	case *p4v1.Entity_DigestEntry:
		result.Entity = &p4v1.Entity_DigestEntry{DigestEntry: &p4v1.DigestEntry{DigestId: id, Config: entity.GetDigestEntry().GetConfig()}}
	case *p4v1.Entity_ValueSetEntry:
		result.Entity = &p4v1.Entity_ValueSetEntry{ValueSetEntry: &p4v1.ValueSetEntry{
			ValueSetId: id, Members: each(entity.GetValueSetEntry().GetMembers(), t.label),
		}}
	}
	return result
}

func (t *translation) tableEntry(e *p4v1.TableEntry) *p4v1.TableEntry {
	entry := t.entryWithoutMatch(e)
	entry.Match = each(e.GetMatch(), t.match)
	return entry
}

func (t *translation) entryWithoutMatch(e *p4v1.TableEntry) *p4v1.TableEntry {
	return &p4v1.TableEntry{
		TableId: t.object.id, Action: t.tableAction(e.GetAction()),
		Priority: e.GetPriority(), IsDefaultAction: e.GetIsDefaultAction(), IsConst: e.GetIsConst(),
		MeterConfig: e.GetMeterConfig(), CounterData: e.GetCounterData(), MeterCounterData: e.GetMeterCounterData(),
		IdleTimeoutNs: e.GetIdleTimeoutNs(), TimeSinceLastHit: e.GetTimeSinceLastHit(), Metadata: e.GetMetadata(),
		ControllerMetadata: e.GetControllerMetadata(), //nolint:staticcheck // Controllers still use it, and expect it back.
	}
}

func (t *translation) label(member *p4v1.ValueSetMember) *p4v1.ValueSetMember {
	return &p4v1.ValueSetMember{Match: each(member.GetMatch(), t.match)}
}

func (t *translation) match(m *p4v1.FieldMatch) *p4v1.FieldMatch {
	id, ok := t.object.parts[m.GetFieldId()]
	if !ok {
		t.fail(codes.InvalidArgument, "there is no match field with ID %d", m.GetFieldId())
	}
	if m.GetOther() != nil {
		t.fail(codes.Unimplemented, "match field %d has a kind of match that the switch lacks", m.GetFieldId())
	}
	return &p4v1.FieldMatch{FieldId: id, FieldMatchType: m.GetFieldMatchType()}
}

func (t *translation) tableAction(action *p4v1.TableAction) *p4v1.TableAction {
	switch action.GetType().(type) {
	case *p4v1.TableAction_Action:
		return &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: t.action(action.GetAction())}}
	case *p4v1.TableAction_ActionProfileActionSet:
		return &p4v1.TableAction{Type: &p4v1.TableAction_ActionProfileActionSet{ActionProfileActionSet: &p4v1.ActionProfileActionSet{
			ActionProfileActions: each(action.GetActionProfileActionSet().GetActionProfileActions(), t.weightedAction),
		}}}
	default:
		// The IDs of members and groups count within the switch's own profile.
		return action
	}
}

func (t *translation) action(action *p4v1.Action) *p4v1.Action {
	if action == nil {
		return nil
	}
	o := t.object.actions[action.GetActionId()]
	if o == nil {
		t.fail(codes.InvalidArgument, "action %d is not one of this table's or profile's", action.GetActionId())
		return nil
	}
	return &p4v1.Action{ActionId: o.id, Params: each(action.GetParams(), func(p *p4v1.Action_Param) *p4v1.Action_Param {
		id, ok := o.parts[p.GetParamId()]
		if !ok {
			t.fail(codes.InvalidArgument, "action %d has no parameter with ID %d", action.GetActionId(), p.GetParamId())
		}
		return &p4v1.Action_Param{ParamId: id, Value: p.GetValue()}
	})}
}

// data renames the members of error in a value.
func (d *dictionary) data(data *p4v1.P4Data) *p4v1.P4Data {
	if len(d.errors) == 0 {
		return data
	}
	switch data.GetData().(type) {
	case *p4v1.P4Data_Error:
		if name, ok := d.errors[data.GetError()]; ok {
			return &p4v1.P4Data{Data: &p4v1.P4Data_Error{Error: name}}
		}
	case *p4v1.P4Data_Struct:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Struct{Struct: &p4v1.P4StructLike{Members: each(data.GetStruct().GetMembers(), d.data)}}}
	case *p4v1.P4Data_Tuple:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Tuple{Tuple: &p4v1.P4StructLike{Members: each(data.GetTuple().GetMembers(), d.data)}}}
	}
	return data
}

// each converts the elements of a list.
func each[T any](list []T, convert func(T) T) []T {
	if len(list) == 0 {
		return nil
	}
	converted := make([]T, len(list))
	for i, element := range list {
		converted[i] = convert(element)
	}
	return converted
}

package softswitch

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// The functions of this file turn canonical messages into the engine's terms.

// find returns the engine's side of an entry that the state holds.
func (p *pipeline) find(entry *p4v1.TableEntry) *engine.Entry {
	t := p.schema.Tables.ByID(entry.GetTableId())
	table := p.engine.Table(nameOf(t))
	if entry.GetIsDefaultAction() {
		return table.Default()
	}
	return table.Find(engineKey(t, entry))
}

func engineKey(t *p4rt.Table, entry *p4v1.TableEntry) engine.Key {
	return engine.Key{Matches: engineMatches(t.Fields, entry.GetMatch()), Priority: entry.GetPriority()}
}

func engineMatches(fields []p4rt.Field, given []*p4v1.FieldMatch) []engine.Match {
	matches := make([]engine.Match, len(fields))
	for i, field := range fields {
		if len(given) == 0 || given[0].GetFieldId() != field.ID {
			continue
		}
		switch m := given[0].GetFieldMatchType().(type) {
		case *p4v1.FieldMatch_Exact_:
			matches[i] = engine.Match{Value: m.Exact.GetValue()}
		case *p4v1.FieldMatch_Optional_:
			matches[i] = engine.Match{Value: m.Optional.GetValue()}
		case *p4v1.FieldMatch_Lpm:
			matches[i] = engine.Match{Value: m.Lpm.GetValue(), PrefixLength: int(m.Lpm.GetPrefixLen())}
		case *p4v1.FieldMatch_Ternary_:
			matches[i] = engine.Match{Value: m.Ternary.GetValue(), Mask: m.Ternary.GetMask()}
		case *p4v1.FieldMatch_Range_:
			matches[i] = engine.Match{Value: m.Range.GetLow(), High: m.Range.GetHigh()}
		}
		given = given[1:]
	}
	return matches
}

func (p *pipeline) engineCall(action *p4v1.Action) engine.Call {
	call := engine.Call{Name: nameOf(p.schema.Actions.ByID(action.GetActionId()))}
	for _, param := range action.GetParams() {
		call.Args = append(call.Args, param.GetValue())
	}
	return call
}

// engineAction returns nil for no action. It leaves out of a set the actions
// whose watched port is down.
func (p *pipeline) engineAction(action *p4v1.TableAction) engine.Action {
	switch a := action.GetType().(type) {
	case *p4v1.TableAction_Action:
		return p.engineCall(a.Action)
	case *p4v1.TableAction_ActionProfileMemberId:
		return engine.MemberID(a.ActionProfileMemberId)
	case *p4v1.TableAction_ActionProfileGroupId:
		return engine.GroupID(a.ActionProfileGroupId)
	case *p4v1.TableAction_ActionProfileActionSet:
		set := engine.ActionSet{}
		for _, element := range a.ActionProfileActionSet.GetActionProfileActions() {
			if p.selectable(element) {
				set = append(set, engine.WeightedCall{Call: p.engineCall(element.GetAction()), Weight: int(element.GetWeight())})
			}
		}
		return set
	default:
		return nil
	}
}

// engineMembers leaves out the members whose watched port is down.
func (p *pipeline) engineMembers(group *p4v1.ActionProfileGroup) []engine.WeightedMember {
	var members []engine.WeightedMember
	for _, member := range group.GetMembers() {
		if p.selectable(member) {
			members = append(members, engine.WeightedMember{Member: engine.MemberID(member.GetMemberId()), Weight: int(member.GetWeight())})
		}
	}
	return members
}

func engineReplicas(given []*p4v1.Replica) []engine.Replica {
	replicas := make([]engine.Replica, len(given))
	for i, replica := range given {
		replicas[i] = engine.Replica{Port: p4rt.ReplicaPort(replica), Instance: uint16(replica.GetInstance())}
	}
	return replicas
}

func rates(config *p4v1.MeterConfig) *engine.Rates {
	if config == nil {
		return nil
	}
	return &engine.Rates{CommittedRate: config.GetCir(), CommittedBurst: config.GetCburst(), PeakRate: config.GetPir(), PeakBurst: config.GetPburst()}
}

// setCount leaves the counter as it is if there is no data.
func setCount(counter *engine.Counter, data *p4v1.CounterData) {
	if data != nil {
		counter.Write(engine.Count{Packets: uint64(data.GetPacketCount()), Bytes: uint64(data.GetByteCount())})
	}
}

func counterData(counter *engine.Counter) *p4v1.CounterData {
	count := counter.Read()
	return &p4v1.CounterData{PacketCount: int64(count.Packets), ByteCount: int64(count.Bytes)}
}

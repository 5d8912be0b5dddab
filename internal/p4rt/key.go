package p4rt

import (
	"encoding/hex"
	"fmt"
	"strconv"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

// Key returns the text that identifies an entity within its switch, such as
// "table/33554433/0/1=0a000000:8". It is printable, and stays the same from one
// release to the next. The entity's match fields must be in the P4Info's order.
// A direct counter or meter has the key of its table entry.
func Key(entity *p4v1.Entity) string {
	switch e := entity.GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		return entryName(e.TableEntry)
	case *p4v1.Entity_DirectCounterEntry:
		return entryName(e.DirectCounterEntry.GetTableEntry())
	case *p4v1.Entity_DirectMeterEntry:
		return entryName(e.DirectMeterEntry.GetTableEntry())
	case *p4v1.Entity_ActionProfileMember:
		return memberKey(e.ActionProfileMember.GetActionProfileId(), e.ActionProfileMember.GetMemberId())
	case *p4v1.Entity_ActionProfileGroup:
		return groupKey(e.ActionProfileGroup.GetActionProfileId(), e.ActionProfileGroup.GetGroupId())
	case *p4v1.Entity_CounterEntry:
		return cellKey("counter", e.CounterEntry.GetCounterId(), e.CounterEntry.GetIndex())
	case *p4v1.Entity_MeterEntry:
		return cellKey("meter", e.MeterEntry.GetMeterId(), e.MeterEntry.GetIndex())
	case *p4v1.Entity_RegisterEntry:
		return cellKey("register", e.RegisterEntry.GetRegisterId(), e.RegisterEntry.GetIndex())
	case *p4v1.Entity_ValueSetEntry:
		return fmt.Sprintf("valueset/%d", e.ValueSetEntry.GetValueSetId())
	case *p4v1.Entity_DigestEntry:
		return fmt.Sprintf("digest/%d", e.DigestEntry.GetDigestId())
	case *p4v1.Entity_PacketReplicationEngineEntry:
		if session := e.PacketReplicationEngineEntry.GetCloneSessionEntry(); session != nil {
			return fmt.Sprintf("clone/%d", session.GetSessionId())
		}
		return fmt.Sprintf("multicast/%d", e.PacketReplicationEngineEntry.GetMulticastGroupEntry().GetMulticastGroupId())
	default:
		return ""
	}
}

func memberKey(profile, member uint32) string { return fmt.Sprintf("member/%d/%d", profile, member) }

func groupKey(profile, group uint32) string { return fmt.Sprintf("group/%d/%d", profile, group) }

func cellKey(kind string, id uint32, index *p4v1.Index) string {
	if index == nil {
		return fmt.Sprintf("%s/%d/all", kind, id)
	}
	return fmt.Sprintf("%s/%d/%d", kind, id, index.GetIndex())
}

func entryName(entry *p4v1.TableEntry) string {
	key := strconv.AppendUint(append(make([]byte, 0, 64), "table/"...), uint64(entry.GetTableId()), 10)
	if entry.GetIsDefaultAction() {
		return string(key) + "/default"
	}
	key = strconv.AppendInt(append(key, '/'), int64(entry.GetPriority()), 10)
	return string(appendMatch(key, entry.GetMatch()))
}

func appendMatch(key []byte, matches []*p4v1.FieldMatch) []byte {
	value := func(separator byte, value []byte) { key = hex.AppendEncode(append(key, separator), significant(value)) }
	for _, match := range matches {
		key = strconv.AppendUint(append(key, '/'), uint64(match.GetFieldId()), 10)
		switch m := match.GetFieldMatchType().(type) {
		case *p4v1.FieldMatch_Exact_:
			value('=', m.Exact.GetValue())
		case *p4v1.FieldMatch_Optional_:
			value('=', m.Optional.GetValue())
		case *p4v1.FieldMatch_Lpm:
			value('=', m.Lpm.GetValue())
			key = strconv.AppendInt(append(key, ':'), int64(m.Lpm.GetPrefixLen()), 10)
		case *p4v1.FieldMatch_Ternary_:
			value('=', m.Ternary.GetValue())
			value('&', m.Ternary.GetMask())
		case *p4v1.FieldMatch_Range_:
			value('=', m.Range.GetLow())
			value('-', m.Range.GetHigh())
		}
	}
	return key
}

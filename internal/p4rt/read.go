package p4rt

import (
	"bytes"
	"cmp"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

// Reading is the answer to one element of a Read, but for the data that only
// the data plane has. It stays valid when its State changes.
type Reading struct {
	// Live are the reads to put to the data plane, in the switch's own terms, and
	// each for one object: a CounterEntry, a RegisterEntry, or a TableEntry with
	// counter_data or time_since_last_hit.
	Live []*p4v1.Entity

	// terms is the schema that live data is given in.
	terms *Schema
	// entities belong to the Reading wherever Merge fills them in.
	entities []*p4v1.Entity
}

// Read answers one element of a ReadRequest (section 13).
func (s *State) Read(filter *p4v1.Entity) (*Reading, error) {
	if err := checkKnown(filter.ProtoReflect()); err != nil {
		return nil, err
	}
	r := &reader{State: s, Reading: &Reading{terms: s.schema}}
	var err error
	switch f := filter.GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		err = r.tableEntries(f.TableEntry)
	case *p4v1.Entity_DirectCounterEntry:
		err = r.directCounters(f.DirectCounterEntry)
	case *p4v1.Entity_DirectMeterEntry:
		err = r.directMeters(f.DirectMeterEntry)
	case *p4v1.Entity_ActionProfileMember:
		err = r.profiles(filter, f.ActionProfileMember.GetMemberId())
	case *p4v1.Entity_ActionProfileGroup:
		err = r.profiles(filter, f.ActionProfileGroup.GetGroupId())
	case *p4v1.Entity_PacketReplicationEngineEntry:
		err = r.replication(filter)
	case *p4v1.Entity_CounterEntry:
		err = r.counters(f.CounterEntry)
	case *p4v1.Entity_MeterEntry:
		err = r.meters(f.MeterEntry)
	case *p4v1.Entity_RegisterEntry:
		err = r.registers(f.RegisterEntry)
	case *p4v1.Entity_ValueSetEntry:
		err = r.valueSets(f.ValueSetEntry)
	case *p4v1.Entity_DigestEntry:
		err = r.digests(f.DigestEntry)
	case *p4v1.Entity_ExternEntry:
		// A read of all externs finds none.
		if f.ExternEntry.GetExternTypeId() != 0 || f.ExternEntry.GetExternId() != 0 {
			err = errExtern
		}
	default:
		err = errNoEntity
	}
	if err != nil {
		return nil, err
	}
	return r.Reading, nil
}

// Merge returns the answer, given the data plane's answers to Live. These may
// hold more table entries than were asked for. An entry that they lack, because
// it was deleted meanwhile, counts zero.
func (r *Reading) Merge(live []*p4v1.Entity) []*p4v1.Entity {
	answer := r.entities
	byKey := map[string]*p4v1.TableEntry{}
	for _, entity := range live {
		entry := entity.GetTableEntry()
		if entry == nil {
			answer = append(answer, entity)
		} else if _, key, err := r.terms.canonicalKey(entry); err == nil {
			byKey[entryName(key)] = entry
		}
	}
	if len(byKey) == 0 {
		return answer
	}
	for _, entity := range r.entities {
		data := byKey[Key(entity)]
		if counter := entity.GetDirectCounterEntry(); counter != nil {
			counter.Data = cmp.Or(data.GetCounterData(), counter.Data)
		}
		entry := entity.GetTableEntry()
		if entry.GetCounterData() != nil {
			entry.CounterData = cmp.Or(data.GetCounterData(), entry.CounterData)
		}
		if entry.GetTimeSinceLastHit() != nil {
			entry.TimeSinceLastHit = cmp.Or(data.GetTimeSinceLastHit(), entry.TimeSinceLastHit)
		}
	}
	return answer
}

type reader struct {
	*State
	*Reading
}

func (r *reader) add(entities ...*p4v1.Entity) { r.entities = append(r.entities, entities...) }

// selection is the entries of one table that a filter selects.
type selection struct {
	table *Table
	// filter is the part of the filter that a data plane can be asked for.
	filter  *p4v1.TableEntry
	entries []*p4v1.TableEntry
}

// selectEntries applies the filters of section 9.1.6.
func (r *reader) selectEntries(filter *p4v1.TableEntry) ([]selection, error) {
	tables, err := r.schema.Tables.selected(filter.GetTableId())
	if err != nil {
		return nil, err
	}
	if filter.GetTableId() == 0 && (len(filter.GetMatch()) > 0 || filter.GetPriority() != 0 || filter.GetAction().GetType() != nil) {
		return nil, invalid("a read of all tables cannot filter by match, priority or action")
	}
	if action := filter.GetAction(); action.GetType() != nil && action.GetAction() == nil {
		return nil, invalid("a read can filter by action ID, and not by member or group")
	}
	selections := make([]selection, len(tables))
	for i, t := range tables {
		key := EntryKey(filter)
		key.TableId = idOf(t)
		candidates, err := r.candidates(t, key)
		if err != nil {
			return nil, err
		}
		selections[i] = selection{table: t, filter: key}
		for _, entry := range candidates {
			if entry != nil && passes(entry, filter) {
				selections[i].entries = append(selections[i].entries, entry)
			}
		}
	}
	return selections, nil
}

// candidates returns the entries that have key's match, and makes key one that
// every data plane takes: a whole canonical key, or the table alone.
func (r *reader) candidates(t *Table, key *p4v1.TableEntry) ([]*p4v1.TableEntry, error) {
	if key.IsDefaultAction || len(key.Match) > 0 && (key.Priority != 0 || !t.Prioritized) {
		_, canonical, err := r.schema.canonicalKey(key)
		if err != nil {
			return nil, err
		}
		key.Match = canonical.Match
		return []*p4v1.TableEntry{r.entry(t, key)}, nil
	}
	var wanted []byte
	if len(key.Match) > 0 {
		match, err := canonicalMatch(t.Fields, key.Match)
		if err != nil {
			return nil, err
		}
		wanted = appendMatch(nil, match)
	}
	key.Match, key.Priority = nil, 0
	var found []*p4v1.TableEntry
	for _, entity := range r.sorted(shelf{entries, idOf(t)}) {
		if entry := entity.GetTableEntry(); wanted == nil || bytes.Equal(wanted, appendMatch(nil, entry.GetMatch())) {
			found = append(found, entry)
		}
	}
	return found, nil
}

func passes(entry, filter *p4v1.TableEntry) bool {
	action := filter.GetAction().GetAction().GetActionId()
	return (action == 0 || action == entry.GetAction().GetAction().GetActionId()) &&
		(filter.GetPriority() == 0 || filter.GetPriority() == entry.GetPriority()) &&
		(cookie(filter) == 0 || cookie(filter) == cookie(entry)) &&
		(len(filter.GetMetadata()) == 0 || bytes.Equal(filter.GetMetadata(), entry.GetMetadata()))
}

// tableEntries leaves out a direct resource that a table lacks, since
// controllers ask all tables for theirs alike.
func (r *reader) tableEntries(filter *p4v1.TableEntry) error {
	selections, err := r.selectEntries(filter)
	if err != nil {
		return err
	}
	for _, selected := range selections {
		t, live := selected.table, selected.filter
		if filter.GetMeterCounterData() != nil && t.Meter != nil {
			return errMeterCounters
		}
		if filter.GetTimeSinceLastHit() != nil {
			if err := t.checkAges(filter); err == nil {
				live.TimeSinceLastHit = &p4v1.TableEntry_IdleTimeout{}
			} else if filter.GetTableId() != 0 {
				return err
			}
		}
		if filter.GetCounterData() != nil && t.Counter != nil {
			live.CounterData = &p4v1.CounterData{}
		}
		for _, stored := range selected.entries {
			entry := shallowCopy(stored)
			entry.CounterData, entry.TimeSinceLastHit = live.CounterData, live.TimeSinceLastHit
			if filter.GetMeterConfig() == nil {
				entry.MeterConfig = nil
			}
			r.add(entryEntity(entry))
		}
		if len(selected.entries) > 0 && (live.CounterData != nil || live.TimeSinceLastHit != nil) {
			r.Live = append(r.Live, entryEntity(live))
		}
	}
	return nil
}

// resourceOwners selects the entries of those tables that have a direct
// resource. Naming a table without it, or an entry that does not exist, is an
// error (sections 9.3.1 and 9.4.1).
func (r *reader) resourceOwners(filter, wanted *p4v1.TableEntry) ([]selection, error) {
	selections, err := r.selectEntries(EntryKey(filter))
	if err != nil {
		return nil, err
	}
	var owners []selection
	for _, selected := range selections {
		if err := selected.table.checkResources(wanted); err != nil && filter.GetTableId() != 0 {
			return nil, err
		} else if err == nil && len(selected.entries) > 0 {
			owners = append(owners, selected)
		}
	}
	return owners, checkPresence(p4v1.Update_MODIFY, len(owners) > 0 || len(filter.GetMatch()) == 0, "entry")
}

func (r *reader) directCounters(filter *p4v1.DirectCounterEntry) error {
	zero := &p4v1.CounterData{}
	owners, err := r.resourceOwners(filter.GetTableEntry(), &p4v1.TableEntry{CounterData: zero})
	for _, selected := range owners {
		for _, entry := range selected.entries {
			r.add(directCounterEntity(entry, zero))
		}
		selected.filter.CounterData = zero
		r.Live = append(r.Live, entryEntity(selected.filter))
	}
	return err
}

func (r *reader) directMeters(filter *p4v1.DirectMeterEntry) error {
	if filter.GetCounterData() != nil {
		return errMeterCounters
	}
	owners, err := r.resourceOwners(filter.GetTableEntry(), &p4v1.TableEntry{MeterConfig: &p4v1.MeterConfig{}})
	for _, selected := range owners {
		r.add(each(selected.entries, directMeterEntity)...)
	}
	return err
}

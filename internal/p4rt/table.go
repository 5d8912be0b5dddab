package p4rt

import (
	"bytes"
	"cmp"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// maxMetadata bounds the opaque bytes that are kept with an entity.
const maxMetadata = 64 << 10

func entryEntity(entry *p4v1.TableEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}
}

// EntryKey returns the fields of an entry that identify it.
func EntryKey(entry *p4v1.TableEntry) *p4v1.TableEntry {
	return &p4v1.TableEntry{TableId: entry.GetTableId(), Match: entry.GetMatch(), Priority: entry.GetPriority(), IsDefaultAction: entry.GetIsDefaultAction()}
}

// IdleEntry returns the fields of an entry that an idle timeout notification has
// (section 16.4).
func IdleEntry(entry *p4v1.TableEntry) *p4v1.TableEntry {
	idle := EntryKey(entry)
	idle.ControllerMetadata = cookie(entry) //nolint:staticcheck // ONOS relies on it.
	idle.Metadata, idle.IdleTimeoutNs = entry.GetMetadata(), entry.GetIdleTimeoutNs()
	return idle
}

func cookie(entry *p4v1.TableEntry) uint64 {
	return entry.GetControllerMetadata() //nolint:staticcheck // ONOS relies on it.
}

// shallowCopy returns an entry's configuration in a message of its own.
func shallowCopy(entry *p4v1.TableEntry) *p4v1.TableEntry {
	copied := IdleEntry(entry)
	copied.Action, copied.MeterConfig, copied.IsConst = entry.GetAction(), entry.GetMeterConfig(), entry.GetIsConst()
	return copied
}

// canonicalKey checks the fields that identify an entry, and returns them alone.
func (s *Schema) canonicalKey(given *p4v1.TableEntry) (*Table, *p4v1.TableEntry, error) {
	t, err := s.Tables.find(given.GetTableId())
	if err != nil {
		return nil, nil, err
	}
	key := EntryKey(given)
	switch {
	case key.IsDefaultAction && (len(key.Match) > 0 || key.Priority != 0):
		err = invalid("a default entry has no match and no priority")
	case key.IsDefaultAction:
	case len(t.Fields) == 0:
		err = invalid("table %q has no key, so it has only a default entry", nameOf(t))
	case t.Prioritized && key.Priority <= 0:
		err = invalid("an entry of table %q needs a priority above 0", nameOf(t))
	case !t.Prioritized && key.Priority != 0:
		err = invalid("an entry of table %q takes no priority", nameOf(t))
	default:
		key.Match, err = canonicalMatch(t.Fields, key.Match)
	}
	return t, key, err
}

// Entry returns the entry that has the key of the given one, or nil. The default
// entry of every table exists.
func (s *State) Entry(key *p4v1.TableEntry) *p4v1.TableEntry {
	t, key, err := s.schema.canonicalKey(key)
	if err != nil {
		return nil
	}
	return s.entry(t, key)
}

// entry is Entry for a canonical key.
func (s *State) entry(t *Table, key *p4v1.TableEntry) *p4v1.TableEntry {
	stored := s.get(entryEntity(key)).GetTableEntry()
	if !key.GetIsDefaultAction() || stored.GetAction() != nil {
		return stored
	}
	entry := EntryKey(key)
	entry.Action, entry.MeterConfig, entry.IsConst = direct(t.Default), stored.GetMeterConfig(), t.hasConstDefault()
	return entry
}

// hasConstDefault includes tables with a profile (section 9.1.3).
func (t *Table) hasConstDefault() bool { return t.GetConstDefaultActionId() != 0 || t.Profile != nil }

func (s *State) writeEntry(op p4v1.Update_Type, given *p4v1.TableEntry) (*Change, error) {
	t, entry, err := s.schema.canonicalKey(given)
	switch {
	case err != nil:
		return nil, err
	case given.GetIsConst():
		return nil, invalid("is_const cannot be written")
	case entry.IsDefaultAction:
		return s.writeDefault(op, t, entry, given)
	case t.GetIsConstTable() && (op != p4v1.Update_MODIFY || given.GetAction() != nil):
		return nil, status.Errorf(codes.PermissionDenied, "the entries of table %q are const", nameOf(t))
	}
	if op != p4v1.Update_DELETE {
		if err := s.schema.fillEntry(t, entry, given, op == p4v1.Update_INSERT); err != nil {
			return nil, err
		}
	}
	at, key := shelf{entries, idOf(t)}, entryName(entry)
	old := s.shelves[at][key].GetTableEntry()
	if err := checkPresence(op, old != nil, "entry"); err != nil {
		return nil, err
	}
	update := &p4v1.Update{Type: op, Entity: entryEntity(entry)}
	switch {
	case old.GetIsConst():
		return s.modifyConstEntry(update, old)
	case op == p4v1.Update_DELETE:
		change := s.commitAt(at, key, update, nil)
		if t.initial[key] != nil {
			change.Stored = update.Entity
		}
		return change, nil
	case entry.Action == nil:
		entry.Action = old.GetAction()
	}
	if err := cmp.Or(s.checkAction(t, entry.Action), s.checkRoom(op, at, t.Capacity(), "table", nameOf(t))); err != nil {
		return nil, err
	}
	return s.commitAt(at, key, update, entryEntity(shallowCopy(entry))), nil
}

// modifyConstEntry lets a write change the direct resources alone (section 9.1.4).
func (s *State) modifyConstEntry(update *p4v1.Update, old *p4v1.TableEntry) (*Change, error) {
	entry := update.GetEntity().GetTableEntry()
	if update.GetType() == p4v1.Update_DELETE || entry.GetAction() != nil || !proto.Equal(IdleEntry(entry), EntryKey(entry)) {
		return nil, status.Error(codes.PermissionDenied, "the entry is const")
	}
	stored := shallowCopy(old)
	stored.MeterConfig = entry.GetMeterConfig()
	return s.commit(update.GetType(), update.GetEntity(), entryEntity(stored)), nil
}

// writeDefault sets a default entry, or with no action resets it (section 9.1.3).
func (s *State) writeDefault(op p4v1.Update_Type, t *Table, entry, given *p4v1.TableEntry) (*Change, error) {
	switch {
	case op != p4v1.Update_MODIFY:
		return nil, invalid("a default entry can only be modified")
	case t.hasConstDefault():
		return nil, status.Errorf(codes.PermissionDenied, "the default action of table %q is const", nameOf(t))
	}
	if err := s.schema.fillEntry(t, entry, given, false); err != nil {
		return nil, err
	}
	if entry.Action == nil {
		reset := EntryKey(entry)
		reset.CounterData = entry.CounterData
		return s.commit(op, entryEntity(reset), nil), nil
	}
	return s.commit(op, entryEntity(entry), entryEntity(shallowCopy(entry))), nil
}

// fillEntry checks all but the key of given, and adds it to entry.
func (s *Schema) fillEntry(t *Table, entry, given *p4v1.TableEntry, needsAction bool) (err error) {
	switch {
	case given.GetTimeSinceLastHit() != nil:
		return invalid("time_since_last_hit cannot be written")
	case given.GetIdleTimeoutNs() < 0:
		return invalid("an idle timeout cannot be negative")
	case len(given.GetMetadata()) > maxMetadata:
		return errLongMetadata
	}
	if err := t.checkResources(given); err != nil {
		return err
	}
	if given.GetAction() != nil || needsAction {
		if entry.Action, err = s.canonicalAction(t, given.GetAction(), entry.IsDefaultAction); err != nil {
			return err
		}
	}
	if entry.MeterConfig, err = canonicalMeterConfig(t.Meter.GetSpec(), given.GetMeterConfig()); err != nil {
		return err
	}
	entry.ControllerMetadata = cookie(given) //nolint:staticcheck // ONOS relies on it.
	entry.Metadata, entry.IdleTimeoutNs = bytes.Clone(given.GetMetadata()), given.GetIdleTimeoutNs()
	entry.CounterData, err = canonicalCount(given.GetCounterData())
	return err
}

var errLongMetadata = invalid("metadata has at most %d bytes", maxMetadata)

// checkResources checks that the table has what a write sets.
func (t *Table) checkResources(entry *p4v1.TableEntry) error {
	switch {
	case entry.GetCounterData() != nil && t.Counter == nil:
		return t.lacks("direct counter")
	case (entry.GetMeterConfig() != nil || entry.GetMeterCounterData() != nil) && t.Meter == nil:
		return t.lacks("direct meter")
	case entry.GetMeterCounterData() != nil:
		return errMeterCounters
	case entry.GetIdleTimeoutNs() != 0:
		return t.checkAges(entry)
	}
	return nil
}

// checkAges checks that an entry can have an idle timeout (section 9.1.8).
func (t *Table) checkAges(entry *p4v1.TableEntry) error {
	switch {
	case !t.Ages():
		return t.lacks("idle timeouts")
	case entry.GetIsDefaultAction():
		return invalid("a default entry has no idle timeout")
	}
	return nil
}

func (t *Table) lacks(what string) error { return invalid("table %q has no %s", nameOf(t), what) }

// resourceOwner returns the entry that a direct counter or meter belongs to.
func (s *State) resourceOwner(given, wanted *p4v1.TableEntry) (*Table, *p4v1.TableEntry, error) {
	t, key, err := s.schema.canonicalKey(given)
	if err != nil {
		return nil, nil, err
	}
	entry := s.entry(t, key)
	return t, entry, cmp.Or(t.checkResources(wanted), checkPresence(p4v1.Update_MODIFY, entry != nil, "entry"))
}

func (s *State) writeDirectCounter(given *p4v1.DirectCounterEntry) (*Change, error) {
	_, entry, err := s.resourceOwner(given.GetTableEntry(), &p4v1.TableEntry{CounterData: &p4v1.CounterData{}})
	if err != nil {
		return nil, err
	}
	data, err := canonicalCount(given.GetData())
	if err != nil {
		return nil, err
	}
	return passThrough(directCounterEntity(entry, data)), nil
}

func (s *State) writeDirectMeter(given *p4v1.DirectMeterEntry) (*Change, error) {
	t, entry, err := s.resourceOwner(given.GetTableEntry(), &p4v1.TableEntry{MeterConfig: &p4v1.MeterConfig{}, MeterCounterData: given.GetCounterData()})
	if err != nil {
		return nil, err
	}
	// A default entry that has the program's action is stored without one.
	stored := shallowCopy(cmp.Or(s.get(entryEntity(entry)).GetTableEntry(), EntryKey(entry)))
	if stored.MeterConfig, err = canonicalMeterConfig(t.Meter.GetSpec(), given.GetConfig()); err != nil {
		return nil, err
	}
	update := &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: directMeterEntity(stored)}
	entity := entryEntity(stored)
	return s.commitAt(shelfOf(entity), Key(entity), update, entity), nil
}

func directCounterEntity(entry *p4v1.TableEntry, data *p4v1.CounterData) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_DirectCounterEntry{DirectCounterEntry: &p4v1.DirectCounterEntry{TableEntry: EntryKey(entry), Data: data}}}
}

func directMeterEntity(entry *p4v1.TableEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_DirectMeterEntry{DirectMeterEntry: &p4v1.DirectMeterEntry{TableEntry: EntryKey(entry), Config: entry.GetMeterConfig()}}}
}

package p4rt

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"
)

// Updates returns the updates that take a freshly loaded program to this state.
// Each depends only on those before it.
func (s *State) Updates() []*p4v1.Update {
	var stored []*p4v1.Entity
	for _, t := range s.schema.Tables.All() {
		for _, entry := range t.Initial {
			if key := entryEntity(EntryKey(entry)); s.get(key) == nil {
				stored = append(stored, key)
			}
		}
	}
	for _, at := range slices.SortedFunc(maps.Keys(s.shelves), compareShelves) {
		stored = append(stored, s.sorted(at)...)
	}
	var updates []*p4v1.Update
	for _, entity := range stored {
		if update := s.schema.replay(entity); update != nil {
			updates = append(updates, update)
		}
	}
	return updates
}

// Restore returns the state that a journal describes. It takes the last
// Change.Stored of each key, in any order.
func Restore(schema *Schema, stored []*p4v1.Entity) (*State, error) {
	var deletes, others []*p4v1.Update
	stored = slices.SortedStableFunc(slices.Values(stored), func(a, b *p4v1.Entity) int {
		return compareShelves(shelfOf(a), shelfOf(b))
	})
	for _, entity := range stored {
		// Deletes come first, because they make room.
		if update := schema.replay(entity); update.GetType() == p4v1.Update_DELETE {
			deletes = append(deletes, update)
		} else if update != nil {
			others = append(others, update)
		}
	}
	s := NewState(schema)
	for _, update := range append(deletes, others...) {
		if _, err := s.Apply(update); err != nil {
			return nil, fmt.Errorf("restoring %s: %w", Key(update.GetEntity()), err)
		}
	}
	return s, nil
}

func compareShelves(a, b shelf) int {
	return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.object, b.object))
}

// replay returns the update that brings a stored entity to a fresh pipeline, or
// nil if that has it already.
func (s *Schema) replay(entity *p4v1.Entity) *p4v1.Update {
	op := p4v1.Update_INSERT
	if entity.GetMeterEntry() != nil || entity.GetValueSetEntry() != nil {
		op = p4v1.Update_MODIFY
	}
	entry := entity.GetTableEntry()
	t := s.Tables.ByID(entry.GetTableId())
	if t == nil {
		return &p4v1.Update{Type: op, Entity: entity}
	}
	var initial *p4v1.TableEntry
	if len(t.initial) > 0 {
		initial = t.initial[entryName(entry)]
	}
	switch {
	case initial != nil && proto.Equal(entry, initial):
		return nil
	case entry.GetIsConst() || entry.GetIsDefaultAction() && entry.GetAction() == nil:
		if entry.GetMeterConfig() == nil {
			return nil
		}
		op, entity = p4v1.Update_MODIFY, directMeterEntity(entry)
	case entry.GetAction() == nil:
		op = p4v1.Update_DELETE
	case initial != nil || entry.GetIsDefaultAction():
		op = p4v1.Update_MODIFY
	}
	return &p4v1.Update{Type: op, Entity: entity}
}

package p4rt

import (
	"cmp"
	"iter"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

// one adds the entity that a filter's whole key names.
func (r *reader) one(filter *p4v1.Entity) error {
	entity := r.get(filter)
	r.add(entity)
	return checkPresence(p4v1.Update_MODIFY, entity != nil, "entity")
}

// profiles reads members or groups.
func (r *reader) profiles(filter *p4v1.Entity, id uint32) error {
	at := shelfOf(filter)
	if id != 0 {
		_, err := r.schema.Profiles.find(at.object)
		return cmp.Or(err, r.one(filter))
	}
	profiles, err := r.schema.Profiles.selected(at.object)
	if err != nil {
		return err
	}
	for _, p := range profiles {
		r.add(r.sorted(shelf{at.kind, idOf(p)})...)
	}
	return nil
}

func (r *reader) replication(filter *p4v1.Entity) error {
	entry := filter.GetPacketReplicationEngineEntry()
	switch {
	case entry.GetType() == nil:
		r.add(r.sorted(shelf{kind: multicastGroups})...)
		r.add(r.sorted(shelf{kind: cloneSessions})...)
	case entry.GetMulticastGroupEntry().GetMulticastGroupId() == 0 && entry.GetCloneSessionEntry().GetSessionId() == 0:
		r.add(r.sorted(shelfOf(filter))...)
	default:
		return r.one(filter)
	}
	return nil
}

// array is a counter, a meter or a register.
type array[Size int32 | int64] interface {
	Object
	GetSize() Size
}

// selectArrays calls visit for each array that a filter names, with its index.
func selectArrays[Size int32 | int64, T array[Size]](x Index[T], id uint32, given *p4v1.Index, visit func(T, *p4v1.Index)) error {
	if id == 0 && given != nil {
		return invalid("an index needs the ID of a %s", x.kind)
	}
	arrays, err := x.selected(id)
	if err != nil {
		return err
	}
	for _, a := range arrays {
		index, err := canonicalIndex(given, int64(a.GetSize()))
		if err != nil {
			return err
		}
		visit(a, index)
	}
	return nil
}

func (r *reader) counters(filter *p4v1.CounterEntry) error {
	return selectArrays(r.schema.Counters, filter.GetCounterId(), filter.GetIndex(), func(c *p4configv1.Counter, index *p4v1.Index) {
		r.Live = append(r.Live, counterEntity(&p4v1.CounterEntry{CounterId: idOf(c), Index: index}))
	})
}

func (r *reader) registers(filter *p4v1.RegisterEntry) error {
	return selectArrays(r.schema.Registers, filter.GetRegisterId(), filter.GetIndex(), func(register *p4configv1.Register, index *p4v1.Index) {
		r.Live = append(r.Live, registerEntity(&p4v1.RegisterEntry{RegisterId: idOf(register), Index: index}))
	})
}

func (r *reader) meters(filter *p4v1.MeterEntry) error {
	if filter.GetCounterData() != nil {
		return errMeterCounters
	}
	return selectArrays(r.schema.Meters, filter.GetMeterId(), filter.GetIndex(), func(m *p4configv1.Meter, index *p4v1.Index) {
		whole := r.get(meterEntity(&p4v1.MeterEntry{MeterId: idOf(m)}))
		for i := range Cells(index, m.GetSize()) {
			cell := &p4v1.MeterEntry{MeterId: idOf(m), Index: &p4v1.Index{Index: i}}
			entity := meterEntity(cell)
			cell.Config = cmp.Or(r.get(entity), whole).GetMeterEntry().GetConfig()
			r.add(entity)
		}
	})
}

// Cells yields the indices that a checked index names in an array of that size:
// all of them, if it is nil.
func Cells(index *p4v1.Index, size int64) iter.Seq[int64] {
	if index != nil {
		size = index.GetIndex() + 1
	}
	return func(yield func(int64) bool) {
		for i := index.GetIndex(); i < size; i++ {
			if !yield(i) {
				return
			}
		}
	}
}

func (r *reader) valueSets(filter *p4v1.ValueSetEntry) error {
	sets, err := r.schema.ValueSets.selected(filter.GetValueSetId())
	for _, set := range sets {
		empty := valueSetEntity(&p4v1.ValueSetEntry{ValueSetId: idOf(set)})
		r.add(cmp.Or(r.get(empty), empty))
	}
	return err
}

func (r *reader) digests(filter *p4v1.DigestEntry) error {
	selected, err := r.schema.Digests.selected(filter.GetDigestId())
	if err != nil {
		return err
	}
	for _, digest := range selected {
		r.add(r.sorted(shelf{digests, idOf(digest)})...)
	}
	return checkPresence(p4v1.Update_MODIFY, len(r.entities) > 0 || filter.GetDigestId() == 0, "digest entry")
}

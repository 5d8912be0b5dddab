package p4rt

import (
	"cmp"
	"maps"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// State is the configuration of one switch, in its controller's terms. It has
// no lock: only methods that do not change it may run at the same time.
type State struct {
	schema *Schema
	// shelves holds the entities by container and then by Key. An entity is
	// replaced, never changed, so readers may keep it.
	shelves map[shelf]map[string]*p4v1.Entity
	// references counts the entries and groups that use a member or group, by its Key.
	references map[string]int
	// oneShots counts the entries that have an action set, by profile.
	oneShots map[uint32]int
}

// shelf names a container: a kind of entity, and the object that holds it.
type shelf struct {
	kind   kind
	object uint32
}

// kind is a kind of stored entity. Each refers only to kinds before it.
type kind uint8

const (
	members kind = iota
	groups
	multicastGroups
	cloneSessions
	valueSets
	digests
	meterArrays
	meterCells
	entries
	defaultEntries
)

// shelfOf returns where an entity is kept.
func shelfOf(entity *p4v1.Entity) shelf {
	switch e := entity.GetEntity().(type) {
	case *p4v1.Entity_ActionProfileMember:
		return shelf{members, e.ActionProfileMember.GetActionProfileId()}
	case *p4v1.Entity_ActionProfileGroup:
		return shelf{groups, e.ActionProfileGroup.GetActionProfileId()}
	case *p4v1.Entity_ValueSetEntry:
		return shelf{valueSets, e.ValueSetEntry.GetValueSetId()}
	case *p4v1.Entity_DigestEntry:
		return shelf{digests, e.DigestEntry.GetDigestId()}
	case *p4v1.Entity_MeterEntry:
		if e.MeterEntry.GetIndex() == nil {
			return shelf{meterArrays, e.MeterEntry.GetMeterId()}
		}
		return shelf{meterCells, e.MeterEntry.GetMeterId()}
	case *p4v1.Entity_PacketReplicationEngineEntry:
		if e.PacketReplicationEngineEntry.GetCloneSessionEntry() != nil {
			return shelf{kind: cloneSessions}
		}
		return shelf{kind: multicastGroups}
	}
	if entity.GetTableEntry().GetIsDefaultAction() {
		return shelf{defaultEntries, entity.GetTableEntry().GetTableId()}
	}
	return shelf{entries, entity.GetTableEntry().GetTableId()}
}

// Change is what one update did to a State.
type Change struct {
	// Update is the update in canonical form. A DELETE has the key alone, and a
	// MODIFY that left out the action of an ordinary entry has it filled in.
	Update *p4v1.Update
	// Key is the Key of the entity.
	Key string
	// Config is false for a write to a counter or register, which only passes
	// through to the data plane. The fields below are then empty.
	Config bool
	// Stored is what a journal must now keep under Key for Restore, or nil if it
	// must keep nothing. Once one of the program's own entries is deleted, that
	// is the entry's key with no action.
	Stored *p4v1.Entity
	// Superseded are further keys that a journal must drop: a write to a whole
	// array of meters replaces those to its cells.
	Superseded []string
	// Previous is the entity that the update replaced or deleted, or nil.
	Previous *p4v1.Entity

	shelf      shelf
	superseded map[string]*p4v1.Entity
}

// NewState returns the state of a switch whose program was just loaded.
func NewState(schema *Schema) *State {
	s := &State{schema: schema, shelves: map[shelf]map[string]*p4v1.Entity{}, references: map[string]int{}, oneShots: map[uint32]int{}}
	for _, t := range schema.Tables.All() {
		for key, entry := range t.initial {
			s.put(shelf{entries, idOf(t)}, key, entryEntity(entry))
		}
	}
	return s
}

// Schema returns the schema that the state was made for.
func (s *State) Schema() *Schema { return s.schema }

// Apply checks an update and applies it. After an error, nothing has changed.
func (s *State) Apply(update *p4v1.Update) (*Change, error) {
	if err := checkKnown(update.ProtoReflect()); err != nil {
		return nil, err
	}
	op := update.GetType()
	if op != p4v1.Update_INSERT && op != p4v1.Update_MODIFY && op != p4v1.Update_DELETE {
		return nil, invalid("an update's type is INSERT, MODIFY or DELETE")
	}
	switch e := update.GetEntity().GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		return s.writeEntry(op, e.TableEntry)
	case *p4v1.Entity_ActionProfileMember:
		return s.writeMember(op, e.ActionProfileMember)
	case *p4v1.Entity_ActionProfileGroup:
		return s.writeGroup(op, e.ActionProfileGroup)
	case *p4v1.Entity_PacketReplicationEngineEntry:
		return s.writeReplication(op, e.PacketReplicationEngineEntry)
	case *p4v1.Entity_DigestEntry:
		return s.writeDigest(op, e.DigestEntry)
	case *p4v1.Entity_ExternEntry:
		return nil, errExtern
	case nil:
		return nil, errNoEntity
	}
	if op != p4v1.Update_MODIFY {
		return nil, invalid("counters, meters, registers and value sets can only be modified")
	}
	return s.modify(update.GetEntity())
}

// modify writes one of the entities that always exist.
func (s *State) modify(entity *p4v1.Entity) (*Change, error) {
	switch e := entity.GetEntity().(type) {
	case *p4v1.Entity_CounterEntry:
		return s.writeCounter(e.CounterEntry)
	case *p4v1.Entity_DirectCounterEntry:
		return s.writeDirectCounter(e.DirectCounterEntry)
	case *p4v1.Entity_MeterEntry:
		return s.writeMeter(e.MeterEntry)
	case *p4v1.Entity_DirectMeterEntry:
		return s.writeDirectMeter(e.DirectMeterEntry)
	case *p4v1.Entity_RegisterEntry:
		return s.writeRegister(e.RegisterEntry)
	case *p4v1.Entity_ValueSetEntry:
		return s.writeValueSet(e.ValueSetEntry)
	default:
		return nil, errExtern
	}
}

var (
	errExtern   = status.Error(codes.Unimplemented, "extern entries are not supported")
	errNoEntity = invalid("no entity is given")
)

// Undo takes a change back. Changes to one entity, and to entities that refer
// to each other, must be undone in the reverse of their order.
func (s *State) Undo(change *Change) {
	if !change.Config {
		return
	}
	s.put(change.shelf, change.Key, change.Previous)
	for key, cell := range change.superseded {
		s.put(shelfOf(cell), key, cell)
	}
}

// commit stores an entity, or with nil removes what the update names.
func (s *State) commit(op p4v1.Update_Type, written, stored *p4v1.Entity) *Change {
	return s.commitAt(shelfOf(written), Key(written), &p4v1.Update{Type: op, Entity: written}, stored)
}

func (s *State) commitAt(at shelf, key string, update *p4v1.Update, stored *p4v1.Entity) *Change {
	return &Change{Update: update, Key: key, Config: true, Stored: stored, Previous: s.put(at, key, stored), shelf: at}
}

// passThrough returns the change of a write that stores nothing.
func passThrough(written *p4v1.Entity) *Change {
	return &Change{Update: &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: written}, Key: Key(written)}
}

// put stores an entity, or removes one if it is nil, and returns what was there.
func (s *State) put(at shelf, key string, entity *p4v1.Entity) *p4v1.Entity {
	if s.shelves[at] == nil {
		s.shelves[at] = map[string]*p4v1.Entity{}
	}
	previous := s.shelves[at][key]
	s.countReferences(previous, -1)
	s.countReferences(entity, +1)
	if entity == nil {
		delete(s.shelves[at], key)
	} else {
		s.shelves[at][key] = entity
	}
	return previous
}

// get returns the stored entity that has the key of the given one, or nil.
func (s *State) get(entity *p4v1.Entity) *p4v1.Entity { return s.shelves[shelfOf(entity)][Key(entity)] }

// sorted returns a shelf's entities in an order that does not depend on their
// history, and that is numeric where keys end in a number.
func (s *State) sorted(at shelf) []*p4v1.Entity {
	stored := s.shelves[at]
	keys := slices.SortedFunc(maps.Keys(stored), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	})
	return each(keys, func(key string) *p4v1.Entity { return stored[key] })
}

// checkPresence checks that an entity exists unless it is inserted.
func checkPresence(op p4v1.Update_Type, exists bool, what string) error {
	switch {
	case op == p4v1.Update_INSERT && exists:
		return status.Errorf(codes.AlreadyExists, "the %s already exists", what)
	case op != p4v1.Update_INSERT && !exists:
		return status.Errorf(codes.NotFound, "the %s does not exist", what)
	}
	return nil
}

// checkRoom checks that an insert leaves a shelf within its capacity.
func (s *State) checkRoom(op p4v1.Update_Type, at shelf, capacity int64, kind, name string) error {
	if op == p4v1.Update_INSERT && int64(len(s.shelves[at])) >= capacity {
		return status.Errorf(codes.ResourceExhausted, "%s %q is full: it holds %d", kind, name, capacity)
	}
	return nil
}

// Usage counts what a State holds.
type Usage struct {
	// Entries includes the program's own, and no default entries.
	Entries                        int
	Members, Groups                int
	MulticastGroups, CloneSessions int
}

// Usage counts what the state holds.
func (s *State) Usage() Usage {
	var counts [defaultEntries + 1]int
	for at, stored := range s.shelves {
		counts[at.kind] += len(stored)
	}
	return Usage{
		Entries: counts[entries], Members: counts[members], Groups: counts[groups],
		MulticastGroups: counts[multicastGroups], CloneSessions: counts[cloneSessions],
	}
}

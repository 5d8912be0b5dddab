package p4rt

import (
	"cmp"
	"maps"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

var errMeterCounters = status.Error(codes.Unimplemented, "meters have no counters for their colours")

func counterEntity(entry *p4v1.CounterEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: entry}}
}

func meterEntity(entry *p4v1.MeterEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_MeterEntry{MeterEntry: entry}}
}

func registerEntity(entry *p4v1.RegisterEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: entry}}
}

func valueSetEntity(entry *p4v1.ValueSetEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_ValueSetEntry{ValueSetEntry: entry}}
}

// canonicalIndex checks an index into an array. Nil stands for the whole array.
func canonicalIndex(index *p4v1.Index, size int64) (*p4v1.Index, error) {
	switch {
	case index.GetIndex() < 0:
		return nil, invalid("an index cannot be negative")
	case index != nil && index.GetIndex() >= size:
		return nil, status.Errorf(codes.OutOfRange, "index %d is beyond the array's %d cells", index.GetIndex(), size)
	}
	return proto.CloneOf(index), nil
}

func canonicalCount(data *p4v1.CounterData) (*p4v1.CounterData, error) {
	if data.GetByteCount() < 0 || data.GetPacketCount() < 0 {
		return nil, invalid("a count cannot be negative")
	}
	return proto.CloneOf(data), nil
}

// canonicalMeterConfig follows section 9.4. Nil stands for a meter that marks
// all packets green.
func canonicalMeterConfig(spec *p4configv1.MeterSpec, c *p4v1.MeterConfig) (*p4v1.MeterConfig, error) {
	switch {
	case min(c.GetCir(), c.GetCburst(), c.GetPir(), c.GetPburst(), c.GetEburst()) < 0:
		return nil, invalid("a meter's rates and bursts cannot be negative")
	case c.GetCir() > c.GetPir():
		return nil, invalid("a meter's cir cannot exceed its pir")
	case c.GetEburst() != 0 && spec.GetType() != p4configv1.MeterSpec_SINGLE_RATE_THREE_COLOR:
		return nil, invalid("only a single-rate three-colour meter has an eburst")
	case spec.GetType() != p4configv1.MeterSpec_TWO_RATE_THREE_COLOR && (c.GetCir() != c.GetPir() || c.GetCburst() != c.GetPburst()):
		return nil, invalid("a single-rate meter's pir and pburst equal its cir and cburst")
	}
	return proto.CloneOf(c), nil
}

func (s *State) writeCounter(given *p4v1.CounterEntry) (*Change, error) {
	counter, err := s.schema.Counters.find(given.GetCounterId())
	if err != nil {
		return nil, err
	}
	index, indexErr := canonicalIndex(given.GetIndex(), counter.GetSize())
	data, dataErr := canonicalCount(given.GetData())
	if err := cmp.Or(indexErr, dataErr); err != nil {
		return nil, err
	}
	return passThrough(counterEntity(&p4v1.CounterEntry{CounterId: idOf(counter), Index: index, Data: data})), nil
}

func (s *State) writeRegister(given *p4v1.RegisterEntry) (*Change, error) {
	register, err := s.schema.Registers.find(given.GetRegisterId())
	if err != nil {
		return nil, err
	}
	index, indexErr := canonicalIndex(given.GetIndex(), int64(register.GetSize()))
	data, dataErr := s.schema.canonicalData(register.GetTypeSpec(), given.GetData())
	if err := cmp.Or(indexErr, dataErr); err != nil {
		return nil, err
	}
	return passThrough(registerEntity(&p4v1.RegisterEntry{RegisterId: idOf(register), Index: index, Data: data})), nil
}

// writeMeter keeps a write to a whole array as one entity, and writes to cells
// as exceptions to it.
func (s *State) writeMeter(given *p4v1.MeterEntry) (*Change, error) {
	meter, err := s.schema.Meters.find(given.GetMeterId())
	if err != nil {
		return nil, err
	}
	index, indexErr := canonicalIndex(given.GetIndex(), meter.GetSize())
	config, configErr := canonicalMeterConfig(meter.GetSpec(), given.GetConfig())
	if err := cmp.Or(indexErr, configErr); err != nil {
		return nil, err
	}
	if given.GetCounterData() != nil {
		return nil, errMeterCounters
	}
	entity := meterEntity(&p4v1.MeterEntry{MeterId: idOf(meter), Index: index, Config: config})
	stored := entity
	if config == nil && (index == nil || len(s.shelves[shelf{meterArrays, idOf(meter)}]) == 0) {
		stored = nil
	}
	change := s.commit(p4v1.Update_MODIFY, entity, stored)
	if cells := (shelf{meterCells, idOf(meter)}); index == nil {
		change.superseded = s.shelves[cells]
		change.Superseded = slices.Sorted(maps.Keys(change.superseded))
		delete(s.shelves, cells)
	}
	return change, nil
}

// writeValueSet follows section 9.6.
func (s *State) writeValueSet(given *p4v1.ValueSetEntry) (*Change, error) {
	set, err := s.schema.ValueSets.find(given.GetValueSetId())
	if err != nil {
		return nil, err
	}
	if len(given.GetMembers()) > int(set.GetSize()) {
		return nil, status.Errorf(codes.ResourceExhausted, "value set %q holds %d members", nameOf(set), set.GetSize())
	}
	entry, seen := &p4v1.ValueSetEntry{ValueSetId: idOf(set)}, map[string]bool{}
	for _, member := range given.GetMembers() {
		match, err := canonicalMatch(set.Fields, member.GetMatch())
		if err != nil {
			return nil, err
		}
		key := string(appendMatch(nil, match))
		if seen[key] {
			return nil, status.Error(codes.AlreadyExists, "a member is listed twice")
		}
		seen[key] = true
		entry.Members = append(entry.Members, &p4v1.ValueSetMember{Match: match})
	}
	entity := valueSetEntity(entry)
	if len(entry.Members) == 0 {
		return s.commit(p4v1.Update_MODIFY, entity, nil), nil
	}
	return s.commit(p4v1.Update_MODIFY, entity, entity), nil
}

// writeDigest follows section 9.8.
func (s *State) writeDigest(op p4v1.Update_Type, given *p4v1.DigestEntry) (*Change, error) {
	digest, err := s.schema.Digests.find(given.GetDigestId())
	if err != nil {
		return nil, err
	}
	entry := &p4v1.DigestEntry{DigestId: idOf(digest)}
	entity := &p4v1.Entity{Entity: &p4v1.Entity_DigestEntry{DigestEntry: entry}}
	var stored *p4v1.Entity
	if op != p4v1.Update_DELETE {
		c := given.GetConfig()
		if min(c.GetMaxTimeoutNs(), int64(c.GetMaxListSize()), c.GetAckTimeoutNs()) < 0 {
			return nil, invalid("a digest's timeouts and list size cannot be negative")
		}
		if _, err := s.schema.Codec(digest.GetTypeSpec()); err != nil {
			return nil, err
		}
		entry.Config, stored = proto.CloneOf(c), entity
	}
	if err := checkPresence(op, s.get(entity) != nil, "digest entry"); err != nil {
		return nil, err
	}
	return s.commit(op, entity, stored), nil
}

// CheckAck checks that an acknowledgement names a digest (section 16.6).
func (s *Schema) CheckAck(ack *p4v1.DigestListAck) error {
	if s.Digests.ByID(ack.GetDigestId()) == nil {
		return invalid("no digest has ID %d", ack.GetDigestId())
	}
	return nil
}

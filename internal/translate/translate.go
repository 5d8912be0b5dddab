// Package translate turns a switch's P4Runtime messages into its device's, and
// back, by the mapping of one generation.
//
// What it is given of a switch should be valid for that switch's P4Info, and
// canonical; whatever it is given reaches only that switch's objects. It never
// changes its arguments, but its results share parts with them. Its errors carry
// a gRPC status, and show nothing of a neighbour.
package translate

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
)

// Device translates for all switches of one generation. It starts with no
// multicast groups and no clone sessions, and learns them from Switch.Update.
// It and its switches are safe for concurrent use.
type Device struct {
	mapping  *mapping.Mapping
	byName   map[string]*Switch
	byNumber map[uint32]*Switch
	// owners finds the switch of an object by the object's ID on the device.
	owners map[uint32]*Switch
	// tagged has, by ID, the tables in which a tag tells whose a row is.
	tagged map[uint32]*taggedTable

	// mu covers the rest, and the replication state of each switch.
	mu sync.Mutex
	// ids are the device's IDs of groups and of sessions, and placed says what
	// each stands for.
	ids    [kinds]pool
	placed map[handle]*placement
	// borrowed counts the IDs that switches hold beyond what each is assured.
	borrowed [kinds]int
}

// Switch translates for one switch.
type Switch struct {
	device   *Device
	mapping  *mapping.Switch
	down, up *dictionary

	// The device's mu covers the rest.
	placed    map[handle]*placement
	unsettled map[handle]bool
	// held counts the device's IDs that the switch has not given back.
	held [kinds]int
	// instances tell the switch's replicas on the internal port apart.
	instances pool
}

// New returns the translator for a generation. It keeps m, which must not change.
func New(m *mapping.Mapping) (*Device, error) {
	if err := m.CheckVersion(); err != nil {
		return nil, err
	}
	d := &Device{
		mapping: m, byName: map[string]*Switch{}, byNumber: map[uint32]*Switch{},
		owners: map[uint32]*Switch{}, tagged: map[uint32]*taggedTable{}, placed: map[handle]*placement{},
		ids: [kinds]pool{newPool(maxDeviceID), newPool(maxDeviceID)},
	}
	for i := range m.Switches {
		if err := d.add(&m.Switches[i]); err != nil {
			return nil, fmt.Errorf("mapping of switch %s: %w", m.Switches[i].Name, err)
		}
	}
	return d, nil
}

func (d *Device) add(m *mapping.Switch) error {
	if slices.ContainsFunc(m.Tables, func(t mapping.Table) bool { return t.Rows != nil && len(t.Rows.Keys) != len(t.Fields) }) {
		return errors.New("the keys of a shared table do not pair with its fields")
	}
	if d.byName[m.Name] != nil || d.byNumber[m.Number] != nil {
		return fmt.Errorf("its name or its number %d is given twice", m.Number)
	}
	s := &Switch{
		device: d, mapping: m, placed: map[handle]*placement{}, unsettled: map[handle]bool{},
		instances: newPool(maxInstance),
	}
	s.down, s.up = dictionaries(d.mapping, m)
	for id, o := range s.up.objects {
		if err := d.claim(s, id, o.rows); err != nil {
			return err
		}
	}
	d.byName[m.Name], d.byNumber[m.Number] = s, s
	return s.checkLookups()
}

// Switch returns the translator of the switch with that name, or nil.
func (d *Device) Switch(name string) *Switch { return d.byName[name] }

// Entity turns an entity that was read from the device into its switch's terms.
// It returns nil, nil for one that belongs to no switch.
//
// A watch port that is no physical port has no trace on the device, and does not
// come back.
func (d *Device) Entity(entity *p4v1.Entity) (*Switch, *p4v1.Entity) {
	if entry := entity.GetPacketReplicationEngineEntry(); entry != nil {
		return d.replicationEntity(entry)
	}
	_, id := objectOf(entity)
	s := d.owners[id]
	if shared := d.tagged[id]; shared != nil {
		s = shared.holder(entity.GetTableEntry())
	}
	if s == nil {
		return nil, nil
	}
	own, err := s.up.entity(entity, id)
	if err != nil {
		return nil, nil
	}
	return s, own
}

// Name returns the switch's name.
func (s *Switch) Name() string { return s.mapping.Name }

// Number returns the switch's number on the device.
func (s *Switch) Number() uint32 { return s.mapping.Number }

// Update returns what the device must do for one update. The caller writes the
// change's Updates in order, and then calls either Commit or Undo. While a change
// to a multicast group or clone session awaits that, another to the same group or
// session gets ErrUnsettled.
func (s *Switch) Update(update *p4v1.Update) (*Change, error) {
	if err := refuseUnknown(update.ProtoReflect()); err != nil {
		return nil, err
	}
	switch update.GetType() {
	case p4v1.Update_INSERT, p4v1.Update_MODIFY, p4v1.Update_DELETE:
	default:
		return nil, status.Error(codes.InvalidArgument, "an update must be an INSERT, a MODIFY or a DELETE")
	}
	if entry := update.GetEntity().GetPacketReplicationEngineEntry(); entry != nil {
		return s.updateReplication(update.GetType(), entry)
	}
	_, id := objectOf(update.GetEntity())
	entity, err := s.down.entity(update.GetEntity(), id)
	if err != nil {
		return nil, err
	}
	return &Change{Updates: []*p4v1.Update{{Type: update.GetType(), Entity: entity}}}, nil
}

// Read returns the device's entities to read for one entity of a read request.
// They reach only the switch's own objects, and may be none.
//
// P4Runtime cannot select by a part of a key, so the read of a whole shared table
// finds the other switches' rows too: keep what Device.Entity gives to this switch.
// The const default entry of a shared table is not on the device.
func (s *Switch) Read(entity *p4v1.Entity) ([]*p4v1.Entity, error) {
	if err := refuseUnknown(entity.ProtoReflect()); err != nil {
		return nil, err
	}
	if entry := entity.GetPacketReplicationEngineEntry(); entry != nil {
		return s.readReplication(entry)
	}
	class, id := objectOf(entity)
	ids := []uint32{id}
	if id == 0 && class != noClass {
		ids = s.down.all[class]
	}
	var reads []*p4v1.Entity
	for _, id := range ids {
		read, err := s.down.filter(entity, id)
		if err != nil {
			return nil, err
		}
		if read != nil {
			reads = append(reads, read)
		}
	}
	return reads, nil
}

// refuseUnknown refuses fields of a newer P4Runtime, which may name what is not
// the switch's.
func refuseUnknown(message protoreflect.Message) (err error) {
	if len(message.GetUnknown()) > 0 {
		return status.Errorf(codes.Unimplemented, "%s has a field that this server does not know", message.Descriptor().Name())
	}
	message.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		switch {
		case field.Message() == nil || field.IsMap():
		case field.IsList():
			for i := 0; i < value.List().Len() && err == nil; i++ {
				err = refuseUnknown(value.List().Get(i).Message())
			}
		default:
			err = refuseUnknown(value.Message())
		}
		return err == nil
	})
	return err
}

package translate

import (
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
)

// class is a kind of object that entities name. Its value is its name in messages.
type class string

const (
	noClass       class = ""
	table         class = "table"
	profile       class = "action profile"
	counter       class = "counter"
	meter         class = "meter"
	register      class = "register"
	digest        class = "digest"
	valueSet      class = "value set"
	directCounter class = "table with a direct counter"
	directMeter   class = "table with a direct meter"
)

// dictionary holds one switch's IDs, ports and names for one direction: down to
// the device, or up from it. Entities are translated the same way in both.
type dictionary struct {
	objects map[uint32]*object
	// all lists the IDs of each class, for wildcards.
	all    map[class][]uint32
	errors map[string]string
	// watch translates a watch port, or says that there is none on the other side.
	watch func(port uint32) (uint32, bool)
}

// object is what an ID stands for on the other side.
type object struct {
	id      uint32
	classes []class
	// parts are the match fields of a table or value set, or an action's parameters.
	parts   map[uint32]uint32
	actions map[uint32]*object
	form    mapping.Form
	// rows is set for a table that is not the switch's alone. On the way down, its
	// default entry is in defaults, which is nil if the default is const.
	rows     *rows
	defaults *object
}

// dictionaries returns a switch's dictionary for each direction.
func dictionaries(device *mapping.Mapping, m *mapping.Switch) (down, up *dictionary) {
	down, up = newDictionary(m, downward), newDictionary(m, upward)
	for _, t := range m.Tables {
		if t.Rows != nil {
			addRows(down, up, t)
		}
	}
	for own, shared := range m.Errors {
		down.errors[own], up.errors[shared] = shared, own
	}
	virtual := map[uint32]uint32{}
	for port, physical := range m.Ports {
		virtual[physical] = port
	}
	// A link is always up, and the internal port is as unwired as one that the switch lacks.
	down.watch = func(port uint32) (uint32, bool) { return devicePort(device, m, port), !isLink(m, port) }
	up.watch = func(physical uint32) (uint32, bool) {
		port, ok := virtual[physical]
		return port, ok
	}
	return down, up
}

// direction orders the two IDs of an object.
type direction func(mapping.Object) (from, to uint32)

func downward(o mapping.Object) (from, to uint32) { return o.ID, o.DeviceID }
func upward(o mapping.Object) (from, to uint32)   { return o.DeviceID, o.ID }

func newDictionary(m *mapping.Switch, order direction) *dictionary {
	d := &dictionary{objects: map[uint32]*object{}, all: map[class][]uint32{}, errors: map[string]string{}}
	add := func(c class, o mapping.Object) *object {
		from, to := order(o)
		if d.objects[from] == nil {
			d.objects[from] = &object{id: to}
		}
		d.objects[from].classes = append(d.objects[from].classes, c)
		d.all[c] = append(d.all[c], from)
		return d.objects[from]
	}
	tables := map[uint32]mapping.Object{}
	for _, t := range m.Tables {
		o := add(table, t.Object)
		o.parts, o.actions = order.parts(t.Fields), order.actions(t.Actions)
		tables[t.ID] = t.Object
	}
	for _, p := range m.Profiles {
		add(profile, p.Object).actions = order.actions(p.Actions)
	}
	for _, set := range m.ValueSets {
		add(valueSet, set.Object).parts = order.parts(set.Fields)
	}
	for _, o := range m.Digests {
		add(digest, o.Object).form = o.Form
	}
	for c, objects := range map[class][]mapping.Object{counter: m.Counters, meter: m.Meters, register: m.Registers} {
		for _, o := range objects {
			add(c, o)
		}
	}
	// An entity names a direct counter or meter by its table.
	for c, directs := range map[class][]mapping.Direct{directCounter: m.DirectCounters, directMeter: m.DirectMeters} {
		for _, direct := range directs {
			if t, ok := tables[direct.Table]; ok {
				add(c, t)
			}
		}
	}
	return d
}

func (order direction) parts(objects []mapping.Object) map[uint32]uint32 {
	parts := make(map[uint32]uint32, len(objects))
	for _, o := range objects {
		from, to := order(o)
		parts[from] = to
	}
	return parts
}

func (order direction) actions(list []mapping.Action) map[uint32]*object {
	actions := make(map[uint32]*object, len(list))
	for _, action := range list {
		from, to := order(action.Object)
		actions[from] = &object{id: to, parts: order.parts(action.Params)}
	}
	return actions
}

// find returns the object of that class with that ID.
func (d *dictionary) find(c class, id uint32) (*object, error) {
	if o := d.objects[id]; o != nil && slices.Contains(o.classes, c) {
		return o, nil
	}
	return nil, status.Errorf(codes.NotFound, "the switch has no %s with ID %d", c, id)
}

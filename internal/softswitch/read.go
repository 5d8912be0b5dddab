package softswitch

import (
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// Read implements P4Runtime. It takes the whole answer before it sends any, so a
// slow reader holds up nobody.
func (s *Switch) Read(request *p4v1.ReadRequest, stream p4v1.P4Runtime_ReadServer) error {
	return s.read(request).Send(stream.Send)
}

func (s *Switch) read(request *p4v1.ReadRequest) p4rt.Answer {
	if request.GetDeviceId() != s.config.DeviceID {
		return p4rt.Answer{Err: p4rt.UnknownDevice(request.GetDeviceId())}
	}
	s.control.RLock()
	defer s.control.RUnlock()
	p := s.target()
	if p == nil {
		return p4rt.Answer{Err: p4rt.ErrNoPipeline}
	}
	return p4rt.ReadAll(request, p.read)
}

func (p *pipeline) read(filter *p4v1.Entity) ([]*p4v1.Entity, error) {
	reading, err := p.state.Read(filter)
	if err != nil {
		return nil, err
	}
	var live []*p4v1.Entity
	for _, wanted := range reading.Live {
		switch e := wanted.GetEntity().(type) {
		case *p4v1.Entity_TableEntry:
			live, err = p.appendEntryData(live, wanted)
		case *p4v1.Entity_CounterEntry:
			live = p.appendCounts(live, e.CounterEntry)
		case *p4v1.Entity_RegisterEntry:
			live, err = p.appendRegisters(live, e.RegisterEntry)
		}
		if err != nil {
			return nil, err
		}
	}
	return reading.Merge(live), nil
}

// appendEntryData fills in the entries that the state has for a filter.
func (p *pipeline) appendEntryData(live []*p4v1.Entity, filter *p4v1.Entity) ([]*p4v1.Entity, error) {
	reading, err := p.state.Read(filter)
	if err != nil {
		return nil, err
	}
	for _, entity := range reading.Merge(nil) {
		stored := entity.GetTableEntry()
		found := p.find(stored)
		data := p4rt.EntryKey(stored)
		if stored.GetCounterData() != nil {
			data.CounterData = counterData(found.Counter())
		}
		if stored.GetTimeSinceLastHit() != nil {
			data.TimeSinceLastHit = &p4v1.TableEntry_IdleTimeout{ElapsedNs: int64(time.Since(found.LastHit()))}
		}
		live = append(live, &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: data}})
	}
	return live, nil
}

func (p *pipeline) appendCounts(live []*p4v1.Entity, filter *p4v1.CounterEntry) []*p4v1.Entity {
	declared := p.schema.Counters.ByID(filter.GetCounterId())
	counters := p.engine.Counters(nameOf(declared))
	for i := range p4rt.Cells(filter.GetIndex(), declared.GetSize()) {
		cell := &p4v1.CounterEntry{CounterId: filter.GetCounterId(), Index: &p4v1.Index{Index: i}, Data: counterData(counters.At(int(i)))}
		live = append(live, &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: cell}})
	}
	return live
}

func (p *pipeline) appendRegisters(live []*p4v1.Entity, filter *p4v1.RegisterEntry) ([]*p4v1.Entity, error) {
	declared := p.schema.Registers.ByID(filter.GetRegisterId())
	register := p.engine.Register(nameOf(declared))
	codec, err := p.schema.Codec(declared.GetTypeSpec())
	if err != nil {
		return nil, err
	}
	for i := range p4rt.Cells(filter.GetIndex(), int64(declared.GetSize())) {
		value, err := register.Read(int(i))
		if err != nil {
			return nil, engineStatus(err)
		}
		cell := &p4v1.RegisterEntry{RegisterId: filter.GetRegisterId(), Index: &p4v1.Index{Index: i}, Data: codec.Data(value)}
		live = append(live, &p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: cell}})
	}
	return live, nil
}

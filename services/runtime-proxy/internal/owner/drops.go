package owner

import (
	"context"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Drops reads from the device what it has dropped of each switch's packets, by uid.
func (o *Owner) Drops(ctx context.Context) (map[string]*subletv1.Drops, error) {
	o.gate.RLock()
	defer o.gate.RUnlock()
	g := o.running
	if g == nil {
		return nil, ErrAway
	}
	m := g.mapping
	var cells []*p4v1.Entity
	for _, s := range m.Switches {
		for _, counter := range []uint32{m.Crossings, m.Faults, m.OverRate} {
			if counter != 0 {
				cell := &p4v1.CounterEntry{CounterId: counter, Index: &p4v1.Index{Index: int64(s.Number)}}
				cells = append(cells, &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: cell}})
			}
		}
	}
	cells, err := g.device.Read(ctx, cells...)
	if err != nil {
		return nil, err
	}
	packets := map[[2]uint32]uint64{}
	for _, entity := range cells {
		cell := entity.GetCounterEntry()
		packets[[2]uint32{cell.GetCounterId(), uint32(cell.GetIndex().GetIndex())}] = uint64(cell.GetData().GetPacketCount())
	}
	drops := map[string]*subletv1.Drops{}
	for _, s := range m.Switches {
		count := func(counter uint32) uint64 { return packets[[2]uint32{counter, s.Number}] }
		drops[g.byName[s.Name].uid] = &subletv1.Drops{Crossings: count(m.Crossings), Faults: count(m.Faults), OverRate: count(m.OverRate)}
	}
	return drops, nil
}

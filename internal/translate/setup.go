package translate

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

// Setup returns the writes that the device needs after each push of the
// generation, before any switch's entries. They set each switch's packet rate,
// with a burst of one second's packets.
func (d *Device) Setup() []*p4v1.Update {
	var updates []*p4v1.Update
	for _, s := range d.mapping.Switches {
		if rate := int64(s.PacketRate); rate > 0 {
			updates = append(updates, &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: &p4v1.Entity{
				Entity: &p4v1.Entity_MeterEntry{MeterEntry: &p4v1.MeterEntry{
					MeterId: d.mapping.Rates, Index: &p4v1.Index{Index: int64(s.Number)},
					Config: &p4v1.MeterConfig{Cir: rate, Cburst: rate, Pir: rate, Pburst: rate},
				}},
			}})
		}
	}
	return updates
}

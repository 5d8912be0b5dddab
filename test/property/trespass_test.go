package property

import (
	"fmt"
	"slices"
	"strings"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
)

// trespass tries the checks that no program and no controller can reach, since they
// stand behind the proxy's. It describes what got through, if anything did.
func (w *shared) trespass() string {
	if seen := w.sendForNobody(); len(seen) > 0 {
		return fmt.Sprintf("packets for no switch caused %q", seen)
	}
	if len(w.scenario.Links) > 0 {
		return ""
	}
	w.misdirectReplicas()
	for _, step := range w.scenario.Script[:len(w.scenario.Script)/rounds] {
		if step.Frame == nil {
			continue
		}
		for _, event := range w.send(step.Guest, step.Port, step.Frame) {
			if name, _, _ := strings.Cut(strings.Fields(event)[1], ":"); name != step.Guest.Name {
				return fmt.Sprintf("with replicas on foreign ports, %v caused %q", step, event)
			}
		}
	}
	return ""
}

// sendForNobody sends a packet to each port that no switch has, and a packet-out for
// each number that is not that of a switch with a CPU port.
func (w *shared) sendForNobody() (seen events) {
	frame, sent := make([]byte, 24), uint64(0)
	// On the CPU port, this would be the envelope of a switch.
	frame[1] = byte(w.scenario.Guests[0].Number)
	for physical := range uint32(PhysicalPorts) {
		if name, _ := w.owner(physical); name == nobody {
			seen, sent = append(seen, w.collect(w.device.Send(w.t, physical, frame))...), sent+1
		}
	}
	for number := range uint32(highestNumber + 2) {
		if slices.ContainsFunc(w.scenario.Guests, func(g *Guest) bool { return g.Number == number && g.CPUPort != nil }) {
			continue
		}
		envelope := []*p4v1.PacketMetadata{{MetadataId: w.result.Mapping.Envelope.PacketOut, Value: p4rt.Bytes(uint64(number))}}
		seen, sent = append(seen, w.collect(w.device.PacketOut(w.t, &p4v1.PacketOut{Metadata: envelope, Payload: frame}))...), sent+1
	}
	if counted := w.count(w.result.Mapping.Crossings, 0); counted != sent {
		seen.add("%d of %d to be counted", counted, sent)
	}
	return seen
}

// misdirectReplicas gives each multicast group of the device a replica on a port of
// each guest, as a faulty proxy might.
func (w *shared) misdirectReplicas() {
	for _, entity := range w.readDevice(p4rt.MulticastEntity(&p4v1.MulticastGroupEntry{})) {
		group := entity.GetPacketReplicationEngineEntry().GetMulticastGroupEntry()
		group.Replicas = nil
		for _, g := range w.scenario.Guests {
			group.Replicas = append(group.Replicas, &p4v1.Replica{PortKind: &p4v1.Replica_Port{Port: p4rt.Bytes(uint64(g.Ports[g.arrivals[0]]))}})
		}
		w.device.Write(w.t, client.Modify(entity))
	}
}

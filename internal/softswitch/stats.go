package softswitch

import (
	"maps"
	"sync/atomic"

	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// Stats counts what a switch has done since it was made.
type Stats struct {
	// Received and Sent count the frames of the attached ports.
	Received, Sent uint64
	// PacketOuts and PacketIns count the packets of the CPU port.
	PacketOuts, PacketIns uint64
	// Drops counts what was lost, by reason. Reasons that never occurred are left out.
	Drops map[string]uint64
}

// drop is a reason for a loss outside the program.
type drop uint8

const (
	dropNoProgram drop = iota
	dropUnwired
	dropSendFailed
	dropShortPacketIn
	dropNoPrimary
	dropSlowController
	dropRefusedMessage
	dropDigestCacheFull
	dropReasons
)

func (d drop) String() string {
	return [dropReasons]string{
		dropNoProgram:       "no program",
		dropUnwired:         "unwired port",
		dropSendFailed:      "port could not send",
		dropShortPacketIn:   "packet-in shorter than its header",
		dropNoPrimary:       "no primary controller",
		dropSlowController:  "controller reads too slowly",
		dropRefusedMessage:  "stream message refused",
		dropDigestCacheFull: "too many unacknowledged digests",
	}[d]
}

type counts struct {
	received, sent, packetOuts, packetIns atomic.Uint64
	drops                                 [dropReasons]atomic.Uint64
	// missed holds the count of the ports that are no longer attached.
	missed atomic.Uint64
}

func (c *counts) drop(reason drop) { c.drops[reason].Add(1) }

// Stats returns the switch's counts.
func (s *Switch) Stats() Stats {
	c := &s.counts
	stats := Stats{
		Received: c.received.Load(), Sent: c.sent.Load(), PacketOuts: c.packetOuts.Load(), PacketIns: c.packetIns.Load(),
		Drops: map[string]uint64{},
	}
	add := func(reason string, count uint64) {
		if count > 0 {
			stats.Drops[reason] += count
		}
	}
	for reason := range dropReasons {
		add(reason.String(), c.drops[reason].Load())
	}
	missed := c.missed.Load()
	for i := range s.ports {
		if a := s.ports[i].Load(); a != nil {
			missed += a.Status().Missed
		}
	}
	add("port could not receive", missed)
	s.forwarding.RLock()
	defer s.forwarding.RUnlock()
	for reason, count := range s.programDrops() {
		add(reason.String(), count)
	}
	return stats
}

// programDrops returns the drops of all programs so far. The caller holds forwarding.
func (s *Switch) programDrops() map[engine.DropReason]uint64 {
	drops := map[engine.DropReason]uint64{}
	maps.Copy(drops, s.pastDrops)
	if s.running != nil {
		for reason, count := range s.running.engine.Drops() {
			drops[reason] += count
		}
	}
	return drops
}

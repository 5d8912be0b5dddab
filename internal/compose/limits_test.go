package compose_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/v1switch"
)

// loops make A passes of a packet, in each of the ways that a switch has alone.
var loops = map[string]probe{
	"resubmit":    {Ingress: "meta.seven = meta.seven + 1; if (meta.seven < A) { resubmit_preserving_field_list(7); }"},
	"recirculate": {Egress: "meta.seven = meta.seven + 1; if (meta.seven < A) { recirculate_preserving_field_list(7); }"},
	"clone": {Egress: `meta.seven = meta.seven + 1;
		if (meta.seven < A) { clone_preserving_field_list(CloneType.E2E, 1, 7); mark_to_drop(std); }`},
}

const loopSession = `{"clone_session_entries": [{"clone_session_id": 1, "replicas": [{"egress_port": 0, "instance": 0}]}]}`

func TestThePassesOfAPacketAreBounded(t *testing.T) {
	for name, p := range loops {
		t.Run(name, func(t *testing.T) {
			l := startLab(t, nil, red(t, p))
			l.configure("red", loopSession)
			expect(t, "at the bound", l.send("red", 1, words{v1switch.MaxPasses, 0, 0, 0}), "red:0 64 0 0 0")
			expect(t, "beyond it", l.send("red", 1, words{v1switch.MaxPasses + 1, 0, 0, 0}))
			l.expectCounts(l.result.Mapping.Faults, 0, 1)
		})
	}
}

func TestAPacketCrossesAtMost63Links(t *testing.T) {
	hop := probe{Ingress: "if (B == A) { std.egress_spec = 1; } else { B = B + 1; std.egress_spec = std.ingress_port == 6 ? 9w6 : 9w5; }"}
	l := startLab(t, redToBlue, red(t, hop), blue(t, hop))
	expect(t, "at the limit", l.send("red", 1, words{63, 0, 0, 0}), "blue:1 63 63 0 0")
	expect(t, "beyond it", l.send("red", 1, words{64, 0, 0, 0}))
	l.expectCounts(l.result.Mapping.Faults, 0, 1, 0)
}

func TestEveryPassCountsAgainstThePacketRate(t *testing.T) {
	for name, p := range loops {
		t.Run(name, func(t *testing.T) {
			slow := red(t, p)
			slow.PacketRate = 1
			l := startLab(t, nil, slow, blue(t, p))
			l.configure("red", loopSession)
			l.configure("blue", loopSession)
			expect(t, "red", l.send("red", 1, words{60, 0, 0, 0}))
			expect(t, "its neighbour", l.send("blue", 1, words{60, 0, 0, 0}), "blue:0 60 0 0 0")
			l.expectCounts(l.result.Mapping.OverRate, 0, 1, 0)
			l.expectCounts(l.result.Mapping.Faults, 0, 0, 0)
		})
	}
}

func TestPacketsOverTheRateAreDroppedAndCounted(t *testing.T) {
	slow := red(t, forward)
	slow.PacketRate = 3
	l := startLab(t, nil, slow)
	passed := 0
	for sent := 1; sent <= 100; sent++ {
		passed += len(l.send("red", []uint32{1, virtualCPU}[sent%2], words{2, 0, 0, 0}))
		if sent <= 3 && passed != sent {
			t.Fatalf("%d of the first %d packets passed, want a burst of 3", passed, sent)
		}
	}
	if passed > 50 {
		t.Errorf("%d of 100 packets passed, at a rate of 3 a second", passed)
	}
	l.expectCounts(l.result.Mapping.OverRate, 0, int64(100-passed))
}

func TestADeviceWithNoRateHasNoMeter(t *testing.T) {
	l := startLab(t, nil, red(t, cloner), blue(t, loops["clone"]))
	expectSource(t, l, map[string]bool{"meter": false, "over_rate": false, "register": false})
	expectEqual(t, len(l.translator.Setup()), 0)
}

// fan returns a group and a session, both number 1, with that many replicas on a port.
func fan(port, count int) string {
	var replicas []string
	for instance := range count {
		replicas = append(replicas, fmt.Sprintf(`{"egress_port": %d, "instance": %d}`, port, instance))
	}
	return fmt.Sprintf(`{"multicast_group_entries": [{"multicast_group_id": 1, "replicas": [%s]}],
		"clone_session_entries": [{"clone_session_id": 1, "replicas": [%[1]s]}]}`, strings.Join(replicas, ","))
}

func TestTheBreadthOfALoopIsBounded(t *testing.T) {
	// Each round splits a packet 8 ways, so that the fifth goes beyond 4,096. Only
	// one copy goes on, since the software switch has a bound of its own.
	const onward = "if (std.egress_rid != 0) { mark_to_drop(std); } else if (B < A) { B = B + 1; %s }"
	again := fmt.Sprintf(onward, "recirculate_preserving_field_list(0);")
	for name, c := range map[string]struct {
		probe
		replicas int
	}{
		"multicast": {probe{Ingress: "if (B < A) { std.mcast_grp = 1; }", Egress: again}, 8},
		"ingress clones": {probe{Ingress: "if (B < A) { clone(CloneType.I2E, 1); }",
			Egress: "if (std.instance_type == 1) { mark_to_drop(std); } else " + again}, 7},
		"egress clones": {probe{Egress: fmt.Sprintf(onward, "clone(CloneType.E2E, 1); mark_to_drop(std);")}, 8},
		"egress clones beside a recirculation": {probe{Egress: "if (std.instance_type == 2) { mark_to_drop(std); } else " +
			fmt.Sprintf(onward, "clone(CloneType.E2E, 1); recirculate_preserving_field_list(0);")}, 7},
	} {
		t.Run(name, func(t *testing.T) {
			l := startLab(t, nil, red(t, c.probe))
			l.configure("red", fan(0, c.replicas))
			expect(t, "at the bound", l.send("red", 1, words{4, 0, 0, 0}), "red:0 4 4 0 0")
			l.expectCounts(l.result.Mapping.Faults, 0, 0)
			expect(t, "beyond it", l.send("red", 1, words{5, 0, 0, 0}))
		})
	}
}

func TestOnlyReplicasThatCanComeBackCountAsBreadth(t *testing.T) {
	flood := probe{
		Ingress: "if (B < A) { B = B + 1; std.mcast_grp = 1; } else { std.egress_spec = 1; }",
		Egress:  "if (std.egress_port == 0 || std.egress_rid != 0) { mark_to_drop(std); }",
	}
	l := startLab(t, redToBlue, red(t, flood), blue(t, flood))
	l.configure("red", strings.Replace(fan(0, 8), `"egress_port": 0`, `"egress_port": 5`, 1))
	l.configure("blue", fan(6, 2))
	expect(t, "at the bound", l.send("red", 1, words{25, 0, 0, 0}), "blue:1 25 25 0 0")
	expect(t, "beyond it", l.send("red", 1, words{26, 0, 0, 0}))
	l.expectCounts(l.result.Mapping.Faults, 0, 1, 0)
}

func TestAPacketCannotOutgrowTheDevicesBuffer(t *testing.T) {
	const tag = "hdr.tags[0].setValid(); hdr.tags[0].value = 0;"
	for name, c := range map[string]struct {
		probe
		links []compose.Link
		// fits is the highest A with which the packet leaves, and grown what it has gained by then.
		fits, grown int
	}{
		"in one pass": {probe{Headers: "block_t[5] blocks;",
			Egress: "for (bit<8> i in 0 .. 4) { hdr.blocks[i].setValid(); } if (A > 0) { " + tag + " }"}, nil, 0, 510},
		"by recirculation": {probe{Headers: "block_t block;",
			Egress: "hdr.block.setValid(); B = B + 1; if (B < A) { recirculate_preserving_field_list(0); }"}, nil, 5, 510},
		"by a second emit over a link": {probe{Deparser: "packet.emit(hdr); packet.emit(hdr); packet.emit(hdr);",
			Ingress: "B = B + 1; if (B < A) { std.egress_spec = 7; }"},
			[]compose.Link{{{Switch: "red", Port: 7}, {Switch: "red", Port: 8}}}, 31, 496},
	} {
		t.Run(name, func(t *testing.T) {
			l := startLab(t, c.links, red(t, c.probe))
			left := l.device.Send(t, 10, words{uint16(c.fits), 0, 0, 0}.bytes())
			if len(left) != 1 || len(left[0].Data) != 8+c.grown {
				t.Errorf("got %v, want one packet of %d bytes", left, 8+c.grown)
			}
			expect(t, "beyond the bound", l.send("red", 1, words{uint16(c.fits + 1), 0, 0, 0}))
			l.expectCounts(l.result.Mapping.Faults, 0, 1)
		})
	}
}

func TestLongHeadersThatCameWithThePacketAreNoGrowth(t *testing.T) {
	w := startTwins(t, probe{
		Headers: "block_t[6] blocks;",
		Parser:  strings.Repeat("packet.extract(hdr.blocks.next); ", 6) + "transition accept;", Egress: "hdr.tags[0].setValid(); hdr.tags[0].value = 0;",
	}, "")
	w.check(1, slices.Repeat(words{0}, 310), "red:0"+strings.Repeat(" 0", 311))
}

func TestASwitchHasOneQueueAndNoLog(t *testing.T) {
	w := startTwins(t, probe{Ingress: `std.priority = (bit<3>) A; log_msg("{} {", { A });`}, "")
	w.check(1, words{0, 0, 0, 0}, "red:0 0 0 0 0")
	w.check(1, words{7, 0, 0, 0})
	expectSource(t, w.lab, map[string]bool{"device.priority": false, "log_msg": false})
}

func TestAMeterInEgressTakesTurns(t *testing.T) {
	w := startTwins(t, probe{Top: "meter(2, MeterType.packets) pace;", Egress: "pace.execute_meter((bit<32>) A, B);"}, "")
	w.check(1, words{1, 9, 0, 0}, "red:0 1 0 0 0")
	w.check(1, words{2, 9, 0, 0}, "red:0 2 9 0 0")
	expectSource(t, w.lab, map[string]bool{"turn.write(": true})
}

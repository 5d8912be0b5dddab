package compose_test

import (
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt/client"
)

// Port 3 is one that red lacks, and a physical port of blue's.
const groups = `{"multicast_group_entries": [{"multicast_group_id": 40000, "replicas": [
	{"egress_port": 1, "instance": 5}, {"egress_port": 2, "instance": 6}, {"egress_port": 510, "instance": 7}, {"egress_port": 3, "instance": 8}]}]}`

const sessions = `{"clone_session_entries": [
	{"clone_session_id": 5, "replicas": [{"egress_port": 2, "instance": 3}]},
	{"clone_session_id": 6, "replicas": [{"egress_port": 510, "instance": 4}]},
	{"clone_session_id": 7, "packet_length_bytes": 10, "replicas": [{"egress_port": 2, "instance": 1}, {"egress_port": 510, "instance": 1}]}]}`

func TestMulticastUsesTheSwitchsOwnGroups(t *testing.T) {
	w := startTwins(t, probe{
		Ingress: "std.mcast_grp = A; std.egress_spec = 1;",
		Egress:  "A = std.mcast_grp; B = std.egress_rid; C = (bit<16>) std.egress_port; D = (bit<16>) std.instance_type;",
	}, groups)
	w.check(0, words{40000, 0, 0, 0}, "red:1 40000 5 1 5", "red:2 40000 6 2 5", "red:cpu 40000 7 510 5")
	w.expectCounts(w.result.Mapping.Crossings, 0, 1, 0)
	// These are the device's numbers for blue's group and for red's.
	w.check(0, words{1, 0, 0, 0})
	w.check(0, words{2, 0, 0, 0})
}

func TestAReplicaOnAMissingPortRunsEgressAsWritten(t *testing.T) {
	w := startTwins(t, probe{
		Ingress: "if (A == 0) { std.mcast_grp = 40000; } else { std.egress_spec = 0; }",
		Egress: `if (std.egress_port == 3) { A = 3; B = std.egress_rid; recirculate_preserving_field_list(0); }
			else if (A == 0) { mark_to_drop(std); }`,
	}, groups)
	w.check(1, words{0, 0, 0, 0}, "red:0 3 8 0 0")
}

func TestAReplicaThatTheDeviceSendsToANeighboursPortIsDropped(t *testing.T) {
	w := startTwins(t, probe{Ingress: "std.mcast_grp = 40000;"}, groups)
	w.device.Write(t, client.Modify(&p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{
		PacketReplicationEngineEntry: &p4v1.PacketReplicationEngineEntry{Type: &p4v1.PacketReplicationEngineEntry_MulticastGroupEntry{
			MulticastGroupEntry: &p4v1.MulticastGroupEntry{MulticastGroupId: 2, Replicas: []*p4v1.Replica{{PortKind: &p4v1.Replica_Port{Port: []byte{1}}}}},
		}},
	}}))
	expect(t, "red", w.send("red", 1, words{0, 0, 0, 0}))
	w.expectCounts(w.result.Mapping.Crossings, 0, 1, 0)
}

// cloner clones in ingress to session A, and with list B if that is 7 or 9. Its
// egress shows what a clone's metadata holds.
var cloner = probe{
	Parser: "D = (bit<16>) std.ingress_port + meta.seven; meta.plain = 1; meta.nine = 1; transition accept;",
	Ingress: `meta.seven = 70; meta.nine = 900; meta.plain = 5000; C = 1; std.egress_spec = 1;
		clone(CloneType.I2E, 6);
		if (B == 7) { clone_preserving_field_list(CloneType.I2E, (bit<32>) A, 7); }
		else if (B == 9) { clone_preserving_field_list(CloneType.I2E, (bit<32>) A, 9); }
		else { clone(CloneType.I2E, (bit<32>) A); }`,
	Egress: `if (std.instance_type == 1) {
		A = meta.seven + meta.nine + meta.plain + (bit<16>) std.ingress_port; B = std.egress_rid + (bit<16>) std.egress_port; }`,
}

func TestAnIngressCloneKeepsItsSwitchAndOnlyItsFieldList(t *testing.T) {
	w := startTwins(t, cloner, sessions)
	w.check(2, words{5, 0, 0, 0}, "red:1 5 0 1 2", "red:2 0 5 0 2")
	w.check(2, words{5, 7, 0, 0}, "red:1 5 7 1 2", "red:2 70 5 0 2")
	w.check(0, words{6, 9, 0, 0}, "red:1 6 9 1 0", "red:cpu 900 514 0 0")
	// The last call wins even if its session does not exist. On the device, 1 is blue's.
	w.check(0, words{1, 0, 0, 0}, "red:1 1 0 1 0")
}

func TestAnIngressCloneOfAPacketOutIsParsedAsItsSwitchs(t *testing.T) {
	w := startTwins(t, cloner, sessions)
	w.check(virtualCPU, words{5, 0, 0, 0}, "red:1 5 0 1 510", "red:2 0 5 0 510")
	w.check(virtualCPU, words{5, 7, 0, 0}, "red:1 5 7 1 510", "red:2 70 5 0 510")
	w.check(virtualCPU, words{6, 9, 0, 0}, "red:1 6 9 1 510", "red:cpu 900 514 0 510")
}

func TestASessionsLengthDoesNotCountTheEnvelope(t *testing.T) {
	w := startTwins(t, cloner, sessions)
	w.check(0, words{7, 0, 0, 0, 5, 6}, "red:1 7 0 1 0 5 6", "red:2 0 3 0 0 5", "red:cpu 0 511 0 0 5")
	w.check(virtualCPU, words{7, 0, 0, 0, 5, 6}, "red:1 7 0 1 510 5 6", "red:2 0 3 0 510 5", "red:cpu 0 511 0 510 5")
}

func TestAnEgressCloneOfAPacketInLeavesTheEnvelopeBehind(t *testing.T) {
	w := startTwins(t, probe{
		Ingress: "std.egress_spec = 510; meta.seven = 70; meta.plain = 1;",
		Egress: `if (std.instance_type == 0) { clone_preserving_field_list(CloneType.E2E, (bit<32>) A, 7); B = 1; }
			else { C = meta.seven + meta.plain; D = (bit<16>) std.packet_length; }`,
	}, sessions)
	w.check(1, words{5, 0, 0, 0}, "red:cpu 5 1 0 0", "red:2 5 1 70 8")
	w.check(1, words{6, 0, 0, 0}, "red:cpu 6 1 0 0", "red:cpu 6 1 70 8")
}

func TestResubmitAndRecirculateKeepTheSwitchButNotThePort(t *testing.T) {
	w := startTwins(t, probe{
		Ingress: `std.egress_spec = 1;
			if (std.instance_type == 0) { meta.seven = 70; meta.nine = 900; meta.plain = 1; if (A == 1) { resubmit_preserving_field_list(7); } }
			else { A = 0; B = meta.seven + meta.nine + meta.plain; C = (bit<16>) std.instance_type; D = (bit<16>) std.ingress_port; }`,
		Egress: "if (A == 2) { recirculate_preserving_field_list(9); }",
	}, "")
	for _, port := range []uint32{2, virtualCPU} {
		w.check(port, words{1, 0, 0, 0}, "red:1 0 70 6 0")
		w.check(port, words{2, 0, 0, 0}, "red:1 0 900 4 0")
	}
}

func TestAnIngressCloneAfterRecirculationSeesTheFirstPort(t *testing.T) {
	w := startTwins(t, probe{
		Parser:  "D = (bit<16>) std.ingress_port; transition accept;",
		Ingress: "std.egress_spec = 1; if (std.instance_type == 4) { clone(CloneType.I2E, 5); }",
		Egress:  "if (A == 0) { A = 1; recirculate_preserving_field_list(0); }",
	}, sessions)
	w.check(2, words{0, 0, 0, 0}, "red:1 1 0 0 0", "red:2 1 0 0 2")
	w.check(virtualCPU, words{0, 0, 0, 0}, "red:1 1 0 0 0", "red:2 1 0 0 510")
}

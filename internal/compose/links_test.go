package compose_test

import (
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
)

var redToBlue = []compose.Link{{{Switch: "red", Port: 5}, {Switch: "blue", Port: 6}}}

func TestALinkCarriesThePacketAndNothingElse(t *testing.T) {
	sender := probe{
		Ingress: "std.egress_spec = 5; meta.seven = 70; if (A == 99) { resubmit_preserving_field_list(7); }",
		Egress:  "A = (bit<16>) std.egress_port; hdr.tags[0].setValid(); hdr.tags[0].value = 8;",
	}
	receiver := probe{Ingress: `std.egress_spec = 1; B = (bit<16>) std.ingress_port; C = meta.seven + (bit<16>) std.instance_type;
		D = (bit<16>) std.packet_length; if (std.ingress_global_timestamp == 0) { resubmit_preserving_field_list(7); }`}
	l := startLab(t, redToBlue, red(t, sender), blue(t, receiver))
	expect(t, "over the link", l.send("red", 1, words{0, 0, 0, 0}), "blue:1 5 6 0 10 8")
	l.expectCounts(l.result.Mapping.Crossings, 0, 0, 0)
}

func TestALinkWorksBothWaysAndOnOneSwitch(t *testing.T) {
	onward := probe{Ingress: "std.egress_spec = (bit<9>) A; A = B; B = C; D = (bit<16>) std.ingress_port;"}
	loop := compose.Link{{Switch: "red", Port: 7}, {Switch: "red", Port: 8}}
	l := startLab(t, append(redToBlue, loop), red(t, onward), blue(t, onward))
	expect(t, "from blue", l.send("blue", 1, words{6, 7, 2, 0}), "red:2 2 2 2 8")
}

func TestALinkToAnAbsentSwitchLosesPackets(t *testing.T) {
	l := startLab(t, redToBlue, red(t, forward))
	expect(t, "red", l.send("red", 1, words{5, 0, 0, 0}))
	l.expectCounts(l.result.Mapping.Crossings, 0, 0)
}

func TestReplicasAndClonesTravelOverLinks(t *testing.T) {
	l := startLab(t, redToBlue, red(t, probe{
		Ingress: "std.mcast_grp = 1;",
		Egress:  "C = std.egress_rid; if (std.egress_rid == 8) { clone(CloneType.E2E, 1); }",
	}), blue(t, forward))
	l.configure("red", `{
		"multicast_group_entries": [{"multicast_group_id": 1, "replicas": [{"egress_port": 5, "instance": 8}, {"egress_port": 1, "instance": 9}]}],
		"clone_session_entries": [{"clone_session_id": 1, "replicas": [{"egress_port": 2, "instance": 3}]}]}`)
	expect(t, "red", l.send("red", 0, words{10, 0, 0, 0}), "blue:10 10 6 8 0", "red:1 10 0 9 0", "red:2 10 0 3 0")
}

func TestAnIngressCloneBehindALinkIsParsedAsItsSwitchs(t *testing.T) {
	// The device parses the clone again as if it came from red's port.
	sender := probe{Parser: "packet.advance(16); transition accept;", Ingress: "std.egress_spec = 5;"}
	l := startLab(t, redToBlue, red(t, sender), blue(t, cloner))
	l.configure("blue", sessions)
	expect(t, "red", l.send("red", 1, words{5, 7, 0, 0, 98, 99}), "blue:1 5 7 1 6 99", "blue:2 70 5 0 6 99")
	expect(t, "blue", l.send("blue", 10, words{5, 9, 0, 0}), "blue:1 5 9 1 10", "blue:2 900 5 0 10")
}

package e2e

import (
	"testing"

	"google.golang.org/protobuf/testing/protocmp"

	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
	"github.com/sublet-p4/sublet/test/cluster"
)

func TestTheOperatorSeesEachSwitchsDrops(t *testing.T) {
	l := startLab(t)
	l.Apply("switches: [" + relay(t, "blue", 20, "packet_rate: 1") + "]")
	l.red.Configure(route(7, 20))
	l.blue.Configure(route(7, 2))
	l.expect(10, 7)
	l.expect(10, 7)
	l.expect(20, 7, 21)
	cluster.Eventually(t, "a packet over the rate", func() bool { return len(l.exits(20, 7)) == 0 })

	listed, err := l.Client.Manager.ListSwitches(cluster.Context(t), &subletv1.ListSwitchesRequest{})
	cluster.Check(t, err)
	drops := map[string]*subletv1.Drops{}
	for _, s := range listed.GetSwitches() {
		drops[s.GetTenant()] = s.GetStatus().GetDrops()
	}
	equal(t, "the drops", drops, map[string]*subletv1.Drops{"red": {Crossings: 2}, "blue": {OverRate: 1}}, protocmp.Transform())
}

package e2e

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/test/cluster"
)

func TestUpComesBackWithItsSwitchesAndEntries(t *testing.T) {
	t.Parallel()
	state := t.TempDir()
	start := func(flags ...string) (*cluster.Process, *cluster.Controller) {
		up := cluster.Spawn(t, nil, append([]string{"up", "--state", state}, flags...)...)
		address, _, _ := strings.Cut(up.Line("switch red/relay listens on "), ",")
		up.Line("ready")
		return up, cluster.Connect(t, cluster.Dial(t, address, nil), 0, 1)
	}
	manifest := cluster.WriteManifest(t, fmt.Sprintf(`
		devices: [{name: lab, target: soft}]
		tenants: [{name: red}]
		switches: [%s]`, relay(t, "red", 10, "listen: 127.0.0.1:0")))

	up, red := start("-f", manifest)
	red.Configure(flood(8))
	written := red.Entries()
	up.Stop()

	up, red = start()
	equal(t, "the entries after a stop", red.Entries(), written, protocmp.Transform())
	up.Kill()

	up, red = start("-f", manifest)
	equal(t, "the entries after a crash", red.Entries(), written, protocmp.Transform())
	equal(t, "what the manifest did again", up.Line("switch red/relay un"), "changed")
	red.Configure(route(7, 2))
	up.Stop()
}

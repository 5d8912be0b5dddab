package e2e

import (
	"slices"
	"sync"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/test/cluster"
)

func TestAReplicaThatIsNotTheOwnerServesAllTheSame(t *testing.T) {
	l := startLab(t)
	red := cluster.Connect(t, cluster.Dial(t, l.Serve(pki.RuntimeProxy).Address, l.Tenant("red")), 0, 2)
	equal(t, "whether the higher bid is primary", red.Primary(), true)
	cluster.Eventually(t, "the old primary to hear of it", func() bool { return !l.red.Primary() })
	hasCode(t, "a backup's write", l.red.Write(cluster.Context(t), l.red.Updates(route(7, 1))...), codes.PermissionDenied)

	red.Configure(route(7, 2))
	hasCode(t, "the same write again", red.Write(cluster.Context(t), red.Updates(route(7, 2))...), codes.AlreadyExists)
	l.expect(10, 7, 11)
	equal(t, "the register", frameCount(t, red), []byte{1})
	l.expectPacketIO(red)

	connection := cluster.Dial(t, l.Services[pki.RuntimeProxy].Address, l.Tenant("red"))
	_, err := client.Connect(cluster.Context(t), connection, client.Config{ElectionID: p4rt.ElectionID{Low: 2}})
	hasCode(t, "a bid that is taken on the other replica", err, codes.InvalidArgument)
}

func TestAControllerThatReconnectsAtOnceIsPrimaryAgain(t *testing.T) {
	l := startLab(t)
	connection := cluster.Dial(t, l.Services[pki.RuntimeProxy].Address, l.Tenant("red"))
	for range 20 {
		red := cluster.Connect(t, connection, 0, 5)
		equal(t, "whether it is primary", red.Primary(), true)
		red.Close()
	}
}

func TestTheNextOwnerHasEveryAcknowledgedWrite(t *testing.T) {
	l := startLab(t)
	old := l.replaceProxy()
	l.red.Configure(flood(0))
	for tag := 1; tag < 50; tag++ {
		l.red.Configure(route(tag, 2))
	}
	l.expect(10, 1, 11)
	old.Stop()

	red := l.Controller("red", 0)
	equal(t, "the number of entries", len(red.Entries()), 50)
	equal(t, "the register", frameCount(t, red), []byte{1})
	l.expect(10, 0, 10, 11)
	l.expect(10, 49, 11)
}

func TestAKilledOwnerIsReplacedWhenItsLeaseRunsOut(t *testing.T) {
	l := startLab(t)
	l.red.Configure(route(7, 2))
	l.replaceProxy("--lease", "3s").Stop()
	l.Controller("red", 0)

	l.replaceProxy().Kill()
	// The dead replica's controller has the bid 1 until its lease runs out.
	red := cluster.Connect(t, cluster.Dial(t, l.Services[pki.RuntimeProxy].Address, l.Tenant("red")), 0, 2)
	red.Configure(route(8, 1))
	l.expect(10, 7, 11)
	l.expect(11, 8, 10)
}

func TestARolloutGoesOnToTheNextOwnerIfOneHangsInIt(t *testing.T) {
	l := startLab(t)
	l.red.Configure(route(7, 2))
	l.replaceProxy("--lease", "3s").Stop()
	l.Controller("red", 0)

	freeze := sync.OnceValue(l.replaceProxy().Freeze)
	l.device.Veto.Store(new(func(*p4v1.Update) bool { return freeze() != nil }))
	l.Apply("switches: [" + relay(t, "red", 14, "") + "]")
	l.expect(14, 7, 15)
}

func TestARebootedDeviceIsRefilled(t *testing.T) {
	l := startLab(t)
	l.red.Configure(flood(8))
	l.blue.Configure(route(7, 2))
	l.device.Reboot()
	cluster.Eventually(t, "blue's route", func() bool { return slices.Equal(l.exits(20, 7), []uint32{21}) })
	l.expect(10, 8, 10, 11)
	l.expectPacketIO(l.red)
}

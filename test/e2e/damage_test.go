package e2e

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/store"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
	"github.com/sublet-p4/sublet/test/cluster"
)

// expectOnlyBlueFailed takes red to route tag 7 to its port 2, and blue to have had tag 8 routed.
func (l *lab) expectOnlyBlueFailed(cause string) {
	t := l.t
	t.Helper()
	cluster.Eventually(t, "blue's failure", func() bool { return l.statusOf("blue").GetPhase() == subletv1.Phase_PHASE_FAILED })
	contains(t, errors.New(l.statusOf("blue").GetMessage()), cause)
	equal(t, "red's phase", l.statusOf("red").GetPhase(), subletv1.Phase_PHASE_READY)
	l.expect(10, 7, 11)
	l.expect(20, 8)
	blue := p4v1.NewP4RuntimeClient(cluster.Dial(t, l.Services[pki.RuntimeProxy].Address, l.Tenant("blue")))
	_, err := blue.GetForwardingPipelineConfig(cluster.Context(t), &p4v1.GetForwardingPipelineConfigRequest{})
	hasCode(t, "a request of the failed switch", err, codes.FailedPrecondition)

	l.Apply("switches: [" + relay(t, "red", 14, "") + "]")
	l.expect(14, 7, 15)
	l.Apply("switches: [" + relay(t, "blue", 20, editedRelay(t, "count + 1", "count + 2")) + "]")
}

func TestADamagedJournalFailsOnlyItsOwnSwitch(t *testing.T) {
	l := startLab(t)
	l.red.Configure(route(7, 2))
	l.blue.Configure(route(8, 2))

	ctx := cluster.Context(t)
	s, err := store.Open(ctx, []string{l.Etcd}, l.Credentials(pki.Manager).ClientTLS())
	cluster.Check(t, err)
	defer func() { cluster.Check(t, s.Close()) }()
	fleet, err := s.MirrorFleet(ctx)
	cluster.Check(t, err)
	journal := store.Journal{Epoch: fleet.Now().Switches["blue/relay"].GetEpoch()}
	_, err = s.Commit(ctx, nil, journal.Put("the same entry again", l.blue.Entries()[0]))
	cluster.Check(t, err)

	l.replaceProxy().Stop()
	l.expectOnlyBlueFailed("restoring")
}

func TestEntriesThatTheDeviceRefusesFailOneChangeAndThenOnlyTheirSwitch(t *testing.T) {
	l := startLab(t)
	l.red.Configure(route(7, 2))
	l.blue.Configure(route(8, 2))
	l.device.Veto.Store(new(func(u *p4v1.Update) bool {
		return slices.ContainsFunc(u.GetEntity().GetTableEntry().GetMatch(), func(m *p4v1.FieldMatch) bool {
			return slices.Equal(m.GetExact().GetValue(), []byte{8})
		})
	}))

	// The device refuses blue's entries on the way back too.
	err := l.Client.Rollout(cluster.Context(t), cluster.Manifest(t, "switches: ["+relay(t, "red", 12, "")+"]"))
	contains(t, err, "the entries of switch blue/relay")
	l.Apply("switches: [" + relay(t, "red", 10, "") + "]")
	l.expectOnlyBlueFailed("out of memory")
}

func TestALaterDeviceOfTheSameNameGoesOnCountingGenerations(t *testing.T) {
	l := startLab(t)
	_, err := l.Client.Manager.Delete(cluster.Context(t), &subletv1.DeleteRequest{
		Devices:  []string{"lab"},
		Switches: []*subletv1.SwitchName{{Tenant: "red", Name: "relay"}, {Tenant: "blue", Name: "relay"}},
	})
	cluster.Check(t, err)
	l.Apply(fmt.Sprintf("devices: [{name: lab, target: soft, address: %q}]\nswitches: [%s]", l.device.Address, relay(t, "red", 10, "")))
	listed, err := l.Client.Manager.ListDevices(cluster.Context(t), &subletv1.ListDevicesRequest{})
	cluster.Check(t, err)
	equal(t, "the generation", listed.GetDevices()[0].GetStatus().GetGeneration(), 2)
	l.Controller("red", 0).Configure(route(7, 2))
	l.expect(10, 7, 11)
}

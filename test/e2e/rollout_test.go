package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/operator"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/pki"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
	"github.com/sublet-p4/sublet/test/cluster"
)

func (l *lab) statusOf(tenant string) *subletv1.SwitchStatus {
	l.t.Helper()
	listed, err := l.Client.Manager.ListSwitches(cluster.Context(l.t), &subletv1.ListSwitchesRequest{})
	cluster.Check(l.t, err)
	for _, s := range listed.GetSwitches() {
		if s.GetTenant() == tenant {
			return s.GetStatus()
		}
	}
	return nil
}

func TestANeighboursChangesLeaveASwitchWhole(t *testing.T) {
	l := startLab(t)
	l.red.Configure(flood(8))
	l.blue.Configure(route(7, 2))
	l.expect(10, 8, 10, 11)
	l.expect(20, 7, 21)

	l.Apply("switches: [" + relay(t, "blue", 20, editedRelay(t, "count + 1", "count + 2")) + "]")
	equal(t, "the entries under a new program", len(l.blue.Entries()), 0)
	equal(t, "the register under a new program", frameCount(t, l.blue), []byte{0})
	l.expect(10, 8, 10, 11)

	_, err := l.Client.Manager.Delete(cluster.Context(t), &subletv1.DeleteRequest{Switches: []*subletv1.SwitchName{{Tenant: "blue", Name: "relay"}}})
	cluster.Check(t, err)
	_, err = l.blue.Receive(cluster.Context(t))
	hasCode(t, "the stream of a deleted switch", err, codes.NotFound)
	l.Apply("tenants: [{name: green}]\nswitches: [" + relay(t, "green", 20, "") + "]")
	equal(t, "the entries of the ports' next tenant", len(l.Controller("green", 0).Entries()), 0)

	l.expect(10, 8, 10, 11)
	equal(t, "red's register", frameCount(t, l.red), []byte{3})
	l.expectPacketIO(l.red)
}

func TestASwitchKeepsItsEntriesThroughNewPortsAndComments(t *testing.T) {
	l := startLab(t)
	l.red.Configure(flood(8))
	l.Apply("switches: [" + relay(t, "red", 14, editedRelay(t, "// Forwards", "\n\n// This forwards")) + "]")
	l.expect(14, 8, 14, 15)
	l.expect(10, 8)
}

func TestFirstEntriesAreWrittenOnce(t *testing.T) {
	l := startLab(t)
	entries := filepath.Join(t.TempDir(), "entries.json")
	cluster.Check(t, os.WriteFile(entries, []byte(route(7, 2)), 0o600))
	l.Apply("switches: [" + relay(t, "red", 10, fmt.Sprintf("entries: %q", entries)) + "]")
	l.expect(10, 7, 11)

	cluster.Check(t, l.red.Write(cluster.Context(t), client.Delete(l.red.Entries()[0])))
	l.replaceProxy().Stop()
	equal(t, "the entries under the next owner", len(l.Controller("red", 0).Entries()), 0)
}

func TestAGenerationThatTheDeviceRefusesLeavesTheLastGoodOne(t *testing.T) {
	l := startLab(t)
	l.red.Configure(flood(8))
	l.blue.Configure(route(7, 2))

	l.device.Refuse.Store(1)
	err := l.Client.Rollout(cluster.Context(t), cluster.Manifest(t, "switches: ["+relay(t, "blue", 20, editedRelay(t, "count + 1", "count + 2"))+"]"))
	contains(t, err, "out of stages")
	equal(t, "the kind of error", errors.Is(err, operator.ErrFailed), true)
	equal(t, "red's phase", l.statusOf("red").GetPhase(), subletv1.Phase_PHASE_READY)
	l.expect(10, 8, 10, 11)
	l.expect(20, 7, 21)
	l.red.Configure(route(1, 2))
	l.expect(10, 1, 11)

	l.Apply("switches: [" + relay(t, "blue", 24, "") + "]")
	l.expect(10, 1, 11)
}

func TestAChangeWaitsForAStoppedServiceAndThenGoesOn(t *testing.T) {
	l := startLab(t)
	l.red.Configure(route(7, 2))
	l.Services[pki.Composer].Stop()
	l.Services[pki.DPUpdate].Stop()
	m := cluster.Manifest(t, "switches: ["+relay(t, "red", 14, "")+"]")
	_, err := l.Client.Apply(cluster.Context(t), m)
	cluster.Check(t, err)
	equal(t, "the status", l.statusOf("red").GetMessage(), "waiting for the composer")

	l.Serve(pki.Composer)
	cluster.Eventually(t, "the generation", func() bool { return l.statusOf("red").GetMessage() == "waiting for dpupdate" })
	l.expect(10, 7, 11)

	l.Serve(pki.DPUpdate)
	_, err = l.Client.Await(cluster.Context(t), m.Resources)
	cluster.Check(t, err)
	l.expect(14, 7, 15)
}

func TestAChangeThatIsTakenBackIsNotReadyWhileItIsOnItsWay(t *testing.T) {
	l := startLab(t)
	l.Services[pki.DPUpdate].Stop()
	apply := func(first int) {
		_, err := l.Client.Apply(cluster.Context(t), cluster.Manifest(t, "switches: ["+relay(t, "red", first, "")+"]"))
		cluster.Check(t, err)
	}
	apply(14)
	cluster.Eventually(t, "the generation", func() bool { return l.statusOf("red").GetMessage() == "waiting for dpupdate" })
	l.Services[pki.Composer].Stop()
	apply(10)
	equal(t, "the status", l.statusOf("red").GetMessage(), "waiting for the composer")
}

func TestOfTwoChangesThatWantOnePortOneIsAdmitted(t *testing.T) {
	l := startLab(t)
	second, err := operator.Connect(operator.Addresses{Manager: l.Serve(pki.Manager).Address}, l.Folder(pki.Operator))
	cluster.Check(t, err)
	defer func() { cluster.Check(t, second.Close()) }()
	for first := 0; first < 8; first += 2 {
		outcomes := make(chan error)
		for tenant, client := range map[string]*operator.Client{"red": l.Client, "blue": second} {
			m := cluster.Manifest(t, "switches: ["+relay(t, tenant, first, "")+"]")
			go func(ctx context.Context) {
				_, err := client.Apply(ctx, m)
				outcomes <- err
			}(cluster.Context(t))
		}
		a, b := <-outcomes, <-outcomes
		if (a == nil) == (b == nil) {
			t.Fatalf("got %v and %v, want one refusal", a, b)
		}
		contains(t, errors.Join(a, b), "is given twice")
	}
}

package e2e

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/internal/p4/v1model"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
	"github.com/sublet-p4/sublet/test/cluster"
)

// sharer returns a tenant's switch that runs testdata/shared.p4.
func sharer(t *testing.T, tenant string, first int, defines string) string {
	t.Helper()
	program, err := filepath.Abs("testdata/shared.p4")
	cluster.Check(t, err)
	return relay(t, tenant, first, fmt.Sprintf("program: %q, defines: [%s]", program, defines))
}

// startSharing returns a lab in which red owns a table of three entries and a
// register, which blue has joined with that access.
func startSharing(t *testing.T, access string) *lab {
	t.Helper()
	l := startLab(t)
	l.red.Close()
	l.blue.Close()
	l.Apply(fmt.Sprintf(`
		tenants: [{name: red, grants: [{share: routes, to: blue, access: %[1]s}, {share: frames, to: blue, access: %[1]s}]}]
		switches: [%s, %s]`, access,
		sharer(t, "red", 10, `NAME=Secret, PORT_ID=1, SIZE=3, OWNS=true, 'ACCESS="RW"', COUNTS`),
		sharer(t, "blue", 20, fmt.Sprintf(`NAME=Guest, PORT_ID=2, SIZE=1, OWNS=false, 'ACCESS="%s"'`, access))))
	l.red, l.blue = l.Controller("red", 0), l.Controller("blue", 0)
	return l
}

func sharedRoute(tag, port int) string {
	return fmt.Sprintf(`{"table_entries": [{"table": "route", "match": {"hdr.tag.to": %d}, "action_name": "send", "action_params": {"port": %d}}]}`, tag, port)
}

const ownDefault = `{"table_entries": [{"table": "route", "default_action": true, "action_name": "send", "action_params": {"port": 1}}]}`

func deletion(update *p4v1.Update) *p4v1.Update {
	return &p4v1.Update{Type: p4v1.Update_DELETE, Entity: update.GetEntity()}
}

func setFrameCount(c *cluster.Controller, count byte) *p4v1.Update {
	return &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: &p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: &p4v1.RegisterEntry{
		RegisterId: c.Schema.Registers.All()[0].GetPreamble().GetId(), Index: &p4v1.Index{},
		Data: &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: []byte{count}}},
	}}}}
}

func TestSharersSeeOneTableAndOneRegisterInTheirOwnTerms(t *testing.T) {
	l := startSharing(t, "RW")
	ctx := cluster.Context(t)
	expectRoutes := func(tags ...int) {
		t.Helper()
		for _, c := range []*cluster.Controller{l.red, l.blue} {
			var want []*p4v1.Entity
			for _, tag := range tags {
				want = append(want, c.Updates(sharedRoute(tag, 2))[0].GetEntity())
			}
			equal(t, "the entries", c.Entries(), want, protocmp.Transform())
		}
	}
	var writing sync.WaitGroup
	for i, c := range []*cluster.Controller{l.red, l.blue} {
		insert := c.Updates(sharedRoute(i+1, 2))[0]
		writing.Go(func() {
			if err := c.Write(ctx, insert, deletion(insert), insert); err != nil {
				t.Error(err)
			}
		})
	}
	writing.Wait()
	l.blue.Configure(sharedRoute(3, 2))
	l.blue.Configure(ownDefault)
	expectRoutes(1, 2, 3)
	l.expect(10, 2, 11)
	l.expect(20, 1, 21)
	l.expect(10, 9)
	l.expect(21, 9, 20)

	hasCode(t, "an entry that the owner wrote", l.blue.Write(ctx, l.blue.Updates(sharedRoute(1, 1))...), codes.AlreadyExists)
	err := l.blue.Write(ctx, l.blue.Updates(sharedRoute(4, 1))...)
	hasCode(t, "an entry beyond the owner's size", err, codes.ResourceExhausted)
	contains(t, err, `"Guest.route" is full`)
	cluster.Check(t, l.blue.Write(ctx, deletion(l.blue.Updates(sharedRoute(1, 2))[0])))
	l.expect(10, 1)
	equal(t, "the sharer's register", frameCount(t, l.blue), []byte{3})
	cluster.Check(t, l.blue.Write(ctx, setFrameCount(l.blue, 40)))

	// A new epoch of the sharer, and then a new owner of the device.
	l.Apply("switches: [" + sharer(t, "blue", 20, `NAME=Later, PORT_ID=3, SIZE=1, OWNS=false, 'ACCESS="RW"', COUNTS`) + "]")
	l.replaceProxy().Stop()
	l.red, l.blue = l.Controller("red", 0), l.Controller("blue", 0)
	expectRoutes(2, 3)
	l.expect(20, 3, 21)
	equal(t, "the owner's register", frameCount(t, l.red), []byte{41})
}

func TestAReaderCannotWriteAndItsShareCannotBeTakenAway(t *testing.T) {
	l := startSharing(t, "R")
	ctx := cluster.Context(t)
	l.red.Configure(sharedRoute(1, 2))
	outcomes, err := l.blue.WriteBatch(ctx, slices.Concat(
		l.blue.Updates(sharedRoute(2, 2)), []*p4v1.Update{deletion(l.blue.Updates(sharedRoute(1, 2))[0]), setFrameCount(l.blue, 1)}, l.blue.Updates(ownDefault)))
	cluster.Check(t, err)
	for i, want := range []codes.Code{codes.PermissionDenied, codes.PermissionDenied, codes.PermissionDenied, codes.OK} {
		hasCode(t, fmt.Sprint("update ", i), outcomes[i], want)
	}
	l.expect(20, 1, 21)
	l.expect(21, 2, 20)
	equal(t, "the register", frameCount(t, l.blue), []byte{0})
	cluster.Eventually(t, "the denial in the audit log", func() bool {
		log, err := l.Client.Security.ListAuditEvents(ctx, &subletv1.ListAuditEventsRequest{Tenant: "blue"})
		cluster.Check(t, err)
		return slices.ContainsFunc(log.GetEvents(), func(e *subletv1.AuditEvent) bool {
			return e.GetDenied() && strings.Contains(e.GetDetail(), "may only read share")
		})
	})

	contains(t, l.Client.Rollout(ctx, cluster.Manifest(t, "tenants: [{name: red}]")), "switch blue/relay: the change would break what it shares")
	_, err = l.Client.Manager.Delete(ctx, &subletv1.DeleteRequest{Switches: []*subletv1.SwitchName{{Tenant: "red", Name: "relay"}}})
	contains(t, err, "switch blue/relay still uses")
	_, err = l.Client.Manager.Delete(ctx, &subletv1.DeleteRequest{Tenants: []string{"blue"}, Switches: []*subletv1.SwitchName{{Tenant: "blue", Name: "relay"}}})
	cluster.Check(t, err)
	tenants, err := l.Client.Manager.ListTenants(ctx, &subletv1.ListTenantsRequest{})
	cluster.Check(t, err)
	equal(t, "the tenants once the grantee is gone", tenants.GetTenants(), []*subletv1.Tenant{{Name: "red"}}, protocmp.Transform())
}

func TestASharerIsLeftOutWithItsOwnerAndComesBackWithIt(t *testing.T) {
	l := startSharing(t, "RW")
	l.blue.Configure(ownDefault)
	const owner = `NAME=Secret, PORT_ID=1, SIZE=3, OWNS=true, 'ACCESS="RW"'`

	// The owner's registers take all the memory, which is admitted, and leaves none for the composer's counters.
	err := l.Client.Rollout(cluster.Context(t), cluster.Manifest(t, fmt.Sprintf("tenants: [{name: green}]\nswitches: [%s, %s]",
		sharer(t, "red", 10, fmt.Sprintf("%s, BALLAST=%d", owner, v1model.MaxMemory/8-1)), relay(t, "green", 30, ""))))
	contains(t, err, "does not compile once composed")
	equal(t, "green's phase", l.statusOf("green").GetPhase(), subletv1.Phase_PHASE_READY)
	equal(t, "the sharer's phase", l.statusOf("blue").GetPhase(), subletv1.Phase_PHASE_FAILED)
	contains(t, errors.New(l.statusOf("blue").GetMessage()), "has no owner on this device")
	l.expect(21, 9)
	hasCode(t, "a write of the sharer", l.blue.Write(cluster.Context(t), l.blue.Updates(sharedRoute(1, 2))...), codes.Unavailable)

	l.Apply("switches: [" + sharer(t, "red", 10, owner) + "]")
	l.blue.Configure(sharedRoute(1, 2))
	l.expect(10, 1, 11)
	l.expect(21, 9, 20)
}

func TestAnImplicitlySharedTableStaysTheSwitchsOwnAsNeighboursComeAndGo(t *testing.T) {
	l := startLab(t)
	ctx := cluster.Context(t)
	// Under another name the annotations mean nothing, and the two small tables share a block.
	const plain = "VirtShared=Ignored, OWNS=0, ACCESS=0, SIZE=2, COUNTS, "
	redSwitch := sharer(t, "red", 10, plain+"NAME=Secret, PORT_ID=1")
	l.red.Close()
	l.blue.Close()
	l.Apply(fmt.Sprintf("switches: [%s, %s]", redSwitch, sharer(t, "blue", 20, plain+"NAME=Guest, PORT_ID=2")))
	l.red, l.blue = l.Controller("red", 0), l.Controller("blue", 0)
	l.red.Configure(sharedRoute(1, 1))
	l.blue.Configure(ownDefault)
	inserts := slices.Concat(l.blue.Updates(sharedRoute(1, 2)), l.blue.Updates(sharedRoute(2, 2)))
	cluster.Check(t, l.blue.Write(ctx, inserts...))

	var frames byte
	expectBlueWhole := func() {
		t.Helper()
		equal(t, "the entries", l.blue.Entries(), []*p4v1.Entity{inserts[0].GetEntity(), inserts[1].GetEntity()}, protocmp.Transform())
		hasCode(t, "an entry beyond the size", l.blue.Write(ctx, l.blue.Updates(sharedRoute(3, 2))...), codes.ResourceExhausted)
		l.expect(20, 1, 21)
		l.expect(21, 9, 20)
		frames += 2
		equal(t, "the register", frameCount(t, l.blue), []byte{frames})
	}
	expectBlueWhole()
	l.expect(11, 1, 10)
	l.expect(11, 9)

	l.Apply("switches: [" + relay(t, "red", 10, "sharing: false") + "]")
	expectBlueWhole()
	l.Apply("switches: [" + redSwitch + "]")
	expectBlueWhole()
	l.expect(10, 2)
}

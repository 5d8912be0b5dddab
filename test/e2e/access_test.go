package e2e

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/pki"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
	"github.com/sublet-p4/sublet/test/cluster"
)

func TestEachServerTakesOnlyItsOwnRole(t *testing.T) {
	l := startLab(t)
	ctx := cluster.Context(t)
	foreignDir := t.TempDir()
	cluster.Check(t, pki.Provision(foreignDir, nil))
	foreign, err := pki.Load(pki.Folder(foreignDir, pki.Operator))
	cluster.Check(t, err)

	callers := map[string]*tls.Config{
		"operator": l.Credentials(pki.Operator).ClientTLS(), "tenant": l.Tenant("red"), "composer": l.Credentials(pki.Composer).ClientTLS(),
		"device": l.Credentials(pki.Device).ClientTLS(), "foreign": foreign.ClientTLS(), "nobody": foreign.ClientTLS(), "plain text": nil,
	}
	callers["nobody"].Certificates = nil
	callers["foreign"].RootCAs, callers["nobody"].RootCAs = callers["operator"].RootCAs, callers["operator"].RootCAs

	type server struct {
		allowed string
		call    func(*tls.Config) error
	}
	for name, s := range map[string]server{
		"manager": {"operator", func(as *tls.Config) error {
			_, err := subletv1.NewManagerServiceClient(cluster.Dial(t, l.Services[pki.Manager].Address, as)).ListTenants(ctx, &subletv1.ListTenantsRequest{})
			return err
		}},
		"security": {"operator", func(as *tls.Config) error {
			_, err := pki.Request(ctx, subletv1.NewSecurityServiceClient(cluster.Dial(t, l.Services[pki.Security].Address, as)), "blue")
			return err
		}},
		"runtime-proxy": {"tenant", func(as *tls.Config) error {
			_, err := p4v1.NewP4RuntimeClient(cluster.Dial(t, l.Services[pki.RuntimeProxy].Address, as)).Capabilities(ctx, &p4v1.CapabilitiesRequest{})
			return err
		}},
		"etcd": {"composer", func(as *tls.Config) error {
			_, err := etcdserverpb.NewKVClient(cluster.Dial(t, l.Etcd, as)).Range(ctx, &etcdserverpb.RangeRequest{Key: []byte("/")})
			return err
		}},
		"NATS": {"composer", func(as *tls.Config) error {
			if as == nil {
				as = &tls.Config{RootCAs: callers["operator"].RootCAs}
			}
			connection, err := nats.Connect(l.NATS, nats.Secure(as))
			connection.Close()
			return err
		}},
	} {
		for caller, as := range callers {
			if err := s.call(as); (err == nil) != (caller == s.allowed) {
				t.Errorf("%s called by %s: %v", name, caller, err)
			}
		}
	}
}

func TestAnEndpointOfItsOwnReachesOneSwitch(t *testing.T) {
	l := startLab(t)
	l.Apply("switches: [" + relay(t, "red", 10, "listen: 127.0.0.1:0") + ", {name: second, tenant: red, device: lab, device_id: 5}]")
	listed, err := l.Client.Manager.ListSwitches(cluster.Context(t), &subletv1.ListSwitchesRequest{})
	cluster.Check(t, err)
	at := slices.IndexFunc(listed.GetSwitches(), func(s *subletv1.Switch) bool { return s.GetListen() != "" })
	connection := cluster.Dial(t, listed.GetSwitches()[at].GetStatus().GetListenAddress(), nil)

	cluster.Connect(t, connection, 0, 2).Configure(route(7, 2))
	l.expect(10, 7, 11)
	_, err = client.Connect(cluster.Context(t), connection, client.Config{DeviceID: 5})
	hasCode(t, "the tenant's other switch", err, codes.NotFound)

	second, err := client.Connect(cluster.Context(t), cluster.Dial(t, l.Services[pki.RuntimeProxy].Address, l.Tenant("red")), client.Config{DeviceID: 5})
	cluster.Check(t, err)
	defer second.Close()
	_, err = second.Read(cluster.Context(t), &p4v1.Entity{})
	hasCode(t, "a read of a switch with no program", err, codes.FailedPrecondition)
}

func TestAnEndpointClosesConnectionsFromOtherNetworks(t *testing.T) {
	l := startLab(t)
	l.Apply("switches: [" + relay(t, "blue", 20, "listen: 127.0.0.1:0, allow_from: [192.0.2.0/24]") + "]")
	connection, err := net.Dial("tcp", l.statusOf("blue").GetListenAddress())
	cluster.Check(t, err)
	defer func() { _ = connection.Close() }()
	// A gRPC server speaks first.
	_, err = connection.Read(make([]byte, 1))
	equal(t, "whether it was closed unanswered", errors.Is(err, io.EOF), true)
}

func TestAPolicyDeniesEachUpdateAndIsAudited(t *testing.T) {
	l := startLab(t)
	l.Apply("tenants: [{name: red, policy: {deny: [{verbs: [write, packet-out]}]}}]")
	var outcomes []error
	cluster.Eventually(t, "the proxy to have the policy", func() (denied bool) {
		var err error
		outcomes, err = l.red.WriteBatch(cluster.Context(t), []*p4v1.Update{{}})
		cluster.Check(t, err)
		return status.Code(outcomes[0]) == codes.PermissionDenied
	})
	hasCode(t, "a good write", l.red.Write(cluster.Context(t), l.red.Updates(route(7, 2))...), codes.PermissionDenied)
	equal(t, "the entries", len(l.red.Entries()), 0)
	cluster.Check(t, l.red.PacketOut(&p4v1.PacketOut{Payload: frame(1)}))
	equal(t, "the answer to a packet-out", codes.Code(l.red.Await().GetError().GetCanonicalCode()), codes.PermissionDenied)
	l.blue.Configure(route(7, 2))

	cluster.Eventually(t, "the audit log to have the denial", func() bool {
		log, err := l.Client.Security.ListAuditEvents(cluster.Context(t), &subletv1.ListAuditEventsRequest{Tenant: "red"})
		cluster.Check(t, err)
		return slices.ContainsFunc(log.GetEvents(), func(e *subletv1.AuditEvent) bool { return e.GetDenied() && e.GetAction() == "PacketOut" })
	})
}

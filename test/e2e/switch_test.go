package e2e

import (
	"crypto/tls"
	"path/filepath"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/test/cluster"
)

// spawnSwitch starts "sublet switch" on a free port, and returns its address.
func spawnSwitch(t *testing.T, environment []string, args ...string) (*cluster.Process, string) {
	t.Helper()
	process := cluster.Spawn(t, environment, append([]string{"switch", "--grpc-server-addr=127.0.0.1:0"}, args...)...)
	return process, process.Line("ready: switch")
}

func TestASwitchForwardsByItsOwnProgramAndIsTraced(t *testing.T) {
	t.Parallel()
	spans := startCollector(t)
	process, address := spawnSwitch(t, []string{"OTEL_EXPORTER_OTLP_ENDPOINT=http://" + spans.address, "OTEL_BSP_SCHEDULE_DELAY=50"},
		"--device-id", "3", "testdata/relay.p4", "--", "--cpu-port", "100")
	c := cluster.Connect(t, cluster.Dial(t, address, nil), 3, 1)
	c.Configure(route(1, 2))
	equal(t, "the entries", len(c.Entries()), 1)

	// The relay adds no header to this packet, so its first two bytes are read as one.
	cluster.Check(t, c.PacketOut(&p4v1.PacketOut{Metadata: []*p4v1.PacketMetadata{{MetadataId: 1, Value: []byte{100}}}, Payload: []byte{0, 0, 7}}))
	equal(t, "the packet-in", c.Await().GetPacket().GetPayload(), []byte{7})
	cluster.Eventually(t, "the span of the write", func() bool { return spans.traceOf("sublet-switch p4.v1.P4Runtime/Write") != "" })
	process.Stop()
}

func TestASwitchStartsFromCompiledJSON(t *testing.T) {
	t.Parallel()
	process, address := spawnSwitch(t, nil, "testdata/echo.json", "--cpu-port", "100")
	c := cluster.Connect(t, cluster.Dial(t, address, nil), 0, 1)
	c.Configure(sharedRoute(7, 100))
	cluster.Check(t, c.PacketOut(&p4v1.PacketOut{Payload: frame(7)}))
	equal(t, "the packet-in", c.Await().GetPacket().GetPayload(), frame(7))
	process.Stop()
}

func TestASwitchLetsInOnlyWhomItsFlagsName(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cluster.Check(t, pki.Provision(dir, nil))
	holder := func(role pki.Role) *tls.Config {
		credentials, err := pki.Load(pki.Folder(dir, role))
		cluster.Check(t, err)
		return credentials.ClientTLS()
	}
	anonymous := holder(pki.Operator)
	anonymous.Certificates = nil
	clients := []*tls.Config{nil, anonymous, holder(pki.Operator), holder(pki.Manager), holder(pki.RuntimeProxy)}

	device := pki.Folder(dir, pki.Device)
	ssl := []string{"--grpc-server-ssl", "--grpc-server-cert", filepath.Join(device, pki.CertificateFile), "--grpc-server-key", filepath.Join(device, pki.KeyFile)}
	const ok, cut, denied = codes.OK, codes.Unavailable, codes.PermissionDenied
	for name, c := range map[string]struct {
		args []string
		want []codes.Code
	}{
		"TLS":         {ssl, []codes.Code{cut, ok, ok, ok, ok}},
		"mutual TLS":  {append([]string{"--grpc-server-with-client-auth", "--grpc-server-cacert", filepath.Join(device, pki.AuthorityFile)}, ssl...), []codes.Code{cut, cut, cut, ok, ok}},
		"credentials": {[]string{"--credentials", device}, []codes.Code{cut, cut, denied, denied, ok}},
	} {
		process, address := spawnSwitch(t, nil, c.args...)
		for i, client := range clients {
			_, err := p4v1.NewP4RuntimeClient(cluster.Dial(t, address, client)).Capabilities(cluster.Context(t), &p4v1.CapabilitiesRequest{})
			hasCode(t, name, err, c.want[i])
		}
		process.Stop()
	}
}

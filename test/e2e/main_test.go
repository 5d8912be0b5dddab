// Package e2e tests the whole system through its binary.
package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/test/cluster"
)

func TestMain(m *testing.M) { os.Exit(cluster.Main(m)) }

// lab is a fleet with one device, on which red has the physical ports 10 and 11,
// and blue 20 and 21. Both run testdata/relay.p4, on virtual ports 1 and 2, as device 0.
type lab struct {
	*cluster.Cluster
	t         *testing.T
	device    *cluster.Device
	red, blue *cluster.Controller
}

func startLab(t *testing.T) *lab {
	t.Helper()
	t.Parallel()
	l := &lab{Cluster: cluster.Start(t), t: t}
	l.device = l.StartDevice()
	l.Apply(fmt.Sprintf(`
		devices: [{name: lab, target: soft, address: %q}]
		tenants: [{name: red}, {name: blue}]
		switches: [%s, %s]`, l.device.Address, relay(t, "red", 10, ""), relay(t, "blue", 20, "")))
	l.red, l.blue = l.Controller("red", 0), l.Controller("blue", 0)
	return l
}

// relay returns a tenant's switch on two physical ports from first, with more keys.
func relay(t *testing.T, tenant string, first int, more string) string {
	t.Helper()
	if !strings.Contains(more, "program:") {
		program, err := filepath.Abs("testdata/relay.p4")
		cluster.Check(t, err)
		more = fmt.Sprintf("program: %q, %s", program, more)
	}
	return fmt.Sprintf("{name: relay, tenant: %s, device: lab, ports: {1: %d, 2: %d}, cpu_port: 100, %s}", tenant, first, first+1, more)
}

// editedRelay returns the key of a copy of the program with one replacement made.
func editedRelay(t *testing.T, old, replacement string) string {
	t.Helper()
	text, err := os.ReadFile("testdata/relay.p4")
	cluster.Check(t, err)
	if !strings.Contains(string(text), old) {
		t.Fatalf("the program has no %q", old)
	}
	path := filepath.Join(t.TempDir(), "edited.p4")
	cluster.Check(t, os.WriteFile(path, []byte(strings.Replace(string(text), old, replacement, 1)), 0o600))
	return fmt.Sprintf("program: %q", path)
}

func entry(tag int, action, parameters string) string {
	return fmt.Sprintf(`{"table": "Relay.route", "match": {"hdr.tag.to": %d}, "action_name": "Relay.%s", "action_params": {%s}}`, tag, action, parameters)
}

// route returns the entries that send a tag to a virtual port.
func route(tag, port int) string {
	return `{"table_entries": [` + entry(tag, "send", fmt.Sprintf(`"port": %d`, port)) + `]}`
}

// flood returns the entries that send a tag to both ports, by multicast group 1.
func flood(tag int) string {
	return `{"table_entries": [` + entry(tag, "flood", `"group": 1`) + `], "multicast_group_entries": [
		{"multicast_group_id": 1, "replicas": [{"egress_port": 1, "instance": 1}, {"egress_port": 2, "instance": 1}]}]}`
}

func frame(tag byte) []byte { return append([]byte{tag}, "and the rest of the frame"...) }

// exits sends a tag into a physical port and returns those by which it leaves, in order.
func (l *lab) exits(in uint32, tag byte) []uint32 {
	l.t.Helper()
	var ports []uint32
	for number, frames := range l.device.Send(in, frame(tag)) {
		for _, left := range frames {
			equal(l.t, "the frame", left, frame(tag))
			ports = append(ports, number)
		}
	}
	slices.Sort(ports)
	return ports
}

func (l *lab) expect(in uint32, tag byte, want ...uint32) {
	l.t.Helper()
	equal(l.t, fmt.Sprintf("the exits of tag %d from port %d", tag, in), l.exits(in, tag), want)
}

// replaceProxy starts a second proxy as the cluster's first, and returns the old one.
func (l *lab) replaceProxy(flags ...string) *cluster.Service {
	old := l.Services[pki.RuntimeProxy]
	l.Services[pki.RuntimeProxy] = l.Serve(pki.RuntimeProxy, flags...)
	return old
}

// frameCount reads the program's register.
func frameCount(t *testing.T, c *cluster.Controller) []byte {
	t.Helper()
	cells, err := c.Read(cluster.Context(t), &p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: &p4v1.RegisterEntry{}}})
	cluster.Check(t, err)
	equal(t, "the number of cells", len(cells), 1)
	return cells[0].GetRegisterEntry().GetData().GetBitstring()
}

func equal[T any](t *testing.T, what string, got, want T, options ...cmp.Option) {
	t.Helper()
	if difference := cmp.Diff(want, got, options...); difference != "" {
		t.Fatalf("%s (-want +got):\n%s", what, difference)
	}
}

func hasCode(t *testing.T, what string, err error, want codes.Code) {
	t.Helper()
	if status.Code(err) != want {
		t.Fatalf("%s: got %v, want %s", what, err, want)
	}
}

func contains(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want an error with %q", err, want)
	}
}

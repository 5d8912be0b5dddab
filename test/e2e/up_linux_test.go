package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/sublet-p4/sublet/internal/softswitch/port"
	"github.com/sublet-p4/sublet/internal/testenv"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
	"github.com/sublet-p4/sublet/test/cluster"
)

func TestUpServesTwoCorpusProgramsOnLinuxInterfaces(t *testing.T) {
	programs := corpusPair(t)
	if !inNamespace(t) {
		return
	}
	w := newWires(t, 2*corpus.Ports)
	var switches []string
	for i, program := range programs {
		switches = append(switches, corpusSwitch(i, program, fmt.Sprintf("listen: 127.0.0.1:%d", 50051+i)))
	}
	manifest := cluster.WriteManifest(t, fmt.Sprintf(`
		devices: [{name: lab, target: soft, interfaces: {%s}}]
		tenants: [{name: t0}, {name: t1}]
		switches: [%s]`, w.interfaces, strings.Join(switches, ", ")))
	up := cluster.Spawn(t, nil, "up", "--state", t.TempDir(), "-f", manifest)
	up.Line("ready")

	for i, program := range programs {
		controller := cluster.Connect(t, cluster.Dial(t, fmt.Sprintf("127.0.0.1:%d", 50051+i), nil), 0, 1)
		runCases(t, controller, i, program, w.exchange)
	}
	up.Stop()
	if stray := w.drain(); len(stray) > 0 {
		t.Errorf("packets that no case expects: %v", stray)
	}
}

// inNamespace runs the calling test again in a network namespace of its own, and
// reports whether this is that run.
func inNamespace(t *testing.T) bool {
	t.Helper()
	const variable = "SUBLET_TEST_IN_NAMESPACE"
	testenv.Root(t)
	if os.Getenv(variable) != "" {
		// The kernel would else send router solicitations into the switch.
		if err := os.WriteFile("/proc/sys/net/ipv6/conf/default/disable_ipv6", []byte("1"), 0); !os.IsNotExist(err) {
			cluster.Check(t, err)
		}
		setUp(t, "lo")
		return true
	}
	t.Parallel()
	command := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v")
	command.Env = append(os.Environ(), variable+"=1")
	command.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	output, err := command.CombinedOutput()
	t.Logf("in the namespace:\n%s", output)
	cluster.Check(t, err)
	return false
}

func setUp(t *testing.T, name string) {
	t.Helper()
	link, err := netlink.LinkByName(name)
	cluster.Check(t, err)
	cluster.Check(t, netlink.LinkSetUp(link))
}

// wires are veth pairs, with the test at one end of each and the device at the other.
type wires struct {
	t *testing.T
	// interfaces is the device's key of that name, without its braces.
	interfaces string
	ends       []port.Port
	// received has the packets of all ends, by physical port.
	received chan corpus.Packet
}

func newWires(t *testing.T, count int) *wires {
	w := &wires{t: t, received: make(chan corpus.Packet, 1024)}
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	t.Cleanup(func() { cancel(); serving.Wait() })
	for i := range count {
		near, far, physical := fmt.Sprint("host", i), fmt.Sprint("switch", i), uint32(firstCorpusPort+i)
		cluster.Check(t, netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: near, MTU: 9000}, PeerName: far}))
		setUp(t, near)
		setUp(t, far)
		end, err := port.OpenInterface(near)
		cluster.Check(t, err)
		w.ends, w.interfaces = append(w.ends, end), w.interfaces+fmt.Sprintf("%d: %s, ", physical, far)
		serving.Go(func() {
			err := end.Serve(ctx, func(frame []byte) { w.received <- corpus.Packet{Port: physical, Data: slices.Clone(frame)} })
			if err := errors.Join(err, end.Close()); err != nil {
				t.Error(err)
			}
		})
	}
	return w
}

// exchange sends a packet and waits for as many as are expected. One too many
// shows in a later case, or at the end.
func (w *wires) exchange(send corpus.Packet, expected int) []corpus.Packet {
	cluster.Check(w.t, w.ends[send.Port-firstCorpusPort].Send(send.Data))
	var got []corpus.Packet
	for range expected {
		select {
		case packet := <-w.received:
			got = append(got, packet)
		case <-cluster.Context(w.t).Done():
			w.t.Fatalf("after %v, only %v came", send, got)
		}
	}
	return got
}

func (w *wires) drain() []corpus.Packet {
	var packets []corpus.Packet
	for range len(w.received) {
		packets = append(packets, <-w.received)
	}
	return packets
}

package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"runtime"
	"slices"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
	"github.com/sublet-p4/sublet/test/cluster"
)

func TestASwitchCarriesTCPAndVLANTagsBetweenHosts(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	left, right := newHost(t, 1, 2), newHost(t, 2, 1)
	process, address := spawnSwitch(t, nil, "-i", "1@port1", "-i", "2@port2", "--no-p4", "--thrift-port", "9090", "--", "--cpu-port", "100")
	text, err := os.ReadFile("testdata/relay.p4")
	cluster.Check(t, err)
	config, _ := switchtest.Compile(t, text)
	connection := cluster.Dial(t, address, nil)
	pusher, err := client.Connect(cluster.Context(t), connection, client.Config{ElectionID: p4rt.ElectionID{Low: 1}})
	cluster.Check(t, err)
	t.Cleanup(pusher.Close)
	cluster.Check(t, pusher.SetPipeline(cluster.Context(t), p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, config))
	c := cluster.Connect(t, connection, 0, 2)
	for _, number := range []byte{1, 2} {
		c.Configure(route(int(hostMAC(number)[0]), int(number)))
	}

	// The transfer goes on while the pipeline is swapped.
	sent := make([]byte, 2<<20+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	sender, receiver := connectHosts(t, left, right)
	written := make(chan error, 1)
	go func() {
		_, err := sender.Write(sent[:len(sent)/2])
		swapErr := c.SetPipeline(t.Context(), p4v1.SetForwardingPipelineConfigRequest_RECONCILE_AND_COMMIT, config)
		_, restErr := sender.Write(sent[len(sent)/2:])
		written <- errors.Join(err, swapErr, restErr, sender.Close())
	}()
	received, err := io.ReadAll(receiver)
	cluster.Check(t, errors.Join(err, receiver.Close(), <-written))
	if !bytes.Equal(received, sent) {
		t.Errorf("the %d bytes received differ from the %d sent", len(received), len(sent))
	}

	near, far := left.open(), right.open()
	for _, tags := range [][]byte{{0x81, 0x00, 0xa0, 0x2a}, {0x81, 0x00, 0x00, 0x00}, {0x88, 0xa8, 0x00, 0x07, 0x81, 0x00, 0x00, 0x2a}} {
		frame := slices.Concat(hostMAC(2), hostMAC(1), tags, []byte(experiment))
		cluster.Check(t, near.Send(frame))
		equal(t, "the frame at the other host", awaitExperiment(t, far), frame)

		// A miss shows what the program saw.
		frame[0] = 0xfe
		cluster.Check(t, near.Send(frame))
		equal(t, "the packet-in", c.Await().GetPacket().GetPayload(), frame)
	}
	process.Stop()
}

// experiment is an EtherType and a payload that no kernel sends.
const experiment = "\x88\xb5 a payload that fills a frame of the least length"

func awaitExperiment(t *testing.T, p port.Port) (found []byte) {
	t.Helper()
	ctx, cancel := context.WithCancel(cluster.Context(t))
	defer cancel()
	cluster.Check(t, p.Serve(ctx, func(frame []byte) {
		if bytes.HasSuffix(frame, []byte(experiment)) {
			found = slices.Clone(frame)
			cancel()
		}
	}))
	return found
}

// The relay forwards by a frame's first byte, so hosts' addresses differ there.
func hostMAC(number byte) []byte { return []byte{number<<2 | 2, 0, 0, 0, 0, number} }

func hostIP(number byte) net.IP { return net.IP{192, 0, 2, number} }

// host is a network namespace, whose eth0 leads to the test's interface portN.
type host struct {
	t      *testing.T
	number byte
	jobs   chan func()
}

func newHost(t *testing.T, number, neighbour byte) *host {
	h := &host{t: t, number: number, jobs: make(chan func())}
	go func() {
		// The thread is never unlocked, so no other goroutine runs in the namespace.
		runtime.LockOSThread()
		for job := range h.jobs {
			job()
		}
	}()
	t.Cleanup(func() { close(h.jobs) })
	var thread int
	h.do(func() error {
		thread = unix.Gettid()
		return unix.Unshare(unix.CLONE_NEWNET)
	})
	veth := netlink.NewVeth(netlink.NewLinkAttrs())
	veth.Name, veth.PeerName, veth.PeerHardwareAddr, veth.PeerNamespace = fmt.Sprint("port", number), "eth0", hostMAC(number), netlink.NsPid(thread)
	cluster.Check(t, netlink.LinkAdd(veth))
	setUp(t, veth.Name)
	h.do(func() error {
		link, err := netlink.LinkByName("eth0")
		if err != nil {
			return err
		}
		const noAutomaticAddress = 1 // It keeps IPv6 from sending frames of its own.
		return errors.Join(
			netlink.LinkSetIP6AddrGenMode(link, noAutomaticAddress),
			netlink.LinkSetUp(link),
			netlink.AddrAdd(link, &netlink.Addr{IPNet: &net.IPNet{IP: hostIP(number), Mask: net.CIDRMask(24, 32)}}),
			netlink.NeighAdd(&netlink.Neigh{LinkIndex: link.Attrs().Index, State: netlink.NUD_PERMANENT, IP: hostIP(neighbour), HardwareAddr: hostMAC(neighbour)}),
		)
	})
	return h
}

func (h *host) do(job func() error) {
	h.t.Helper()
	done := make(chan error)
	h.jobs <- func() { done <- job() }
	cluster.Check(h.t, <-done)
}

func (h *host) open() (p port.Port) {
	h.do(func() (err error) {
		p, err = port.OpenInterface("eth0")
		return err
	})
	h.t.Cleanup(func() { cluster.Check(h.t, p.Close()) })
	return p
}

func connectHosts(t *testing.T, from, to *host) (sender, receiver net.Conn) {
	t.Helper()
	deadline, _ := cluster.Context(t).Deadline()
	var listener net.Listener
	to.do(func() (err error) {
		listener, err = net.ListenTCP("tcp", &net.TCPAddr{IP: hostIP(to.number)})
		return err
	})
	from.do(func() (err error) {
		sender, err = (&net.Dialer{Deadline: deadline}).Dial("tcp", listener.Addr().String())
		return err
	})
	receiver, err := listener.Accept()
	cluster.Check(t, errors.Join(err, listener.Close()))
	cluster.Check(t, errors.Join(sender.SetDeadline(deadline), receiver.SetDeadline(deadline)))
	return sender, receiver
}

package port_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/sublet-p4/sublet/internal/softswitch/port"
	"github.com/sublet-p4/sublet/internal/testenv"
)

// namespace is a thread in a network namespace of its own.
type namespace struct {
	t      *testing.T
	jobs   chan func()
	thread int
}

func newNamespace(t *testing.T) *namespace {
	testenv.Root(t)
	n := &namespace{t: t, jobs: make(chan func())}
	go func() {
		// The thread is never unlocked, so it ends with the goroutine.
		runtime.LockOSThread()
		for job := range n.jobs {
			job()
		}
	}()
	t.Cleanup(func() { close(n.jobs) })
	n.do(func() error {
		n.thread = unix.Gettid()
		return unix.Unshare(unix.CLONE_NEWNET)
	})
	return n
}

func (n *namespace) do(job func() error) {
	n.t.Helper()
	done := make(chan error)
	n.jobs <- func() { done <- job() }
	must(n.t, <-done)
}

func (n *namespace) configure(name string, change func(netlink.Link) error) {
	n.t.Helper()
	n.do(func() error {
		l, err := netlink.LinkByName(name)
		if err != nil {
			return err
		}
		return change(l)
	})
}

// connect makes a veth pair with default offloads, with one end in each namespace.
func (n *namespace) connect(name string, other *namespace, otherName string) {
	n.t.Helper()
	n.do(func() error {
		veth := netlink.NewVeth(netlink.NewLinkAttrs())
		veth.Name, veth.PeerName, veth.PeerNamespace = name, otherName, netlink.NsPid(other.thread)
		return netlink.LinkAdd(veth)
	})
	const noAutomaticAddress = 1 // It keeps IPv6 from sending frames of its own.
	up := func(l netlink.Link) error {
		return errors.Join(netlink.LinkSetIP6AddrGenMode(l, noAutomaticAddress), netlink.LinkSetUp(l))
	}
	n.configure(name, up)
	other.configure(otherName, up)
}

func (n *namespace) open(name string) (p port.Port) {
	n.t.Helper()
	n.do(func() (err error) {
		p, err = port.OpenInterface(name)
		return err
	})
	n.t.Cleanup(func() { must(n.t, p.Close()) })
	awaitLink(n.t, p, true)
	return p
}

func awaitLink(t *testing.T, p port.Port, up bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); p.Status().Up != up; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the link's state did not become up=%t", up)
		}
	}
}

func openPair(t *testing.T) (n *namespace, near, far port.Port) {
	n = newNamespace(t)
	n.connect("near", n, "far")
	return n, n.open("near"), n.open("far")
}

func TestInterfaceKeepsTheContract(t *testing.T) {
	testContract(t, func(t *testing.T) link {
		_, near, far := openPair(t)
		output, _ := collect(t, far)
		return link{port: near, output: output, inject: func(frame []byte) { must(t, far.Send(frame)) }}
	})
}

func TestAnInterfaceIsPromiscuous(t *testing.T) {
	n, _, _ := openPair(t)
	n.configure("near", func(l netlink.Link) error {
		if l.Attrs().Promisc == 0 {
			return errors.New("the interface filters by address")
		}
		return nil
	})
}

func TestAnInterfaceSurvivesItsLinkGoingDown(t *testing.T) {
	n, near, far := openPair(t)
	received, _ := collect(t, near)
	output, _ := collect(t, far)
	n.configure("near", netlink.LinkSetDown)
	awaitLink(t, near, false)
	if near.Send(numbered(1)) == nil {
		t.Error("a link that is down took a frame")
	}
	n.configure("near", netlink.LinkSetUp)
	awaitLink(t, near, true)
	awaitLink(t, far, true)
	must(t, far.Send(numbered(2)))
	expect(t, received, numbered(2))
	must(t, near.Send(numbered(3)))
	expect(t, output, numbered(3))
}

func TestOpeningSaysWhatIsWrong(t *testing.T) {
	n := newNamespace(t)
	var missing, unprivileged error
	n.do(func() error {
		_, missing = port.OpenInterface("absent0")
		// Capabilities belong to the thread, which ends with the test.
		var none [2]unix.CapUserData
		err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0])
		_, unprivileged = port.OpenInterface("lo")
		return err
	})
	if missing == nil || !strings.Contains(missing.Error(), "absent0: no such interface") {
		t.Errorf("for a missing interface: %v", missing)
	}
	if !errors.Is(unprivileged, os.ErrPermission) || !strings.Contains(unprivileged.Error(), "CAP_NET_RAW") {
		t.Errorf("without privileges: %v", unprivileged)
	}
}

// twoHosts returns namespaces with the given addresses, whose frames two ports
// carry. A receiving kernel checks every checksum, and a port cannot send a frame
// above the MTU, so traffic passes only if the offloads are finished correctly.
func twoHosts(t *testing.T, addresses [2]string) (hosts [2]*namespace) {
	middle := newNamespace(t)
	var ports [2]port.Port
	for i, name := range []string{"left", "right"} {
		hosts[i] = newNamespace(t)
		middle.connect(name, hosts[i], "eth0")
		hosts[i].configure("eth0", func(l netlink.Link) error {
			return netlink.AddrAdd(l, &netlink.Addr{IPNet: subnet(addresses[i]), Flags: unix.IFA_F_NODAD})
		})
		ports[i] = middle.open(name)
	}
	for i, p := range ports {
		serve(t, p, func(frame []byte) {
			if err := ports[1-i].Send(frame); err != nil && !errors.Is(err, port.ErrFull) {
				t.Errorf("a frame of %d bytes: %v", len(frame), err)
			}
		})
	}
	return hosts
}

func subnet(address string) *net.IPNet {
	ip := net.ParseIP(address)
	if v4 := ip.To4(); v4 != nil {
		ip = v4
	}
	return &net.IPNet{IP: ip, Mask: net.CIDRMask(24, 8*len(ip))}
}

var families = map[string][2]string{"IPv4": {"192.0.2.1", "192.0.2.2"}, "IPv6": {"2001:db8::1", "2001:db8::2"}}

func noise(length int) []byte {
	data := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestTCPPassesWithDefaultOffloads(t *testing.T) {
	for family, addresses := range families {
		t.Run(family, func(t *testing.T) {
			hosts, sent := twoHosts(t, addresses), noise(4<<20+1)
			var listener net.Listener
			var client net.Conn
			hosts[1].do(func() (err error) {
				listener, err = net.Listen("tcp", net.JoinHostPort(addresses[1], "0"))
				return err
			})
			hosts[0].do(func() (err error) {
				client, err = net.DialTimeout("tcp", listener.Addr().String(), patience)
				return err
			})
			server, err := listener.Accept()
			must(t, errors.Join(err, listener.Close()))
			must(t, server.SetDeadline(time.Now().Add(patience)))
			written := make(chan error, 1)
			go func() {
				_, err := client.Write(sent)
				written <- errors.Join(err, client.Close())
			}()
			received, err := io.ReadAll(server)
			must(t, errors.Join(err, server.Close()))
			must(t, <-written)
			if !bytes.Equal(received, sent) {
				t.Errorf("the %d bytes received differ from the %d sent", len(received), len(sent))
			}
		})
	}
}

func TestSegmentedUDPArrivesAsDatagrams(t *testing.T) {
	const segment = 1000
	for family, addresses := range families {
		t.Run(family, func(t *testing.T) {
			hosts, sent := twoHosts(t, addresses), noise(2*segment+333)
			var server, client *net.UDPConn
			hosts[1].do(func() (err error) {
				server, err = net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(addresses[1])})
				return err
			})
			hosts[0].do(func() (err error) {
				client, err = net.DialUDP("udp", nil, server.LocalAddr().(*net.UDPAddr))
				return err
			})
			t.Cleanup(func() { must(t, errors.Join(server.Close(), client.Close())) })
			socket, err := client.SyscallConn()
			must(t, err)
			must(t, socket.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_SEGMENT, segment) }))
			must(t, err)
			_, err = client.Write(sent)
			must(t, errors.Join(err, server.SetDeadline(time.Now().Add(patience))))
			buffer := make([]byte, len(sent))
			for offset := 0; offset < len(sent); offset += segment {
				length, err := server.Read(buffer)
				must(t, err)
				if !bytes.Equal(buffer[:length], sent[offset:min(offset+segment, len(sent))]) {
					t.Fatalf("the datagram at offset %d has %d bytes, or wrong ones", offset, length)
				}
			}
		})
	}
}

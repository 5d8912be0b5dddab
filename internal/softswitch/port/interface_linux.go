package port

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// largestFrame holds what segmentation offload makes, also with BIG TCP.
	largestFrame = 1 << 19
	socketBuffer = 8 << 20
	// addressesLength is where a VLAN tag goes: after the two MAC addresses.
	addressesLength = 12
)

// linuxInterface is a packet socket on one interface.
type linuxInterface struct {
	name   string
	file   *os.File
	socket syscall.RawConn
	missed atomic.Uint64
	closed atomic.Bool
}

// OpenInterface returns a port on a network interface of the calling thread's
// namespace. It needs CAP_NET_RAW. Frames arrive as they would be on a wire,
// whichever offloads the sender uses.
func OpenInterface(name string) (Port, error) {
	// With protocol 0 the socket takes nothing until it is bound.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if errors.Is(err, os.ErrPermission) {
		return nil, fmt.Errorf("interface %s: %w: run as root or with CAP_NET_RAW", name, err)
	} else if err != nil {
		return nil, fmt.Errorf("interface %s: opening a packet socket: %w", name, err)
	}
	p := &linuxInterface{name: name, file: os.NewFile(uintptr(fd), name)}
	if err = bind(fd, name); err == nil {
		p.socket, err = p.file.SyscallConn()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("interface %s: %w", name, err), p.file.Close())
	}
	return p, nil
}

func ask(fd int, name string, request uint) (*unix.Ifreq, error) {
	answer, err := unix.NewIfreq(name)
	if err != nil {
		return nil, fmt.Errorf("a name has at most %d bytes", unix.IFNAMSIZ-1)
	}
	return answer, unix.IoctlIfreq(fd, request, answer)
}

func bind(fd int, name string) error {
	answer, err := ask(fd, name, unix.SIOCGIFINDEX)
	if errors.Is(err, unix.ENODEV) {
		return errors.New(`no such interface; "ip link" lists them`)
	} else if err != nil {
		return err
	}
	index := int32(answer.Uint32())
	for _, option := range []int{unix.PACKET_AUXDATA, unix.PACKET_VNET_HDR} {
		if err := unix.SetsockoptInt(fd, unix.SOL_PACKET, option, 1); err != nil {
			return fmt.Errorf("asking for VLAN tags and offload headers: %w", err)
		}
	}
	if err := unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &unix.PacketMreq{Ifindex: index, Type: unix.PACKET_MR_PROMISC}); err != nil {
		return fmt.Errorf("becoming promiscuous: %w", err)
	}
	// These only save work and losses, and an old kernel or a lack of
	// CAP_NET_ADMIN may refuse them.
	_ = unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1)
	for _, options := range [][2]int{{unix.SO_RCVBUFFORCE, unix.SO_RCVBUF}, {unix.SO_SNDBUFFORCE, unix.SO_SNDBUF}} {
		if unix.SetsockoptInt(fd, unix.SOL_SOCKET, options[0], socketBuffer) != nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, options[1], socketBuffer)
		}
	}
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	return unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: int(index)})
}

func (p *linuxInterface) Serve(ctx context.Context, handle func(frame []byte)) error {
	interrupted := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		_ = p.file.SetReadDeadline(time.Unix(1, 0)) // It fails only on a closed port.
		close(interrupted)
	})
	defer func() {
		if !stop() {
			<-interrupted
			_ = p.file.SetReadDeadline(time.Time{})
		}
	}()
	r := &receiver{data: make([]byte, offloadHeaderLength+largestFrame), control: make([]byte, unix.CmsgSpace(auxiliaryLength)), handle: handle}
	for {
		err := p.socket.Read(r.read)
		switch {
		case ctx.Err() != nil:
			return nil
		case p.closed.Load():
			return ErrClosed
		case err != nil:
			return fmt.Errorf("interface %s: %w", p.name, err)
		case errors.Is(r.err, unix.ENETDOWN), errors.Is(r.err, unix.EINTR):
			// The socket works again when the link comes up.
		case errors.Is(r.err, unix.EINVAL):
			// The kernel has no offload header for this kind of frame, and drops it.
			p.missed.Add(1)
		case r.err != nil:
			return fmt.Errorf("interface %s: %w", p.name, r.err)
		case !r.deliver():
			p.missed.Add(1)
		}
	}
}

// receiver holds the buffers of one Serve, and the outcome of its last read.
type receiver struct {
	data, control, tagged []byte
	segmenter             segmenter
	handle                func(frame []byte)

	length, controlLength, flags int
	from                         unix.Sockaddr
	err                          error
}

func (r *receiver) read(fd uintptr) (done bool) {
	r.length, r.controlLength, r.flags, r.from, r.err = unix.Recvmsg(int(fd), r.data, r.control, 0)
	return !errors.Is(r.err, unix.EAGAIN)
}

// deliver hands on what was read, and reports whether it could.
func (r *receiver) deliver() bool {
	if from, ok := r.from.(*unix.SockaddrLinklayer); ok && from.Pkttype == unix.PACKET_OUTGOING {
		return true
	}
	if r.flags&unix.MSG_TRUNC != 0 || r.length < offloadHeaderLength {
		return false
	}
	tag := strippedTag(r.control[:r.controlLength])
	return r.segmenter.finish(parseOffload(r.data), r.data[offloadHeaderLength:r.length], func(frame []byte) {
		if tag != nil && len(frame) >= addressesLength {
			r.tagged = append(append(append(r.tagged[:0], frame[:addressesLength]...), tag...), frame[addressesLength:]...)
			frame = r.tagged
		}
		r.handle(frame)
	})
}

// auxiliaryLength is the size of the kernel's struct tpacket_auxdata.
const auxiliaryLength = 20

// strippedTag returns the VLAN tag that the kernel took out of a frame, or nil.
func strippedTag(control []byte) []byte {
	if len(control) < unix.CmsgLen(auxiliaryLength) {
		return nil
	}
	data := control[unix.CmsgLen(0):]
	status, tag, protocol := binary.NativeEndian.Uint32(data), binary.NativeEndian.Uint16(data[16:]), binary.NativeEndian.Uint16(data[18:])
	if status&unix.TP_STATUS_VLAN_VALID == 0 {
		return nil
	}
	if status&unix.TP_STATUS_VLAN_TPID_VALID == 0 {
		protocol = unix.ETH_P_8021Q
	}
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, protocol), tag)
}

func (p *linuxInterface) Send(frame []byte) error {
	var noOffload [offloadHeaderLength]byte
	var err error
	closed := p.socket.Control(func(fd uintptr) {
		_, err = unix.Writev(int(fd), [][]byte{noOffload[:], frame})
	})
	switch {
	case closed != nil:
		return ErrClosed
	case errors.Is(err, unix.EAGAIN), errors.Is(err, unix.ENOBUFS):
		return ErrFull
	case err != nil:
		return fmt.Errorf("interface %s: %w", p.name, err)
	}
	return nil
}

// Queued returns 0: a frame is the kernel's as soon as it is sent.
func (p *linuxInterface) Queued() int { return 0 }

func (p *linuxInterface) Status() Status {
	var status Status
	// A closed port fails this, and is down.
	_ = p.socket.Control(func(fd uintptr) {
		if answer, err := ask(int(fd), p.name, unix.SIOCGIFFLAGS); err == nil {
			status.Up = answer.Uint16()&unix.IFF_RUNNING != 0
		}
		// Reading the kernel's counts clears them.
		if counts, err := unix.GetsockoptTpacketStats(int(fd), unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
			p.missed.Add(uint64(counts.Drops))
		}
	})
	status.Missed = p.missed.Load()
	return status
}

func (p *linuxInterface) Close() error {
	if p.closed.Swap(true) {
		return nil
	}
	return p.file.Close()
}

package port

import (
	"encoding/binary"
	"hash/crc32"

	"golang.org/x/sys/unix"
)

// offloadHeaderLength is the size of the kernel's struct virtio_net_hdr.
const offloadHeaderLength = 10

// offload is the work on a frame that its sender left to the hardware. Between
// virtual interfaces there is none, so it falls to the port.
type offload struct {
	// needsChecksum asks for the sum from start on to be put at start+field.
	needsChecksum bool
	start, field  int
	// segmentSize, unless it is 0, asks for the payload to be cut up.
	segmentSize int
}

func parseOffload(header []byte) offload {
	o := offload{
		needsChecksum: header[0]&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0,
		start:         int(binary.NativeEndian.Uint16(header[6:])),
		field:         int(binary.NativeEndian.Uint16(header[8:])),
	}
	if header[1] != unix.VIRTIO_NET_HDR_GSO_NONE {
		o.segmentSize = int(binary.NativeEndian.Uint16(header[4:]))
	}
	return o
}

// Offsets and lengths in the headers that offloads touch.
const (
	ipv4Length, ipv6Length, tcpLength, udpLength = 20, 40, 20, 8
	tcpChecksum, udpChecksum, sctpChecksum       = 16, 6, 8
	tcpFlags                                     = 13
	tcpFIN, tcpPSH, tcpCWR                       = 0x01, 0x08, 0x80
)

// segmenter finishes frames, in a buffer that it reuses.
type segmenter struct{ segment []byte }

// finish calls emit with each frame that hardware would have made of this one.
// It reports false, and emits nothing, for one that it cannot finish.
func (s *segmenter) finish(o offload, frame []byte, emit func([]byte)) bool {
	if o.segmentSize == 0 {
		if o.needsChecksum && !finishChecksum(frame, o) {
			return false
		}
		emit(frame)
		return true
	}
	l, ok := locate(frame)
	// In a tunnel, the checksum starts at an inner header.
	if !ok || o.needsChecksum && o.start != l.transport {
		return false
	}
	payload := frame[l.payload:]
	for offset := 0; offset == 0 || offset < len(payload); offset += o.segmentSize {
		end := min(offset+o.segmentSize, len(payload))
		s.segment = append(append(s.segment[:0], frame[:l.payload]...), payload[offset:end]...)
		l.fixNetwork(s.segment, offset/o.segmentSize)
		l.fixTransport(s.segment, offset, end == len(payload))
		emit(s.segment)
	}
	return true
}

// finishChecksum completes a checksum whose field holds the pseudo-header's sum.
func finishChecksum(frame []byte, o offload) bool {
	at := o.start + o.field
	switch {
	case o.field == sctpChecksum && at+4 <= len(frame):
		binary.LittleEndian.PutUint32(frame[at:], crc32.Checksum(frame[o.start:], crc32.MakeTable(crc32.Castagnoli)))
	case at+2 <= len(frame):
		putTransportChecksum(frame[o.start:], o.field, 0)
	default:
		return false
	}
	return true
}

// layout says where the headers of a TCP or UDP frame start.
type layout struct {
	network, transport, payload int
	ipv6                        bool
	protocol                    byte
}

func locate(frame []byte) (l layout, ok bool) {
	etherType := uint16(unix.ETH_P_8021Q)
	for l.network = addressesLength - 2; etherType == unix.ETH_P_8021Q || etherType == unix.ETH_P_8021AD; {
		if l.network += 4; len(frame) < l.network+ipv4Length {
			return l, false
		}
		etherType = binary.BigEndian.Uint16(frame[l.network-2:])
	}
	switch etherType {
	case unix.ETH_P_IP:
		l.protocol, l.transport = frame[l.network+9], l.network+max(ipv4Length, 4*int(frame[l.network]&0xf))
	case unix.ETH_P_IPV6:
		l.ipv6, l.protocol, l.transport = true, frame[l.network+6], l.network+ipv6Length
		for (l.protocol == unix.IPPROTO_HOPOPTS || l.protocol == unix.IPPROTO_DSTOPTS) && l.transport+2 <= len(frame) {
			l.protocol, l.transport = frame[l.transport], l.transport+8+8*int(frame[l.transport+1])
		}
	}
	switch {
	case l.protocol == unix.IPPROTO_TCP && l.transport+tcpLength <= len(frame):
		l.payload = l.transport + max(tcpLength, 4*int(frame[l.transport+12]>>4))
	case l.protocol == unix.IPPROTO_UDP:
		l.payload = l.transport + udpLength
	default:
		return l, false
	}
	return l, l.payload <= len(frame)
}

// fixNetwork sets the IP header of the segment with that index.
func (l layout) fixNetwork(segment []byte, index int) {
	header := segment[l.network:l.transport]
	if l.ipv6 {
		binary.BigEndian.PutUint16(header[4:], uint16(len(segment)-l.network-ipv6Length))
		return
	}
	binary.BigEndian.PutUint16(header[2:], uint16(len(segment)-l.network))
	binary.BigEndian.PutUint16(header[4:], binary.BigEndian.Uint16(header[4:])+uint16(index))
	binary.BigEndian.PutUint16(header[10:], 0)
	binary.BigEndian.PutUint16(header[10:], checksum(sum(header)))
}

// fixTransport sets the TCP or UDP header of the segment whose payload starts at
// that offset of the whole.
func (l layout) fixTransport(segment []byte, offset int, last bool) {
	transport, field := segment[l.transport:], udpChecksum
	if l.protocol == unix.IPPROTO_TCP {
		field = tcpChecksum
		binary.BigEndian.PutUint32(transport[4:], binary.BigEndian.Uint32(transport[4:])+uint32(offset))
		if offset > 0 {
			transport[tcpFlags] &^= tcpCWR
		}
		if !last {
			transport[tcpFlags] &^= tcpFIN | tcpPSH
		}
	} else {
		binary.BigEndian.PutUint16(transport[4:], uint16(len(transport)))
	}
	addresses := segment[l.network+12 : l.network+ipv4Length]
	if l.ipv6 {
		addresses = segment[l.network+8 : l.network+ipv6Length]
	}
	binary.BigEndian.PutUint16(transport[field:], 0)
	putTransportChecksum(transport, field, sum(addresses)+uint64(l.protocol)+uint64(len(transport)))
}

func putTransportChecksum(transport []byte, field int, pseudoHeader uint64) {
	value := checksum(pseudoHeader + sum(transport))
	if value == 0 && field == udpChecksum {
		value = 0xffff // In UDP, 0 says that there is no checksum.
	}
	binary.BigEndian.PutUint16(transport[field:], value)
}

// sum adds data up as RFC 1071 does, and leaves the carries for checksum to fold.
func sum(data []byte) (total uint64) {
	for ; len(data) >= 4; data = data[4:] {
		total += uint64(binary.BigEndian.Uint32(data))
	}
	var rest [4]byte
	copy(rest[:], data)
	return total + uint64(binary.BigEndian.Uint32(rest[:]))
}

func checksum(total uint64) uint16 {
	for total > 0xffff {
		total = total>>16 + total&0xffff
	}
	return ^uint16(total)
}

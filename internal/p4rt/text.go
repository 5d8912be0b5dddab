package p4rt

import (
	"math/big"
	"net"
	"net/netip"
	"strings"
)

// maxValueLength bounds the text of a value, since long numbers are slow to read.
const maxValueLength = 1 << 14

// ParseValue reads an IP address, a MAC address, or a number in any of Go's bases.
func ParseValue(text string) (*big.Int, bool) {
	if len(text) > maxValueLength {
		return nil, false
	}
	if address, err := netip.ParseAddr(text); err == nil && address.Zone() == "" {
		return new(big.Int).SetBytes(address.AsSlice()), true
	}
	if address, err := net.ParseMAC(text); err == nil && strings.ContainsAny(text, ":-.") {
		return new(big.Int).SetBytes(address), true
	}
	// Leading zeros do not make a number octal.
	if n, ok := new(big.Int).SetString(text, 10); ok {
		return n, true
	}
	return new(big.Int).SetString(text, 0)
}

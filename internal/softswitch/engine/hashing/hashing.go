// Package hashing has the hash and checksum functions that P4 programs name.
package hashing

import (
	"encoding/binary"
	"hash/crc32"
)

// Func hashes bytes.
type Func func(data []byte) uint64

// CRC32 is the CRC of Ethernet.
func CRC32(data []byte) uint64 { return uint64(crc32.ChecksumIEEE(data)) }

// CRC16 is CRC-16/ARC: the polynomial 0x8005, reflected, starting from zero.
func CRC16(data []byte) uint64 {
	var crc uint16
	for _, b := range data {
		crc = crc>>8 ^ arcTable[byte(crc)^b]
	}
	return uint64(crc)
}

var arcTable = func() (table [256]uint16) {
	const reflectedPolynomial = 0xa001
	for i := range table {
		crc := uint16(i)
		for range 8 {
			crc = crc>>1 ^ reflectedPolynomial*(crc&1)
		}
		table[i] = crc
	}
	return table
}()

// Checksum16 is the Internet checksum.
func Checksum16(data []byte) uint64 {
	var sum uint64
	for ; len(data) >= 4; data = data[4:] {
		sum += uint64(binary.BigEndian.Uint32(data))
	}
	for i, b := range data {
		sum += inWord(b, i)
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return sum ^ 0xffff
}

// XOR16 is the exclusive or of all 16-bit words. An odd last byte is the high half of one.
func XOR16(data []byte) uint64 {
	var sum uint64
	for i, b := range data {
		sum ^= inWord(b, i)
	}
	return sum
}

// inWord returns byte number i of some data at its place in a 16-bit word.
func inWord(b byte, i int) uint64 { return uint64(b) << uint(8-i%2*8) }

// Identity is the number that the first eight bytes spell.
func Identity(data []byte) uint64 {
	var value uint64
	for _, b := range data[:min(len(data), 8)] {
		value = value<<8 | uint64(b)
	}
	return value
}

package p4rt

import (
	"bytes"
	"encoding/binary"
	"math/big"
	"math/bits"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Canonical returns a copy of an unsigned big-endian number in its shortest
// form, which for zero is one byte (section 8.3).
func Canonical(value []byte) []byte {
	value = significant(value)
	if len(value) == 0 {
		return []byte{0}
	}
	return bytes.Clone(value)
}

// Bytes returns a number in canonical form.
func Bytes(number uint64) []byte {
	return Canonical(binary.BigEndian.AppendUint64(nil, number))
}

func significant(value []byte) []byte {
	for len(value) > 0 && value[0] == 0 {
		value = value[1:]
	}
	return value
}

func bitLength(value []byte) int {
	value = significant(value)
	if len(value) == 0 {
		return 0
	}
	return 8*(len(value)-1) + bits.Len8(value[0])
}

func number(value []byte) *big.Int { return new(big.Int).SetBytes(value) }

func numberBytes(n *big.Int) []byte { return Canonical(n.Bytes()) }

// ones returns the largest number of that many bits.
func ones(width int) *big.Int {
	n := new(big.Int).Lsh(big.NewInt(1), uint(width))
	return n.Sub(n, big.NewInt(1))
}

// value checks a value of the field, and returns it in canonical form. Section
// 8.3 has OUT_OF_RANGE for a bad one, but the sections on the entities, which
// servers in use follow, have INVALID_ARGUMENT.
func (f Field) value(value []byte) ([]byte, error) {
	switch {
	case f.text:
		return nil, status.Errorf(codes.Unimplemented, "%q is translated from a string, which is not supported", f.Name)
	case len(value) == 0:
		return nil, invalid("%q has an empty value", f.Name)
	case bitLength(value) > f.Width:
		return nil, invalid("the value of %q does not fit in %d bits", f.Name, f.Width)
	}
	return Canonical(value), nil
}

// Package bitvec does arithmetic on unsigned numbers of any width, held as
// 64-bit words with the least significant first.
//
// A result fills its destination, modulo the destination's length. Operands are
// as long as the destination unless a function says otherwise.
package bitvec

import (
	"math/big"
	"math/bits"
)

// Len returns the words that a number of that width takes, which is at least one.
func Len(width int) int { return max(1, (width+63)/64) }

// Mask returns the word whose lowest width bits are set.
func Mask(width int) uint64 {
	if width >= 64 {
		return ^uint64(0)
	}
	return 1<<uint(width) - 1
}

// Trim clears the bits of x from width up. x has Len(width) words.
func Trim(x []uint64, width int) {
	x[len(x)-1] &= Mask(width - 64*(len(x)-1))
}

// Bit reports whether bit i of x is set. Bits below 0 are not.
func Bit(x []uint64, i int) bool { return i >= 0 && x[i/64]>>uint(i%64)&1 != 0 }

// Fill sets the bits of x from low up to, and not including, high.
func Fill(x []uint64, low, high int) {
	for low < high {
		count := min(64-low%64, high-low)
		x[low/64] |= Mask(count) << uint(low%64)
		low += count
	}
}

// Deposit replaces width bits of dst, from low up, with the lowest bits of src.
func Deposit(dst []uint64, low, width int, src []uint64) {
	for done := 0; done < width; {
		at := low + done
		count := min(64-at%64, width-done)
		mask := Mask(count) << uint(at%64)
		dst[at/64] = dst[at/64]&^mask | window(src, done)<<uint(at%64)&mask
		done += count
	}
}

// window returns the 64 bits of x from low up. Bits outside x are zero.
func window(x []uint64, low int) uint64 {
	index, shift := low>>6, uint(low&63)
	return word(x, index)>>shift | word(x, index+1)<<(64-shift)
}

func word(x []uint64, i int) uint64 {
	if i < 0 || i >= len(x) {
		return 0
	}
	return x[i]
}

// ShiftLeft sets dst to x << count. x has any length and does not overlap dst.
func ShiftLeft(dst, x []uint64, count int) { ShiftRight(dst, x, -count) }

// ShiftRight sets dst to x >> count. x has any length and does not overlap dst.
func ShiftRight(dst, x []uint64, count int) {
	for i := range dst {
		dst[i] = window(x, 64*i+count)
	}
}

// Add sets dst to x + y.
func Add(dst, x, y []uint64) {
	var carry uint64
	for i := range dst {
		dst[i], carry = bits.Add64(x[i], y[i], carry)
	}
}

// Sub sets dst to x - y.
func Sub(dst, x, y []uint64) {
	var borrow uint64
	for i := range dst {
		dst[i], borrow = bits.Sub64(x[i], y[i], borrow)
	}
}

// Mul sets dst to x * y. Neither operand overlaps dst.
func Mul(dst, x, y []uint64) {
	clear(dst)
	for i := range dst {
		var carry uint64
		for j := range len(dst) - i {
			high, low := bits.Mul64(x[i], y[j])
			low, first := bits.Add64(low, carry, 0)
			sum, second := bits.Add64(dst[i+j], low, 0)
			dst[i+j], carry = sum, high+first+second
		}
	}
}

// Div sets dst to x / y, or to 0 if y is 0.
func Div(dst, x, y []uint64) { divide(dst, x, y, (*big.Int).Quo) }

// Mod sets dst to x % y, or to 0 if y is 0.
func Mod(dst, x, y []uint64) { divide(dst, x, y, (*big.Int).Rem) }

func divide(dst, x, y []uint64, operation func(z, x, y *big.Int) *big.Int) {
	result, divisor := new(big.Int), Big(y)
	if divisor.Sign() != 0 {
		operation(result, Big(x), divisor)
	}
	copy(dst, FromBig(result, 64*len(dst)))
}

// Compare returns -1, 0 or 1 as x is less than, equal to or greater than y.
func Compare(x, y []uint64) int {
	for i := len(x) - 1; i >= 0; i-- {
		switch {
		case x[i] < y[i]:
			return -1
		case x[i] > y[i]:
			return 1
		}
	}
	return 0
}

// BitLen returns the position of x's highest set bit plus one, or 0 for zero.
func BitLen(x []uint64) int {
	for i := len(x) - 1; i >= 0; i-- {
		if x[i] != 0 {
			return 64*i + bits.Len64(x[i])
		}
	}
	return 0
}

// SetBytes sets dst to a big-endian number, and reports whether that fits width.
func SetBytes(dst []uint64, value []byte, width int) bool {
	for len(value) > 0 && value[0] == 0 {
		value = value[1:]
	}
	if len(value) > 0 && 8*(len(value)-1)+bits.Len8(value[0]) > width {
		return false
	}
	clear(dst)
	for i, b := range value {
		place := len(value) - 1 - i
		dst[place/8] |= uint64(b) << uint(place%8*8)
	}
	return true
}

// Bytes returns x as a big-endian number in as many bytes as width takes.
func Bytes(x []uint64, width int) []byte {
	value := make([]byte, (width+7)/8)
	for i := range value {
		place := len(value) - 1 - i
		value[i] = byte(x[place/8] >> uint(place%8*8))
	}
	return value
}

// FromBig returns the lowest width bits of value, in two's complement.
func FromBig(value *big.Int, width int) []uint64 {
	x := make([]uint64, Len(width))
	if value.IsUint64() {
		x[0] = value.Uint64() & Mask(width)
		return x
	}
	modulus := new(big.Int).Lsh(big.NewInt(1), uint(width))
	SetBytes(x, new(big.Int).Mod(value, modulus).Bytes(), width)
	return x
}

// Big returns x as a big.Int.
func Big(x []uint64) *big.Int { return new(big.Int).SetBytes(Bytes(x, 64*len(x))) }

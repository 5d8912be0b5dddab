package bitvec_test

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

func TestReadGivesBackWhatWriterWrote(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var w bitvec.Writer
	for range 500 {
		w.Reset()
		widths, values, all, total := make([]int, random.IntN(8)), []uint64{}, new(big.Int), 0
		for i := range widths {
			widths[i] = random.IntN(65)
			values = append(values, random.Uint64()&bitvec.Mask(widths[i]))
			w.Write(values[i], widths[i])
			all.Lsh(all, uint(widths[i])).Or(all, new(big.Int).SetUint64(values[i]))
			total += widths[i]
		}
		data := w.Finish(make([]byte, bitvec.Slack))
		want := all.Lsh(all, uint(-total&7)).FillBytes(make([]byte, (total+7)/8))
		if got := data[:len(data)-bitvec.Slack]; !bytes.Equal(got, want) {
			t.Fatalf("widths %v: wrote %x, want %x", widths, got, want)
		}
		offset := 0
		for i, width := range widths {
			if got := bitvec.Read(data, offset, width); got != values[i] {
				t.Fatalf("widths %v: value %d reads as %x, want %x", widths, i, got, values[i])
			}
			offset += width
		}
	}
}

func TestSetBytesTakesAnyLengthWhoseNumberFits(t *testing.T) {
	for _, test := range []struct {
		value []byte
		width int
		want  []byte
	}{
		{nil, 9, []byte{0, 0}},
		{[]byte{0, 0, 0, 1, 0xff}, 9, []byte{1, 0xff}},
		{[]byte{2, 0}, 9, nil},
		{[]byte{1, 2, 3, 4, 5, 6, 7, 8, 9}, 65, []byte{1, 2, 3, 4, 5, 6, 7, 8, 9}},
		{[]byte{1, 2, 3, 4, 5, 6, 7, 8, 9}, 64, nil},
	} {
		x := make([]uint64, bitvec.Len(test.width))
		fits := bitvec.SetBytes(x, test.value, test.width)
		if fits != (test.want != nil) || fits && !bytes.Equal(bitvec.Bytes(x, test.width), test.want) {
			t.Errorf("%x in %d bits: fits = %v with %x, want %x", test.value, test.width, fits, x, test.want)
		}
	}
}

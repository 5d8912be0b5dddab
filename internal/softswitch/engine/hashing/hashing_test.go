package hashing_test

import (
	"testing"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/hashing"
)

func TestFunctionsGiveTheirKnownValues(t *testing.T) {
	for name, test := range map[string]struct {
		sum  hashing.Func
		data string
		want uint64
	}{
		"CRC-32 check value":          {hashing.CRC32, "123456789", 0xcbf43926},
		"CRC-16/ARC check value":      {hashing.CRC16, "123456789", 0xbb3d},
		"checksum with carries":       {hashing.Checksum16, "\xff\xff\xff\xff\x00\x02", 0xfffd},
		"checksum of an odd length":   {hashing.Checksum16, "\x01\x02\x03", 0xfbfd},
		"checksum of nothing":         {hashing.Checksum16, "", 0xffff},
		"xor of an odd length":        {hashing.XOR16, "\x12\x34\xff", 0xed34},
		"identity of a short input":   {hashing.Identity, "\x01\x02", 0x0102},
		"identity of more than eight": {hashing.Identity, "\x01\x02\x03\x04\x05\x06\x07\x08\x09", 0x0102030405060708},
	} {
		if got := test.sum([]byte(test.data)); got != test.want {
			t.Errorf("%s: got %#x, want %#x", name, got, test.want)
		}
	}
}

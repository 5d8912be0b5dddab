package constant_test

import (
	"math"
	"math/big"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/constant"
)

func TestWrapAndSaturateAgreeWithMachineBytes(t *testing.T) {
	for n := int64(-600); n <= 600; n++ {
		value := big.NewInt(n)
		got := [...]int64{
			constant.Wrap(value, 8, false).Int64(), constant.Wrap(value, 8, true).Int64(),
			constant.Saturate(value, 8, false).Int64(), constant.Saturate(value, 8, true).Int64(),
			constant.Wrap(value, 0, false).Int64(), value.Int64(),
		}
		want := [...]int64{
			int64(uint8(n)), int64(int8(n)),
			min(max(n, 0), math.MaxUint8), min(max(n, math.MinInt8), math.MaxInt8),
			0, n,
		}
		if got != want {
			t.Fatalf("for %d got %v, want %v", n, got, want)
		}
	}
}

func TestEqualComparesContents(t *testing.T) {
	pair := func(n int64) constant.Value { return constant.Composite{constant.MakeInt(n), constant.Symbol("red")} }
	if !constant.Equal(pair(1), pair(1)) {
		t.Error("two values with the same parts differ")
	}
	for _, other := range []constant.Value{pair(2), constant.Invalid{}} {
		if constant.Equal(pair(1), other) || constant.Equal(other, pair(1)) {
			t.Errorf("%v equals %v", pair(1), other)
		}
	}
}

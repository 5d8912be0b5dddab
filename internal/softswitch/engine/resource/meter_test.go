package resource_test

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/resource"
)

func meterWith(t *testing.T, rates resource.Rates) *resource.Meter {
	t.Helper()
	meter := &resource.Meter{}
	if err := meter.SetRates(&rates); err != nil {
		t.Fatal(err)
	}
	return meter
}

func TestMeterPassesItsRatesExactlyHoweverOftenItIsAsked(t *testing.T) {
	meter := meterWith(t, resource.Rates{CommittedRate: 3, CommittedBurst: 2, PeakRate: 7, PeakBurst: 2})
	var counts [3]int
	for now := time.Duration(0); now <= 10*time.Second; now += time.Millisecond {
		counts[meter.Execute(now, 1)]++
	}
	// Each bucket gives its burst and ten seconds of its rate. The last committed
	// token comes at the same instant as the last peak one.
	if want := [3]int{32, 40, 10001 - 72}; counts != want {
		t.Errorf("green, yellow and red are %v, want %v", counts, want)
	}
}

func TestMeterWithTheLargestRatesDoesNotOverflow(t *testing.T) {
	meter := meterWith(t, resource.Rates{CommittedRate: math.MaxInt64, CommittedBurst: 10, PeakRate: math.MaxInt64, PeakBurst: math.MaxInt64})
	for i, want := range []resource.Color{resource.Green, resource.Yellow} {
		if got := meter.Execute(math.MaxInt64, 10); got != want {
			t.Errorf("packet %d has colour %d, want %d", i, got, want)
		}
	}
}

func TestMeterRefusesRatesThatMakeNoSense(t *testing.T) {
	for _, rates := range []resource.Rates{{PeakBurst: -1}, {CommittedRate: 2, PeakRate: 1}} {
		var meter resource.Meter
		if err := meter.SetRates(&rates); !errors.Is(err, resource.ErrInvalid) || meter.Rates() != nil {
			t.Errorf("%+v: got %v and rates %v", rates, err, meter.Rates())
		}
	}
}

package resource

import (
	"fmt"
	"math/bits"
	"sync"
	"sync/atomic"
	"time"
)

// Color is a meter's verdict on a packet.
type Color uint8

// The colours.
const (
	Green Color = iota
	Yellow
	Red
)

// Rates are a two-rate meter's settings, in its units and its units a second.
type Rates struct{ CommittedRate, CommittedBurst, PeakRate, PeakBurst int64 }

// Meter is the colour-blind two-rate three-colour meter of RFC 2698. With no
// rates, as the zero value has, it marks all packets green.
type Meter struct{ state atomic.Pointer[meterState] }

type meterState struct {
	rates Rates
	// mu covers the fields below.
	mu              sync.Mutex
	committed, peak bucket
	filled          time.Duration
}

// bucket holds whole tokens and billionths of one, so that no rate is rounded.
type bucket struct{ tokens, billionths uint64 }

func (b *bucket) fill(rate, burst int64, elapsed time.Duration) {
	const billion = uint64(time.Second)
	high, low := bits.Mul64(uint64(rate), uint64(elapsed))
	low, carry := bits.Add64(low, b.billionths, 0)
	if high += carry; high < billion {
		gained, rest := bits.Div64(high, low, billion)
		if gained < uint64(burst)-b.tokens {
			*b = bucket{tokens: b.tokens + gained, billionths: rest}
			return
		}
	}
	*b = bucket{tokens: uint64(burst)}
}

// SetRates sets the rates and fills the buckets. With nil, it removes the rates.
func (m *Meter) SetRates(rates *Rates) error {
	if rates == nil {
		m.state.Store(nil)
		return nil
	}
	if min(rates.CommittedRate, rates.CommittedBurst, rates.PeakRate, rates.PeakBurst) < 0 {
		return fmt.Errorf("%w meter: a rate or burst is negative", ErrInvalid)
	}
	if rates.CommittedRate > rates.PeakRate {
		return fmt.Errorf("%w meter: the committed rate exceeds the peak rate", ErrInvalid)
	}
	m.state.Store(&meterState{
		rates:     *rates,
		committed: bucket{tokens: uint64(rates.CommittedBurst)},
		peak:      bucket{tokens: uint64(rates.PeakBurst)},
	})
	return nil
}

// Rates returns the rates, or nil if there are none.
func (m *Meter) Rates() *Rates {
	state := m.state.Load()
	if state == nil {
		return nil
	}
	rates := state.rates
	return &rates
}

// Configured reports whether the meter has rates.
func (m *Meter) Configured() bool { return m.state.Load() != nil }

// Execute colours a packet that costs that many tokens. now counts from any
// fixed time in the past.
func (m *Meter) Execute(now time.Duration, cost int) Color {
	s := m.state.Load()
	if s == nil {
		return Green
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	// Concurrent packets may arrive here out of the order of their times.
	if now > s.filled {
		s.committed.fill(s.rates.CommittedRate, s.rates.CommittedBurst, now-s.filled)
		s.peak.fill(s.rates.PeakRate, s.rates.PeakBurst, now-s.filled)
		s.filled = now
	}
	if s.peak.tokens < uint64(cost) {
		return Red
	}
	s.peak.tokens -= uint64(cost)
	if s.committed.tokens < uint64(cost) {
		return Yellow
	}
	s.committed.tokens -= uint64(cost)
	return Green
}

// Inherit takes over old's tokens, if the rates are the same. lag is how much
// later this meter's times start than old's.
func (m *Meter) Inherit(old *Meter, lag time.Duration) {
	s, mine := old.state.Load(), m.state.Load()
	if s == nil || mine == nil || s.rates != mine.rates {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	m.state.CompareAndSwap(mine, &meterState{rates: s.rates, committed: s.committed, peak: s.peak, filled: s.filled - lag})
}

package port

import (
	"math/rand/v2"
	"testing"
)

func TestNoFrameMakesSegmentsBeyondItself(t *testing.T) {
	random, finished := rand.New(rand.NewPCG(1, 1)), 0
	interesting := []byte{0x00, 0x06, 0x08, 0x11, 0x45, 0x50, 0x81, 0x86, 0xdd, 0xff}
	for range 100_000 {
		frame := make([]byte, random.IntN(120))
		for i := range frame {
			frame[i] = interesting[random.IntN(len(interesting))]
		}
		o := offload{needsChecksum: random.IntN(2) == 0, start: random.IntN(130), field: random.IntN(20), segmentSize: random.IntN(20)}
		emitted := false
		ok := new(segmenter).finish(o, frame, func(segment []byte) {
			if emitted = true; len(segment) > len(frame) {
				t.Fatalf("%x with %+v gives %x", frame, o, segment)
			}
		})
		if ok != emitted {
			t.Fatalf("%x with %+v: finished %t, emitted %t", frame, o, ok, emitted)
		}
		if ok && o.segmentSize > 0 {
			finished++
		}
	}
	if finished == 0 {
		t.Error("no frame was segmented")
	}
}

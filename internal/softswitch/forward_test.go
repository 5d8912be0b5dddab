package softswitch_test

import (
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/softswitch/port"
)

func TestPortsComeAndGoAndLossesAreCounted(t *testing.T) {
	b := newBench(t)
	b.insert(routeTo(1, 2, ``))
	b.ok(b.Detach(2))
	b.wantPorts(jobRoute, 1)
	b.ok(b.Attach(2, b.Ports[2]))
	b.wantPorts(jobRoute, 1, 2)
	b.ok(b.Ports[2].Close())
	b.wantPorts(jobRoute, 1)

	stats := b.Stats()
	wantSame(t, [2]uint64{stats.Received, stats.Sent}, [2]uint64{3, 1})
	wantSame(t, stats.Drops, map[string]uint64{"unwired port": 1, "port could not send": 1})
}

func TestAPortNumberThatCannotBeUsedIsRefused(t *testing.T) {
	b := emptyBench(t)
	for number, cause := range map[uint32]string{0: "already attached", cpuPort: "is the CPU port", 511: "from 0 to 510"} {
		if err := b.Attach(number, port.NewMemory()); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("port %d: got %v, want %q in it", number, err, cause)
		}
	}
	if b.Detach(9999) == nil {
		t.Error("a port that was never attached was detached")
	}
}

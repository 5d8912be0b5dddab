package property

import (
	_ "embed"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
)

//go:embed testdata/hog.p4
var hogSource string

// A dedicated switch has none of these bounds, so here a packet that leaves is the fault.
func TestRemovingABoundLetsAHogThrough(t *testing.T) {
	t.Parallel()
	const plain, spread, grow = 0, 1, 2
	for _, test := range []struct {
		removal
		kind    byte
		rate    uint32
		packets int
	}{
		{removal{"breadth", `meta\.kept\.breadth > 48w\w+`, `false`}, spread, 0, 1},
		{removal{"growth", `meta\.pass\.emitted > [^)]+`, `false`}, grow, 0, 1},
		{removal{"rate", `meta\.pass\.color != 2w0`, `false`}, plain, 1, 50},
	} {
		t.Run(test.check, func(t *testing.T) {
			hog := &Guest{Switch: compose.Switch{Name: "hog", Number: 1, Ports: map[uint32]uint32{0: 1}, PacketRate: test.rate}, Source: hogSource}
			must(t, hog.compile())
			scenario := &Scenario{CPUPort: PhysicalPorts, Guests: []*Guest{hog}}
			result, err := compose.Compose(scenario.Device(all))
			must(t, err)
			allLeave := func(source []byte) bool {
				w := startShared(t, scenario, result, source)
				w.write(hog, []*p4v1.Update{client.Insert(wideGroup())})
				for range test.packets {
					if len(w.send(hog, 0, []byte{test.kind, 0})) == 0 {
						return false
					}
				}
				return true
			}
			if allLeave(result.Source) {
				t.Error("the bound does not hold")
			}
			if source := test.apply(result.Source); source == nil || !allLeave(source) {
				t.Errorf("nothing changes without %s", test.pattern)
			}
		})
	}
}

// wideGroup has so many replicas that two laps go past the bound on breadth.
func wideGroup() *p4v1.Entity {
	group := &p4v1.MulticastGroupEntry{MulticastGroupId: 1}
	for instance := range uint32(65) {
		group.Replicas = append(group.Replicas, &p4v1.Replica{PortKind: &p4v1.Replica_Port{Port: p4rt.Bytes(0)}, Instance: instance})
	}
	return p4rt.MulticastEntity(group)
}

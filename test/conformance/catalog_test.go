package conformance

import (
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

// deviceCPU is the CPU port of every device.
const deviceCPU = 510

// wholePlan says whether the tests take all of the plan, and not a sample.
func wholePlan() bool { return os.Getenv("SUBLET_WHOLE_PLAN") != "" }

// catalog holds the programs that pass alone and are admitted: those that the list
// of misses has neither as refused nor with a case that fails from source.
type catalog struct {
	names    []string
	programs map[string]guest
}

// guest is a program, which is compiled when it is first needed.
type guest struct {
	corpus.Program
	compile func() (*p4.Program, error)
}

func openCatalog(t *testing.T) *catalog {
	t.Helper()
	misses, err := ParseMisses(knownMisses)
	if err != nil {
		t.Fatalf("misses.txt: %v", err)
	}
	c := &catalog{programs: map[string]guest{}}
	for _, p := range corpus.Programs(t, "large", "v1model") {
		if slices.ContainsFunc([]Figure{accepted, admitted, sourceCases}, func(f Figure) bool { return misses[Subject{f.Name, p.Name}].Count > 0 }) {
			continue
		}
		c.names = append(c.names, p.Name)
		c.programs[p.Name] = guest{p, sync.OnceValues(func() (*p4.Program, error) {
			bundle, err := p4.Gather(p.Path(".p4"), nil, nil, corpus.ReadFile)
			if err != nil {
				return nil, err
			}
			return p4.Compile(bundle)
		})}
	}
	return c
}

// physicalPort gives the switch in a place of a composition ports that are none of
// its own numbers, in falling order.
func physicalPort(place int, port uint32) uint32 { return uint32(place+2)*corpus.Ports - 1 - port }

func tenantName(place int) string { return fmt.Sprint("t", place) }

func switchName(place int, composition Composition) string {
	return tenantName(place) + "/" + composition.Name()
}

// device returns a composition as the composer takes it.
func (c *catalog) device(t *testing.T, composition Composition) compose.Device {
	t.Helper()
	device := compose.Device{CPUPort: deviceCPU}
	for place, name := range composition.Programs {
		program, err := c.programs[name].compile()
		if err != nil {
			t.Fatal(err)
		}
		s := compose.Switch{
			Name: switchName(place, composition), Tenant: tenantName(place), Number: uint32(place + 1),
			Program: program, Ports: map[uint32]uint32{}, NoSharing: !composition.Sharing,
		}
		for port := range uint32(corpus.Ports) {
			s.Ports[port] = physicalPort(place, port)
		}
		device.Switches = append(device.Switches, s)
	}
	return device
}

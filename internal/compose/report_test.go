package compose_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/report"
)

var smallTable = probe{
	Locals:  "action set(bit<16> b) { B = b; } table t { key = { A: ternary; } actions = { set; } size = 64; }",
	Ingress: "t.apply();",
}

func TestBeforeIsTheCompositionWithNoSharing(t *testing.T) {
	const properties = "key = { A: lpm; } actions = { one; }"
	for name, programs := range map[string][2]probe{
		"implicit": {smallTable, smallTable},
		"explicit": {sharedTable(`"routes", true, "RW"`, properties), sharedTable(`"routes", false, "R"`, properties)},
	} {
		t.Run(name, func(t *testing.T) {
			switches := []compose.Switch{red(t, programs[0]), blue(t, programs[1])}
			shared := composed(t, switches...).Report
			switches[0].NoSharing, switches[1].NoSharing = true, true
			unshared := composed(t, switches...).Report
			expectEqual(t, shared.Before, unshared.After)
			expectEqual(t, unshared.Before, unshared.After)
			expectEqual(t, len(shared.Shared.Explicit) == 1, name == "explicit")
		})
	}
}

func TestTheReportSaysWhatWasSavedAndByWhom(t *testing.T) {
	third := red(t, smallTable)
	third.Name, third.Number, third.Ports, third.NoSharing = "green", 3, nil, true
	device := compose.Device{CPUPort: deviceCPU, Switches: []compose.Switch{red(t, smallTable), blue(t, smallTable), third}}
	result, err := compose.Compose(device)
	must(t, err)
	r := result.Report
	// Each table takes a block of TCAM and one of SRAM, and the shared one does too.
	expectEqual(t, r.Before.Blocks-r.After.Blocks, 2)
	expectEqual(t, []float64{r.Switches["red"].BlocksAfter, r.Switches["green"].BlocksAfter}, []float64{1, 2})
	expectEqual(t, r.TableChoice, report.Exact)
	for _, line := range []string{"memory (an estimate): 10 -> 8 blocks, 20.0% saved", "(4 -> 2 blocks)\n    red: I.t\n    blue: I.t\n", "green    off"} {
		if !strings.Contains(string(r.Text()), line) {
			t.Errorf("the report lacks %q:\n%s", line, r.Text())
		}
	}

	before, after, err := compose.Draw(device, result)
	must(t, err)
	filled := func(dot []byte) int { return bytes.Count(dot, []byte("style=filled")) }
	expectEqual(t, []int{filled(before.Parser), filled(before.Controls), filled(after.Parser), filled(after.Controls)}, []int{0, 0, 1, 1})
	expectEqual(t, device.Switches[0].NoSharing, false)
}

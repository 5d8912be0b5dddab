package compose

import (
	"cmp"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/graph"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// Graphs is a composed program in Graphviz's DOT language.
type Graphs struct {
	Parser, Controls []byte
}

// Draw returns the graphs of a device's program with no sharing but the explicit,
// and those of result, which Compose has returned for that device.
func Draw(device Device, result *Result) (before, after Graphs, err error) {
	device.Switches = slices.SortedFunc(slices.Values(device.Switches), func(a, b Switch) int { return cmp.Compare(a.Number, b.Number) })
	for i := range device.Switches {
		device.Switches[i].NoSharing = true
	}
	m, err := plan(device)
	if err != nil {
		return before, after, err
	}
	shares, refusals := resolveShares(device)
	if len(refusals) > 0 {
		return before, after, refusals[0]
	}
	unshared, err := assemble(device, m, shares)
	if err != nil {
		return before, after, err
	}
	states, tables := map[string]bool{}, map[string]bool{}
	for _, state := range result.Report.Shared.States {
		states[state.Name] = true
	}
	for _, table := range result.Report.Shared.Tables {
		tables[table.Name] = true
	}
	shared := func(d *ir.Decl) bool { return states[d.Name] && d.ControlPlaneName == "" || tables[d.ControlPlaneName] }
	return drawn(unshared.program, graph.Options{Title: "Before sharing"}),
		drawn(result.IR, graph.Options{Title: "After sharing (what is shared is filled)", Marked: shared}), nil
}

func drawn(program *ir.Program, options graph.Options) Graphs {
	return Graphs{Parser: graph.Parsers(program, options), Controls: graph.Controls(program, options)}
}

package compose

import (
	"math"
	"strings"

	"github.com/sublet-p4/sublet/internal/compose/blocks"
	"github.com/sublet-p4/sublet/internal/compose/finding"
	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/compose/report"
	"github.com/sublet-p4/sublet/internal/compose/tables"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// findings is what the passes of sharing started from, and what they did.
type findings struct {
	before  census
	headers finding.List
	states  finding.List
	tables  tables.Findings
}

// census is the size of a program, and the shape of each table by control-plane name.
type census struct {
	blocks.Usage
	shapes map[string]blocks.Shape
}

func takeCensus(program *ir.Program) census {
	c := census{blocks.Measure(program), map[string]blocks.Shape{}}
	for _, block := range program.Main.Blocks() {
		if control, ok := block.(*ir.Control); ok {
			for _, table := range control.Tables {
				c.shapes[table.ControlPlaneName] = blocks.ShapeOf(table)
			}
		}
	}
	return c
}

// count adds a table to the usage, or with a sign of -1 takes it out.
func (c *census) count(shape blocks.Shape, sign int) {
	sram, tcam := shape.Blocks()
	c.SRAMBlocks, c.TCAMBlocks, c.Blocks = c.SRAMBlocks+sign*sram, c.TCAMBlocks+sign*tcam, c.Blocks+sign*(sram+tcam)
	if shape.KeyBits > 0 {
		c.Tables += sign
	} else {
		c.KeylessTables += sign
	}
}

// reporter puts findings into the switches' own names.
type reporter struct {
	report.Report
	names map[uint32]string
}

func newReport(device Device, m *mapping.Mapping, composed *ir.Program, found findings) report.Report {
	after := takeCensus(composed)
	r := reporter{names: map[uint32]string{}, Report: report.Report{
		After: after.Usage, Estimate: true, TableChoice: report.Heuristic, Model: blocks.Stated(), Switches: map[string]report.Switch{},
	}}
	for _, s := range device.Switches {
		usage := blocks.Measure(s.Program.IR)
		r.names[s.Number] = s.Name
		r.Switches[s.Name] = report.Switch{Usage: usage, BlocksAfter: float64(usage.Blocks), Sharing: !s.NoSharing}
	}
	r.Shared.Headers, r.NotShared.Headers = r.named(found.headers)
	r.Shared.States, r.NotShared.States = r.named(found.states)
	r.addTables(found.tables, &found.before, after)
	r.addExplicit(m)
	if r.Before = found.before.Usage; r.Before.Blocks > 0 {
		r.SavingPercent = tenths(100 * float64(r.Before.Blocks-r.After.Blocks) / float64(r.Before.Blocks))
	}
	for name, s := range r.Switches {
		s.BlocksAfter = tenths(s.BlocksAfter)
		r.Switches[name] = s
	}
	return r.Report
}

func tenths(x float64) float64 { return math.Round(10*x) / 10 }

// list is convert, with a result that is [] in JSON and never null.
func list[From, To any](from []From, one func(From) To) []To {
	return append([]To{}, convert(from, one)...)
}

func (r *reporter) named(found finding.List) ([]report.Group, []report.Apart) {
	member := func(u finding.Use) report.Member { return report.Member{Switch: r.names[u.Switch], Name: u.Name} }
	shared := list(found.Shared, func(s finding.Shared) report.Group {
		return report.Group{Name: s.Name, Members: list(s.Uses, member)}
	})
	return shared, list(found.Apart, func(a finding.Apart) report.Apart {
		return report.Apart{Member: member(a.Use), Reason: string(a.Reason)}
	})
}

func (r *reporter) member(m tables.Member) report.Member {
	space := isolate.Space(m.Switch)
	name, cut := strings.CutPrefix(m.Name, space.ControlPlaneName(""))
	if !cut {
		name = strings.TrimPrefix(name, space.Identifier(""))
	}
	return report.Member{Switch: r.names[m.Switch], Name: name}
}

// addTables also makes before count once a table that programs share by annotation.
func (r *reporter) addTables(found tables.Findings, before *census, after census) {
	if found.Exact {
		r.TableChoice = report.Exact
	}
	r.Shared.Actions = list(found.Actions, func(a tables.SharedAction) report.Group {
		return report.Group{Name: a.Name, Members: list(a.Members, r.member)}
	})
	r.Shared.Tables, r.NotShared.Tables = []report.Table{}, []report.Apart{}
	for _, table := range found.Tables {
		r.divide(table, before.shapes)
		if table.Common {
			for _, m := range table.Members {
				before.count(before.shapes[m.Name], -1)
				// A member's default entry may stay behind, under its name.
				if rest, stays := after.shapes[m.Name]; stays && m.Name != table.Name {
					before.count(rest, 1)
				}
			}
			before.count(after.shapes[table.Name], 1)
			continue
		}
		group := report.Group{Name: table.Name, Members: list(table.Members, r.member)}
		r.Shared.Tables = append(r.Shared.Tables, report.Table{Group: group, BlocksBefore: table.Before, BlocksAfter: table.After})
	}
	for _, table := range found.Unshared {
		if table.Reason != tables.TurnedOff {
			r.NotShared.Tables = append(r.NotShared.Tables, report.Apart{Member: r.member(table.Member), Reason: string(table.Reason)})
		}
	}
}

// divide gives each member of a shared table its part of the saving.
func (r *reporter) divide(table tables.SharedTable, shapes map[string]blocks.Shape) {
	for _, m := range table.Members {
		s := r.Switches[r.names[m.Switch]]
		s.BlocksAfter -= float64(shapes[m.Name].Total()) * float64(table.Before-table.After) / float64(max(table.Before, 1))
		r.Switches[r.names[m.Switch]] = s
	}
}

func (r *reporter) addExplicit(m *mapping.Mapping) {
	r.Shared.Explicit = []report.Explicit{}
	places := map[[2]string]int{}
	for _, s := range m.Switches {
		for _, share := range s.Shares {
			key := [2]string{share.Owner, share.Name}
			if _, known := places[key]; !known {
				kind := "table"
				if share.Register {
					kind = "register"
				}
				places[key] = len(r.Shared.Explicit)
				r.Shared.Explicit = append(r.Shared.Explicit, report.Explicit{Name: share.Name, Kind: kind, Owner: share.Owner})
			}
			members := &r.Shared.Explicit[places[key]].Members
			*members = append(*members, report.Sharer{Member: report.Member{Switch: s.Name, Name: share.Object}, ReadOnly: share.ReadOnly})
		}
	}
}

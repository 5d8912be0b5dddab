package tables

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// The values of a stage's "ran" after a shared table. From firstBranch on, each
// stands for one action.
const (
	missed = iota
	ranOther
	firstBranch
)

// stop is one switch's way through a station.
type stop struct {
	*use
	station *station
	// load fills in the table's key. onHit and onMiss do what is left to do of the
	// switch's action once the table is applied.
	load, onHit, onMiss []ir.Stmt
	// values has the value of "ran" for each action that the switch branches on.
	values map[*ir.Action]int
}

// newTable declares a table for several switches, whose default action only notes
// the miss. It has the properties of like, and as yet no keys.
func (s *stage) newTable(decl ir.Decl, like *ir.Table, size int) *ir.Table {
	if s.miss == nil {
		s.miss = &ir.Action{
			Decl: ir.Decl{Name: "shared_miss", ControlPlaneName: namespace + s.Control.Name + ".shared_miss"},
			Body: []ir.Stmt{set(s.ran(), missed)},
		}
		s.Control.Actions = append(s.Control.Actions, s.miss)
	}
	table := &ir.Table{
		Decl: decl, Size: size, ConstEntries: like.ConstEntries,
		Actions: []*ir.TableAction{{Action: s.miss, Annotations: ir.Annotations{{Name: "defaultonly"}}}},
		Default: ir.ActionCall{Action: s.miss}, ConstDefault: true,
	}
	s.Control.Tables = append(s.Control.Tables, table)
	return table
}

// keepDefault makes a member run its own default action on a miss, and records its
// place. A default that can change stays in the member's table, which loses all
// else, so that the device needs no set-up writes.
func (s *stage) keepDefault(stop *stop, place Place) {
	t := stop.table
	s.result.Places[t.ControlPlaneName] = place
	note := func(action *ir.Action) []ir.Stmt {
		if stop.apply == nil || !slices.ContainsFunc(stop.apply.Cases, func(c ir.ActionCase) bool { return slices.Contains(c.Actions, action) }) {
			return nil
		}
		return []ir.Stmt{set(s.ran(), stop.values[action])}
	}
	if t.ConstDefault {
		s.gone[t] = true
		stop.onMiss = append([]ir.Stmt{&ir.CallAction{Action: t.Default.Action, Args: t.Default.Args}}, note(t.Default.Action)...)
		return
	}
	defaults, apply := ir.Table{Decl: t.Decl, Default: t.Default}, &ir.Apply{Table: t}
	for i, listed := range t.Actions {
		if listed.Annotations.Has("tableonly") && listed.Action != t.Default.Action {
			continue
		}
		defaults.Actions = append(defaults.Actions, listed)
		place.Rows.DefaultActions = append(place.Rows.DefaultActions, s.originals[t][i].renamed(listed.Action))
		if body := note(listed.Action); body != nil {
			apply.Cases = append(apply.Cases, ir.ActionCase{Actions: []*ir.Action{listed.Action}, Body: body})
		}
	}
	*t, stop.onMiss, place.Rows.Defaults = defaults, []ir.Stmt{apply}, t.ControlPlaneName
}

// resume returns the code that stands for the apply's action and branches.
func (p *stop) resume(ran ir.Expr) []ir.Stmt {
	lookup := &ir.If{At: p.apply.At, Cond: equals(ran, missed), Then: append(p.onMiss, p.apply.Miss...), Else: append(p.onHit, p.apply.Hit...)}
	branches := p.apply.Default
	for _, c := range slices.Backward(p.apply.Cases) {
		var cond ir.Expr = ir.Truth(false)
		for i, action := range c.Actions {
			if test := equals(ran, p.values[action]); i == 0 {
				cond = test
			} else {
				cond = ir.NewBinary(ir.Or, cond, test)
			}
		}
		branches = []ir.Stmt{&ir.If{At: p.apply.At, Cond: cond, Then: c.Body, Else: branches}}
	}
	return append([]ir.Stmt{lookup}, branches...)
}

// inRows reports whether a table's entries may have an action of its list.
func inRows(t *ir.Table, listed *ir.TableAction) bool {
	return !listed.Annotations.Has("defaultonly") || slices.ContainsFunc(t.Entries, func(e *ir.Entry) bool { return e.Call.Action == listed.Action })
}

func placeKey(own, shared *ir.Key) KeyPlace {
	return KeyPlace{Was: own.ControlPlaneName, Is: shared.ControlPlaneName, Key: mapping.Key{
		Kind: kindOf(own), Bits: widthOf(own), DeviceKind: kindOf(shared), DeviceBits: widthOf(shared),
	}}
}

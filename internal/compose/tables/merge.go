package tables

import (
	"fmt"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/blocks"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// rowActions returns the actions that the members' entries may have.
func rowActions(members []*use) []*ir.Action {
	var actions []*ir.Action
	seen := map[*ir.Action]bool{}
	add := func(action *ir.Action) {
		if !seen[action] {
			seen[action], actions = true, append(actions, action)
		}
	}
	for _, u := range members {
		for _, listed := range u.table.Actions {
			if inRows(u.table, listed) {
				add(listed.Action)
			}
		}
	}
	return actions
}

// shapeOf predicts the shape of the table that merge makes. Its keyless tables
// take no blocks.
func shapeOf(members []*use) blocks.Shape {
	if len(members) == 1 {
		return blocks.ShapeOf(members[0].table)
	}
	actions := rowActions(members)
	// The one more action is that of a miss.
	shape := blocks.Shape{KeyBits: tagWidth(len(members)), Exact: true, Actions: len(actions) + 1}
	for _, u := range members {
		shape.Rows += blocks.ShapeOf(u.table).Rows
	}
	for _, s := range layKeys(members).slots {
		shape.KeyBits, shape.Exact = shape.KeyBits+s.width, shape.Exact && s.kind == mapping.Exact
	}
	for _, action := range actions {
		shape.DataBits = max(shape.DataBits, blocks.DataBits(action))
	}
	return shape
}

// merged is a shared table under construction.
type merged struct {
	*stage
	table *ir.Table
	keys  keyLayout
	// branches has the value of "ran" for each action that a member branches on.
	branches map[*ir.Action]int
}

// merge makes one table of the members', in which a tag tells their rows apart.
func (s *stage) merge(members []*use) *station {
	name := fmt.Sprintf("shared_table_%d", len(s.result.Findings.Tables)+1)
	first, shape := members[0].table, shapeOf(members)
	m := merged{
		stage: s, keys: layKeys(members), branches: map[*ir.Action]int{},
		table: s.newTable(ir.Decl{Name: name, ControlPlaneName: namespace + name}, first, shape.Rows),
	}
	m.addKey(TagKey, slot{mapping.Exact, tagWidth(len(members))})
	for i, slot := range m.keys.slots {
		m.addKey(fmt.Sprintf("key_%d", i+1), slot)
	}
	actions := rowActions(members)
	for _, action := range actions {
		m.table.Actions = append(m.table.Actions, &ir.TableAction{Action: action})
	}
	s.report(m.table, members, shape, false)

	apply := &ir.Apply{Table: m.table}
	for _, u := range members {
		for _, c := range u.apply.Cases {
			for _, action := range c.Actions {
				if m.branches[action] != 0 {
					continue
				}
				if m.branches[action] = firstBranch + len(m.branches); slices.Contains(actions, action) {
					apply.Cases = append(apply.Cases, ir.ActionCase{Actions: []*ir.Action{action}, Body: []ir.Stmt{set(s.ran(), m.branches[action])}})
				}
			}
		}
	}
	station := &station{lookup: []ir.Stmt{set(s.ran(), ranOther), apply}}
	for tag, u := range members {
		m.copyEntries(tag, u.table)
		station.stops = append(station.stops, m.stop(tag, u))
	}
	return station
}

func (m merged) addKey(name string, s slot) {
	field := m.local(fmt.Sprintf("shared_%s_%d", name, s.width), ir.Bits{Width: s.width})
	m.table.Keys = append(m.table.Keys, &ir.Key{Decl: ir.Decl{ControlPlaneName: name}, Expr: field, MatchKind: string(s.kind)})
}

func (m merged) copyEntries(tag int, t *ir.Table) {
	for _, entry := range t.Entries {
		row := &ir.Entry{Pos: entry.Pos, Call: entry.Call, Priority: entry.Priority, Const: entry.Const, Sets: make([]ir.KeySet, len(m.table.Keys))}
		for i, key := range m.table.Keys {
			if kindOf(key) == mapping.Exact {
				row.Sets[i] = ir.KeySet{Kind: ir.Value, A: ir.Number(key.Expr.Type(), 0)}
			}
		}
		row.Sets[0].A = ir.Number(m.table.Keys[0].Expr.Type(), int64(tag))
		for i, place := range m.keys.places[tag] {
			row.Sets[1+place] = widenSet(entry.Sets[i], t.Keys[i], m.keys.slots[place])
		}
		if m.keys.prioritized && !prioritized(t) {
			row.Priority = impliedPriority(t, entry)
		}
		m.table.Entries = append(m.table.Entries, row)
	}
}

// stop returns how a member goes through the table, and notes its place there.
func (m merged) stop(tag int, u *use) *stop {
	t, places := u.table, m.keys.places[tag]
	place := Place{Table: m.table.ControlPlaneName, Rows: &Rows{Tag: uint32(tag), Prioritize: m.keys.prioritized && !prioritized(t)}}
	stop := &stop{use: u, values: m.branches, load: []ir.Stmt{set(m.table.Keys[0].Expr, tag)}}
	for i, field := range m.table.Keys[1:] {
		if own := slices.Index(places, i); own >= 0 {
			stop.load = append(stop.load, loadKey(field.Expr, t.Keys[own].Expr)...)
			place.Rows.Keys = append(place.Rows.Keys, placeKey(t.Keys[own], field))
			continue
		}
		if stop.load = append(stop.load, set(field.Expr, 0)); kindOf(field) == mapping.Exact {
			place.Rows.Padding = append(place.Rows.Padding, field.ControlPlaneName)
		}
	}
	for i, listed := range t.Actions {
		if inRows(t, listed) {
			place.Actions = append(place.Actions, m.originals[t][i].renamed(listed.Action))
		}
	}
	m.keepDefault(stop, place)
	return stop
}

package tables

import (
	"fmt"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/blocks"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// common is a Common in its stage.
type common struct {
	name string
	// listings has, for each member and each action of the first, the place of the
	// member's form of it in its own list, or -1.
	listings [][]int
}

// demanded returns the common tables that belong to this stage.
func (s *stage) demanded() []group {
	var groups []group
	for _, demand := range s.demands.Common {
		if s.originals[demand.Members[0].Table] == nil {
			continue
		}
		g := group{common: &common{name: demand.Name}}
		for _, sharer := range demand.Members {
			u := s.uses[sharer.Table]
			if u == nil {
				u = &use{guest: &guest{number: sharer.Switch}, table: sharer.Table}
			}
			listing := make([]int, len(sharer.Actions))
			for i, action := range sharer.Actions {
				listing[i] = slices.IndexFunc(u.table.Actions, func(listed *ir.TableAction) bool { return listed.Action == action })
			}
			u.demanded, g.members, g.common.listings = true, append(g.members, u), append(g.common.listings, listing)
		}
		groups = append(groups, g)
	}
	return groups
}

// united is a common table under construction.
type united struct {
	*stage
	table *ir.Table
	// relays has a relay for each action that the first member's entries may have,
	// at its place in that member's list.
	relays []*relay
}

// relay is an action of a common table. It only notes that it ran, and its data.
type relay struct {
	action *ir.Action
	data   []ir.Expr
}

// unite makes the table of a Common.
func (s *stage) unite(g group) *station {
	name, first := fmt.Sprintf("common_table_%d", len(s.result.Findings.Tables)+1), g.members[0].table
	c := united{stage: s, table: s.newTable(ir.Decl{Name: name, ControlPlaneName: g.common.name}, first, first.Size)}
	for i, key := range first.Keys {
		own := fmt.Sprintf("key_%d", i+1)
		field := s.local(name+"_"+own, key.Expr.Type())
		c.table.Keys = append(c.table.Keys, &ir.Key{Decl: ir.Decl{ControlPlaneName: own}, Expr: field, MatchKind: key.MatchKind})
	}
	c.relays = make([]*relay, len(first.Actions))
	relayOf := map[*ir.Action]*ir.Action{}
	for i, listed := range first.Actions {
		if inRows(first, listed) {
			c.relays[i] = c.addRelay(i, listed.Action)
			relayOf[listed.Action] = c.relays[i].action
		}
	}
	for _, entry := range first.Entries {
		row := new(*entry)
		row.Call.Action, c.table.Entries = relayOf[entry.Call.Action], append(c.table.Entries, row)
	}
	s.report(c.table, g.members, blocks.ShapeOf(c.table), true)

	station := &station{lookup: []ir.Stmt{&ir.Apply{Table: c.table}}}
	for i, u := range g.members {
		if stop := c.stop(u, g.common.listings[i], i > 0); u.apply != nil {
			station.stops = append(station.stops, stop)
		}
	}
	return station
}

func (c united) addRelay(i int, like *ir.Action) *relay {
	own := fmt.Sprintf("action_%d", i+1)
	r := &relay{action: &ir.Action{
		Decl: ir.Decl{Name: c.table.Name + "_" + own, ControlPlaneName: c.table.ControlPlaneName + "." + own},
		Body: []ir.Stmt{set(c.ran(), firstBranch+i)},
	}}
	for n, param := range like.Params {
		copied := &ir.Var{Decl: parameter(n), Type: param.Type}
		data := c.local(r.action.Name+"_"+copied.Name, param.Type)
		r.action.Params, r.data = append(r.action.Params, copied), append(r.data, data)
		r.action.Body = append(r.action.Body, assign(data, &ir.Ref{Var: copied}))
	}
	c.Control.Actions = append(c.Control.Actions, r.action)
	c.table.Actions = append(c.table.Actions, &ir.TableAction{Action: r.action})
	return r
}

// stop returns how a member goes through the table, and notes its place there.
func (c united) stop(u *use, listing []int, joined bool) *stop {
	t := u.table
	place := Place{Table: c.table.ControlPlaneName, Rows: &Rows{Common: true, Joined: joined}}
	stop := &stop{use: u, values: map[*ir.Action]int{}}
	for i, key := range t.Keys {
		stop.load = append(stop.load, loadKey(c.table.Keys[i].Expr, key.Expr)...)
		place.Rows.Keys = append(place.Rows.Keys, placeKey(key, c.table.Keys[i]))
	}
	for i, listed := range t.Actions {
		stop.values[listed.Action] = firstBranch + len(listing) + i
	}
	for i, at := range listing {
		if at < 0 || c.relays[i] == nil {
			continue
		}
		call := &ir.CallAction{Action: t.Actions[at].Action}
		for n, param := range call.Action.Params {
			call.Args = append(call.Args, convert(c.relays[i].data[n], param.Type))
		}
		stop.values[call.Action], stop.onHit = firstBranch+i, append(stop.onHit, when(c.ran(), firstBranch+i, call))
		place.Actions = append(place.Actions, c.originals[t][at].renamed(c.relays[i].action))
	}
	c.keepDefault(stop, place)
	return stop
}

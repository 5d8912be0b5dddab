package v1switch

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// wirePorts leads a guest's ports to its parser, and enters them in the port tables.
func (f *Frame) wirePorts(g *Guest, peers Peers) {
	s, roles := g.plan, f.Parser.Roles
	f.addCase("dispatch", field(roles, "kept", "switch_number"), s.Number, g.Parser.States[0])
	if len(g.putAside) > 0 {
		f.addCase("replay", field(roles, "kept", "switch_number"), s.Number, f.addState(g, "replay", g.putAside))
	}
	wire := func(port, physical uint32) {
		addEntry(f.Ingress, "device_ports", s.Number, port, "send", physical)
		addEntry(f.Egress, "virtual_ports", s.Number, physical, "use_port", port)
	}
	arrival := ir.Select(&ir.Ref{Var: roles.Standard}, "ingress_port")
	for _, port := range slices.Sorted(maps.Keys(s.Ports)) {
		wire(port, s.Ports[port])
		body := []ir.Stmt{
			set(ir.At{}, field(roles, "kept", "switch_number"), s.Number),
			set(ir.At{}, field(roles, "kept", "arrival_port"), port),
			set(ir.At{}, field(roles, "standard", "ingress_port"), port),
		}
		// What arrives here may be another switch's by the time that it is cloned.
		if len(s.Links) > 0 {
			body = append(body, set(ir.At{}, field(roles, "kept", "indirect"), 1))
		}
		state := f.addState(g, fmt.Sprintf("port_%d", port), body)
		f.addCase("arrive", arrival, s.Ports[port], state)
		if len(s.Links) == 0 {
			f.addCase("reparse", arrival, s.Ports[port], state)
		}
	}
	if s.CPUPort != nil {
		wire(*s.CPUPort, f.plan.CPUPort)
	}
	for _, port := range s.Links {
		if peer, present := peers(s, port); present {
			addEntry(f.Egress, "links", s.Number, port, "hand_over", peer.Number, peer.Port)
		} else {
			addEntry(f.Egress, "links", s.Number, port, "lose")
		}
	}
}

// addState adds a state of the composer's that leads on to the dispatch.
func (f *Frame) addState(g *Guest, name string, body []ir.Stmt) *ir.State {
	state := &ir.State{
		Decl:  ir.Decl{Name: name + "_of_" + g.space.Prefix()},
		Body:  body,
		Cases: []ir.Transition{{Next: named(f.Parser.States, "dispatch")}},
	}
	f.Parser.States = append(f.Parser.States, state)
	return state
}

// addCase adds a case to one of the frame's states, before its default.
func (f *Frame) addCase(name string, key ir.Expr, value uint32, next *ir.State) {
	state := named(f.Parser.States, name)
	state.Keys = []ir.Expr{key}
	state.Cases = slices.Insert(state.Cases, len(state.Cases)-1, ir.Transition{Sets: exactly(state.Keys, value), Next: next})
}

// addEntry adds a constant entry to one of the frame's tables, which all have a
// switch and a port as their key.
func addEntry(control v1model.Control, name string, switchNumber, port uint32, action string, args ...uint32) {
	table, call := named(control.Tables, name), ir.ActionCall{Action: named(control.Actions, action)}
	for i, arg := range args {
		call.Args = append(call.Args, ir.Number(call.Action.Params[i].Type, int64(arg)))
	}
	sets := exactly([]ir.Expr{table.Keys[0].Expr, table.Keys[1].Expr}, switchNumber, port)
	table.Entries = append(table.Entries, &ir.Entry{Sets: sets, Call: call, Const: true})
	table.ConstEntries, table.Size = true, len(table.Entries)
}

func exactly(keys []ir.Expr, values ...uint32) []ir.KeySet {
	sets := make([]ir.KeySet, len(keys))
	for i, key := range keys {
		sets[i] = ir.KeySet{Kind: ir.Value, A: number(key, values[i])}
	}
	return sets
}

// named finds a declaration of frame.p4.
func named[T interface{ Declaration() *ir.Decl }](list []T, name string) T {
	return list[slices.IndexFunc(list, func(d T) bool { return d.Declaration().Name == name })]
}

// Package v1switch is the part of composition that is v1model's own: what a
// program may do there, and the frame that runs many programs as one V1Switch.
package v1switch

import (
	_ "embed"
	"fmt"
	"maps"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/compose/tables"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// MaxPasses is how often one packet, or a line of its copies, may enter an ingress
// or be cloned in egress. It bounds resubmits, recirculations and hops over links.
const MaxPasses = 64

// The control-plane names of the frame's objects that are used at run time.
const (
	Groups          = "sublet.groups"
	IngressSessions = "sublet.ingress_sessions"
	EgressSessions  = "sublet.egress_sessions"
	Replicas        = "sublet.replicas"
	Crossings       = "sublet.crossings"
	Faults          = "sublet.faults"
	OverRate        = "sublet.over_rate"
	Rates           = "sublet.rates"
)

//go:embed frame.p4
var frameSource []byte

// Frame is a composed program under construction.
type Frame struct {
	*v1model.Switch
	// Stages are where the switches apply tables. Finish sets them.
	Stages []tables.Stage

	plan *mapping.Mapping
	// builtins are the architecture's types by name, as all switches share them.
	builtins map[string]ir.Type
	// virtual is the type that stands for standard_metadata_t in the switches. Until
	// Finish it is marked built-in, which keeps the passes from changing it.
	virtual *ir.Record
	guests  []*Guest
}

// NewFrame returns the frame for a device. Of the plan, it reads the ports, and
// each switch's number, ports, links, uses and limits.
func NewFrame(plan *mapping.Mapping) (*Frame, error) {
	bundle := source.Single("frame.p4", frameSource)
	constants := frameConstants(plan)
	for _, name := range slices.Sorted(maps.Keys(constants)) {
		bundle.Defines = append(bundle.Defines, fmt.Sprintf("%s=%d", name, constants[name]))
	}
	program, err := p4.Compile(bundle)
	if err != nil {
		return nil, fmt.Errorf("compile the frame: %w", err)
	}
	opened, err := v1model.Open(program.IR)
	if err != nil {
		return nil, fmt.Errorf("open the frame: %w", err)
	}
	f := &Frame{Switch: opened, plan: plan, builtins: map[string]ir.Type{}}
	f.virtual = f.Metadata.Field("standard").Type.(*ir.Record)
	for _, t := range isolate.NamedTypes(program.IR) {
		if decl, builtin := isolate.Named(t); builtin {
			f.builtins[decl.Name] = t
		}
	}
	f.virtual.Builtin = true
	return f, nil
}

func frameConstants(plan *mapping.Mapping) map[string]int {
	var highest, linkEnds, groups, ingressSessions, egressSessions, replicas int
	count := func(has func(mapping.Switch) bool) (n int) {
		for _, s := range plan.Switches {
			if has(s) {
				n++
			}
		}
		return n
	}
	for _, s := range plan.Switches {
		highest, linkEnds = max(highest, int(s.Number)), linkEnds+len(s.Links)
		if s.Uses.Multicast {
			groups += s.Limits.Groups
		}
		if s.Uses.IngressClones {
			ingressSessions += s.Limits.Sessions
		}
		if s.Uses.EgressClones {
			egressSessions += s.Limits.Sessions
		}
		if s.Uses.Multicast || s.Uses.IngressClones || s.Uses.EgressClones {
			replicas += s.Limits.Replicas
		}
	}
	return map[string]int{
		"CPU_PORT": int(plan.CPUPort), "INTERNAL_PORT": int(plan.InternalPort), "DROP_PORT": v1model.DropPort,
		"NORMAL": v1model.InstanceNormal, "INGRESS_CLONE": v1model.InstanceIngressClone, "EGRESS_CLONE": v1model.InstanceEgressClone,
		"MAX_PASSES": MaxPasses, "ENVELOPE_BYTES": mapping.EnvelopeBytes, "BARE_LIST": bareList,
		"SWITCH_NUMBERS": highest + 1, "LINK_ENDS": linkEnds, "GROUP_ROWS": groups, "REPLICA_ROWS": replicas,
		"INGRESS_SESSION_ROWS": ingressSessions, "EGRESS_SESSION_ROWS": egressSessions,
		"MAX_BREADTH": mapping.MaxBreadth, "MAX_GROWTH": MaxGrowth,
		"GROWING_SWITCHES":    count(func(s mapping.Switch) bool { return s.Uses.Grows }),
		"EGRESS_METERS":       count(func(s mapping.Switch) bool { return s.Uses.EgressMeters }),
		"RATED_SWITCHES":      count(func(s mapping.Switch) bool { return s.PacketRate > 0 }),
		"RATED_EGRESS_CLONES": count(func(s mapping.Switch) bool { return s.PacketRate > 0 && s.Uses.EgressClones }),
	}
}

// Peer is the other end of a link.
type Peer struct{ Number, Port uint32 }

// Peers finds the other end of a switch's link. It reports false if the switch
// there is absent.
type Peers func(s *mapping.Switch, port uint32) (Peer, bool)

// Finish joins the guests to the frame, and returns the composed program.
func (f *Frame) Finish(peers Peers) *ir.Program {
	lists := bareList
	for _, g := range f.guests {
		lists = max(lists, g.lastList)
		f.wirePorts(g, peers)
	}
	f.widenLists(lists)
	ingress := f.insert(f.Ingress, "run_switch", func(g *Guest) []ir.Stmt { return g.Ingress.Body })
	f.insert(f.Ingress, "restore_switch", func(g *Guest) []ir.Stmt { return g.restore })
	egress := f.insert(f.Egress, "run_switch", func(g *Guest) []ir.Stmt { return g.Egress.Body })
	f.Stages = []tables.Stage{{Control: f.Ingress.Control, Dispatch: ingress}, {Control: f.Egress.Control, Dispatch: egress}}
	for _, g := range f.guests {
		f.absorb(g)
	}
	f.virtual.Builtin = false
	return f.Program
}

// insert replaces the call of one of the frame's empty actions by a switch
// statement over the guests' code. It must come before their actions join the control.
func (f *Frame) insert(control v1model.Control, marker string, code func(*Guest) []ir.Stmt) *ir.Switch {
	running := field(control.Roles, "pass", "running")
	dispatch := &ir.Switch{X: running}
	for _, g := range f.guests {
		if body := code(g); len(body) > 0 {
			dispatch.Cases = append(dispatch.Cases, ir.SwitchCase{Values: []ir.Expr{number(running, g.plan.Number)}, Body: body})
		}
	}
	control.Body = replaceCall(control.Body, marker, dispatch)
	control.Actions = slices.DeleteFunc(control.Actions, func(a *ir.Action) bool { return a.Name == marker })
	return dispatch
}

func replaceCall(body []ir.Stmt, action string, with *ir.Switch) []ir.Stmt {
	return ir.Rewriter{Stmt: func(s ir.Stmt) []ir.Stmt {
		if call, ok := s.(*ir.CallAction); !ok || call.Action.Name != action {
			return []ir.Stmt{s}
		}
		if len(with.Cases) == 0 {
			return nil
		}
		return []ir.Stmt{with}
	}}.Body(body)
}

// absorb moves a guest's declarations into the frame, and with them the code of
// the controls that have no conditionals.
func (f *Frame) absorb(g *Guest) {
	f.Program.Instances = append(f.Program.Instances, g.Program.Instances...)
	if members := isolate.Errors(g.Program); len(members) > len(f.Program.Errors) {
		f.Program.Errors = members
	}
	joinScopes(&f.Parser.Scope, g.Parser.Scope)
	f.Parser.ValueSets = append(f.Parser.ValueSets, g.Parser.ValueSets...)
	f.Parser.States = append(f.Parser.States, g.Parser.States...)
	for i, from := range g.Controls() {
		to := f.Controls()[i]
		joinScopes(&to.Scope, from.Scope)
		to.Actions = append(to.Actions, from.Actions...)
		to.Tables = append(to.Tables, from.Tables...)
		if to.Roles.Standard == nil {
			to.Body = append(to.Body, from.Body...)
		}
	}
}

func joinScopes(to *ir.Scope, from ir.Scope) {
	to.Locals = append(to.Locals, from.Locals...)
	to.Instances = append(to.Instances, from.Instances...)
}

// field returns a field of the frame's metadata, as a block with those parameters sees it.
func field(params v1model.Params, path ...string) ir.Expr {
	return ir.Select(&ir.Ref{Var: params.Metadata}, path...)
}

// number returns a constant of the type of like.
func number[N int | uint32](like ir.Expr, value N) ir.Expr {
	return ir.Number(like.Type(), int64(value))
}

// set returns "place = value".
func set[N int | uint32](at ir.At, place ir.Expr, value N) ir.Stmt {
	return &ir.Assign{At: at, Dst: place, Src: number(place, value)}
}

func equals[N int | uint32](x ir.Expr, value N) ir.Expr {
	return ir.NewBinary(ir.Eq, x, number(x, value))
}

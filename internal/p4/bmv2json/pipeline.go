package bmv2json

import (
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// pipelineLifter lifts ingress or egress.
type pipelineLifter struct {
	*lifter
	vertices index[*vertex]
	profiles index[profile]
	// lifted holds the actions that tables may share.
	lifted map[node]*ir.Action
}

type profile struct {
	at       node
	instance *ir.Instance
}

func (l *lifter) pipeline(name string) *ir.Control {
	pipelines := l.root.get("pipelines")
	n := byName(pipelines)[name]
	if n == nil {
		pipelines.refuse("there is no pipeline %q, so this is no v1model program; compile it with p4c-bm2-ss", name)
	}
	control := l.beginControl(name)
	l.block.standard = l.param("standard_metadata", ir.InOut, l.standardType)
	p := &pipelineLifter{lifter: l, lifted: map[node]*ir.Action{}}
	for _, declared := range n.get("action_profiles").list() {
		instance := l.profile(declared)
		l.declaredProfiles.add(declared.get("name"), instance)
		p.profiles.add(declared.get("name"), profile{declared, instance})
		control.Instances = append(control.Instances, instance)
	}

	tables, conditionals, calls := n.get("tables").list(), n.get("conditionals").list(), n.get("action_calls").list()
	all := slices.Concat(tables, conditionals, calls)
	if len(all) > MaxNodes {
		n.refuse("the pipeline has more than the limit of %d tables and conditionals", MaxNodes)
	}
	for _, step := range all {
		p.vertices.add(step.get("name"), &vertex{at: step})
	}
	for _, table := range tables {
		p.tableVertex(p.vertices[table.name()], table)
	}
	for _, c := range conditionals {
		test := func() ir.Expr { return l.test(c.get("expression")) }
		l.branch(p.vertices[c.name()], test, p.next(c.get("true_next")), p.next(c.get("false_next")))
	}
	for _, call := range calls {
		p.callVertex(p.vertices[call.name()], call, p.next(call.get("next_node")))
	}
	control.Body = l.structure(p.next(n.get("init_table")))
	return control
}

func (p *pipelineLifter) next(name node) *vertex {
	if !name.present() {
		return nil
	}
	return p.vertices.lookup(name, "table or conditional")
}

// isHidden reports whether the control plane cannot see a table. Without a P4Info,
// those are the generated ones.
func (p *pipelineLifter) isHidden(n node) bool {
	if p.catalog.info != nil {
		return p.catalog.tables[n.name()] == nil
	}
	return isGenerated(n)
}

// isGenerated reports whether a table looks like one of those that p4c makes: for
// plain statements, and for a switch.
func isGenerated(n node) bool {
	keys := n.get("key").list()
	if len(keys) == 0 {
		return strings.HasPrefix(n.name(), "tbl_") && n.get("default_entry").get("action_const").flag()
	}
	return len(keys) == 1 && !keys[0].has("name") && n.has("entries") && strings.Contains(n.name(), "switch_")
}

// successors reads a table's next_tables.
func (p *pipelineLifter) successors(n node) (next index[*vertex], onHit bool) {
	list := n.get("next_tables")
	list.expect('{', "an object")
	next = index[*vertex]{}
	for _, name := range list.items {
		next[name.key] = p.next(name)
	}
	_, hit := next["__HIT__"]
	if _, miss := next["__MISS__"]; hit != miss {
		list.refuse("this must have both __HIT__ and __MISS__, or neither")
	}
	return next, hit
}

func (p *pipelineLifter) tableVertex(v *vertex, n node) {
	next, onHit := p.successors(n)
	after := func(action string) *vertex {
		successor, ok := next[action]
		if !ok {
			n.get("next_tables").refuse("this lacks the action %q", action)
		}
		return successor
	}
	if call := n.get("default_entry"); p.isHidden(n) && call.present() && !hasState(n) && p.directCounters[n.name()] == nil {
		// Such a table always misses.
		outcome := "__MISS__"
		if !onHit {
			outcome = p.called(call).name()
		}
		p.callVertex(v, call, after(outcome))
		return
	}
	t := p.table(n)
	apply := &ir.Apply{At: n.where(), Table: t.Table}
	if onHit {
		hit, miss := v.arm(next["__HIT__"]), v.arm(next["__MISS__"])
		v.lift = func(arms [][]ir.Stmt) {
			apply.Hit, apply.Miss = arms[hit], arms[miss]
			p.emit(apply)
		}
		return
	}
	var groups [][]*ir.Action
	for _, listed := range t.Actions {
		p.spend(n, len(groups)/hopsPerStep)
		var arm int
		if listed.Action == t.absent {
			arm = v.arm(p.next(n.get("base_default_next")))
		} else {
			arm = v.arm(after(listed.Action.Name))
		}
		if arm == len(groups) {
			groups = append(groups, nil)
		}
		groups[arm] = append(groups[arm], listed.Action)
	}
	v.lift = func(arms [][]ir.Stmt) {
		for i, body := range arms {
			if len(body) > 0 {
				apply.Cases = append(apply.Cases, ir.ActionCase{Actions: groups[i], Body: body})
			}
		}
		p.emit(apply)
	}
}

// hasState reports whether a table is more than its default action.
func hasState(n node) bool {
	return len(n.get("key").list())+len(n.get("entries").list()) > 0 || n.has("direct_meters") || n.has("action_profile")
}

func (p *pipelineLifter) called(call node) node {
	id := call.get("action_id")
	return p.actions.lookup(id, id.number(), "action")
}

// arguments reads the constants that a call gives to an action with count parameters.
func (l *lifter) arguments(call node, count int) []*term {
	list := call.get("action_data")
	if len(list.list()) != count {
		list.refuse("the action has %d parameters", count)
	}
	data := make([]*term, count)
	for i, arg := range list.items {
		l.spend(arg, 2+len(arg.text())/32)
		data[i] = constantTerm(arg, arg.hex())
	}
	return data
}

// callVertex makes v run one action. One that the program's author wrote keeps
// its name, and the statements that p4c wrapped in one stand in its place.
func (p *pipelineLifter) callVertex(v *vertex, call node, next *vertex) {
	n := p.called(call)
	data := p.arguments(call, len(n.get("runtime_data").list()))
	v.arm(next)
	v.lift = func([][]ir.Stmt) {
		if described := p.catalog.actions[n.name()]; described != nil && len(described.GetParams())+len(data) == 0 {
			action := p.sharedAction(n)
			p.publish(action)
			p.emit(&ir.CallAction{At: v.at.where(), Action: action})
			return
		}
		body := p.primitives(n.get("primitives"), data)
		p.block.body = append(p.block.body, body...)
	}
}

func (p *pipelineLifter) sharedAction(n node) *ir.Action {
	if p.lifted[n] == nil {
		p.lifted[n] = p.action(n)
	}
	return p.lifted[n]
}

package states

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/compose/finding"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// stepsPerState bounds the search for partners, so that its cost is linear in the
// number of states.
const stepsPerState = 4096

// node is a state outside every loop, or a whole loop: a strongly connected set of
// states. Only nodes of one shape merge, and the edges between nodes never close a
// cycle, so the merged parser has the switches' loops and no other.
type node struct {
	classes []*class
	before  []*node
	// user is the last member to have taken it.
	user *Member
}

// graph is the merged parser under construction.
type graph struct {
	classes []*class
	byShape map[string][]*node
	// byBody has the first few classes of each body, to explain a state by.
	byBody map[string][]*class
	edges  map[[2]*node]bool
	// models has the nodes of the first parser of each shape, for its likes to follow.
	models map[string][]*node
	prints printer
	steps  int
}

func newGraph() *graph {
	return &graph{
		byShape: map[string][]*node{}, byBody: map[string][]*class{}, edges: map[[2]*node]bool{},
		models: map[string][]*node{}, prints: printer{numbers: map[any]int{}},
	}
}

// component is what becomes a node, in one switch's parser.
type component struct {
	parts []part
	// shape is equal for components that can merge, state by state.
	shape string
	loop  bool
	// before has the places of the components that lead to it.
	before []int
}

// add merges a switch's parser into the graph, each component after those that lead to it.
func (g *graph) add(m *Member) {
	g.steps = stepsPerState * len(m.States)
	components := g.components(m)
	var whole strings.Builder
	for _, c := range components {
		fmt.Fprintln(&whole, c.shape, c.before, hasValueSet(c))
	}
	model, nodes := g.models[whole.String()], make([]*node, len(components))
	for i, c := range components {
		var before []*node
		for _, place := range c.before {
			before = append(before, nodes[place])
		}
		var obstacle finding.Reason
		switch {
		case hasValueSet(c):
			obstacle = ValueSet
		case model != nil:
			nodes[i] = model[i]
		default:
			nodes[i], obstacle = g.partner(m, c, before)
		}
		if nodes[i] == nil {
			nodes[i] = g.newNode(c, obstacle)
		}
		g.enter(nodes[i], m, c, before)
	}
	if model == nil {
		g.models[whole.String()] = nodes
	}
}

// hasValueSet reports whether a component selects by a value set. That is the
// switch's own, and a label that is one cannot name the switch too.
func hasValueSet(c component) bool {
	return slices.ContainsFunc(c.parts, func(p part) bool {
		return slices.ContainsFunc(p.state.Cases, func(t ir.Transition) bool { return t.ValueSet != nil })
	})
}

func (g *graph) newNode(c component, obstacle finding.Reason) *node {
	const kept = 8
	n := &node{}
	for _, p := range c.parts {
		added := &class{obstacle: obstacle}
		if c.loop {
			added.loop = c.shape
		}
		n.classes, g.classes = append(n.classes, added), append(g.classes, added)
		if len(g.byBody[p.body]) < kept {
			g.byBody[p.body] = append(g.byBody[p.body], added)
		}
	}
	if obstacle != ValueSet {
		g.byShape[c.shape] = append(g.byShape[c.shape], n)
	}
	return n
}

func (g *graph) enter(n *node, m *Member, c component, before []*node) {
	n.user = m
	for i, p := range c.parts {
		n.classes[i].parts = append(n.classes[i].parts, p)
	}
	for _, from := range before {
		if edge := [2]*node{from, n}; !g.edges[edge] {
			g.edges[edge], n.before = true, append(n.before, from)
		}
	}
}

// partner finds a node for a component that follows the nodes in before. It prefers
// one that needs no new edge.
func (g *graph) partner(m *Member, c component, before []*node) (found *node, obstacle finding.Reason) {
	var ancestors map[*node]bool
	for _, n := range g.byShape[c.shape] {
		if g.steps--; g.steps < 0 {
			return found, Budget
		}
		if n.user == m {
			continue
		}
		if len(before) == 1 && g.edges[[2]*node{before[0], n}] {
			return n, ""
		}
		if ancestors == nil {
			ancestors = g.ancestors(before)
		}
		if ancestors[n] {
			obstacle = Cycle
			for _, refused := range n.classes {
				refused.obstacle = Cycle
			}
		} else if found == nil {
			found = n
		}
	}
	return found, obstacle
}

// ancestors returns the nodes that are among these or lead to one.
func (g *graph) ancestors(nodes []*node) map[*node]bool {
	seen := map[*node]bool{}
	for stack := slices.Clone(nodes); len(stack) > 0; g.steps-- {
		n := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; !seen[n] {
			seen[n], stack = true, append(stack, n.before...)
		}
	}
	return seen
}

// components splits a parser, and lists each component after those that lead to it.
func (g *graph) components(m *Member) []component {
	groups := stronglyConnected(m.States)
	type position struct{ group, place int }
	positions := map[*ir.State]position{}
	for i, group := range groups {
		for j, state := range group {
			positions[state] = position{i, j}
		}
	}
	components := make([]component, len(groups))
	for i, group := range groups {
		c := &components[i]
		var shape strings.Builder
		for _, state := range group {
			p := part{m, state, g.prints.state(state)}
			var inner []int
			for _, t := range state.Cases {
				to, listed := positions[t.Next]
				if later := &components[to.group].before; listed && to.group == i {
					inner = append(inner, to.place)
				} else if listed && (len(*later) == 0 || (*later)[len(*later)-1] != i) {
					*later = append(*later, i)
				}
			}
			slices.Sort(inner)
			fmt.Fprint(&shape, p.body, slices.Compact(inner))
			c.parts, c.loop = append(c.parts, p), c.loop || len(inner) > 0
		}
		c.shape = shape.String()
	}
	return components
}

// stronglyConnected is Tarjan's algorithm. It returns the sets in topological order,
// each in the order in which the search met its states.
func stronglyConnected(states []*ir.State) [][]*ir.State {
	var groups [][]*ir.State
	var stack []*ir.State
	done := map[*ir.State]bool{ir.Accept: true, ir.Reject: true}
	depth := map[*ir.State]int{}
	var visit func(*ir.State) int
	visit = func(state *ir.State) int {
		if done[state] {
			return len(states)
		}
		if at, open := depth[state]; open {
			return at
		}
		at := len(stack)
		depth[state], stack = at, append(stack, state)
		lowest := at
		for _, c := range state.Cases {
			lowest = min(lowest, visit(c.Next))
		}
		if lowest == at {
			groups = append(groups, slices.Clone(stack[at:]))
			for _, member := range stack[at:] {
				done[member] = true
			}
			stack = stack[:at]
		}
		return lowest
	}
	for _, state := range states {
		visit(state)
	}
	slices.Reverse(groups)
	return groups
}

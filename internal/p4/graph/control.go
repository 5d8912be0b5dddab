package graph

import (
	"cmp"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// Controls draws the order in which each control applies its tables, with the
// branches that decide on one. All other code is left out.
func Controls(program *ir.Program, options Options) []byte {
	return draw(program, options, (*drawing).control)
}

// loose is an edge that still needs its head.
type loose struct {
	from  int
	lines []string
}

// flow draws one control.
type flow struct {
	*drawing
	end int
	// matters has the statements that are or hold an apply or an exit.
	matters map[ir.Stmt]bool
}

func (d *drawing) control(control *ir.Control) {
	start := d.node(", shape=oval", "start")
	f := flow{d, d.node(", shape=oval", "end"), map[ir.Stmt]bool{}}
	f.mark(control.Body)
	f.tie(f.body(control.Body, []loose{{from: start}}), f.end)
}

func (f flow) mark(body []ir.Stmt) (some bool) {
	for _, s := range body {
		switch s.(type) {
		case *ir.Apply, *ir.Exit:
			f.matters[s] = true
		}
		for _, branch := range ir.Branches(s) {
			if f.mark(*branch) {
				f.matters[s] = true
			}
		}
		some = some || f.matters[s]
	}
	return some
}

// tie ends edges at a node, and draws those from one node as one.
func (f flow) tie(edges []loose, to int) {
	slices.SortStableFunc(edges, func(a, b loose) int { return a.from - b.from })
	for len(edges) > 0 {
		from := edges[0].from
		var lines []string
		for ; len(edges) > 0 && edges[0].from == from; edges = edges[1:] {
			lines = append(lines, edges[0].lines...)
		}
		f.edge(from, to, lines...)
	}
}

func (f flow) body(body []ir.Stmt, edges []loose) []loose {
	for _, s := range body {
		if !f.matters[s] {
			continue
		}
		if _, exits := s.(*ir.Exit); exits {
			f.tie(edges, f.end)
			return nil
		}
		node, arms := f.statement(s)
		f.tie(edges, node)
		edges = nil
		if !slices.ContainsFunc(arms, func(a arm) bool { return slices.ContainsFunc(a.body, func(s ir.Stmt) bool { return f.matters[s] }) }) {
			arms = []arm{{}}
		}
		for _, a := range arms {
			edges = append(edges, f.body(a.body, []loose{{node, a.labels}})...)
		}
	}
	return edges
}

// arm is a way out of a node.
type arm struct {
	labels []string
	body   []ir.Stmt
}

func labelled(label string, body []ir.Stmt) arm { return arm{[]string{label}, body} }

// statement adds the node of a conditional, a switch or an apply.
func (f flow) statement(s ir.Stmt) (node int, arms []arm) {
	const branch = ", style=rounded, color=gray50"
	switch s := s.(type) {
	case *ir.If:
		return f.node(branch, "if "+spell(s.Cond)), []arm{labelled("true", s.Then), labelled("false", s.Else)}
	case *ir.Switch:
		for _, c := range s.Cases {
			arms = append(arms, arm{each(c.Values, spell), c.Body})
		}
		return f.node(branch, "switch "+spell(s.X)), append(arms, labelled("default", s.Default))
	case *ir.Apply:
		keys := each(s.Table.Keys, func(key *ir.Key) string { return spell(key.Expr) + ": " + key.MatchKind })
		node = f.declared(&s.Table.Decl, append([]string{cmp.Or(s.Table.ControlPlaneName, s.Table.Name)}, keys...)...)
		if len(s.Cases)+len(s.Default) == 0 {
			return node, []arm{labelled("hit", s.Hit), labelled("miss", s.Miss)}
		}
		for _, c := range s.Cases {
			arms = append(arms, arm{each(c.Actions, func(a *ir.Action) string { return a.Name }), c.Body})
		}
		arms = append(arms, labelled("default", s.Default))
	}
	return node, arms
}

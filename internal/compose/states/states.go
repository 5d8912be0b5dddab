// Package states merges the equal parser states of different switches. Two states
// are equal if their statements are; a merged state selects on the switch as well,
// where its switches go on differently.
package states

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/compose/finding"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// Member is a switch's part of a composed parser.
type Member struct {
	Number uint32
	// Prefix starts the names of its states.
	Prefix string
	// States lead only to one another, and to accept and reject.
	States []*ir.State
}

// The reasons why a state is not merged.
const (
	NoEqual   finding.Reason = "no other switch has an equal state to spare"
	Cycle     finding.Reason = "merging it would make a cycle"
	OtherLoop finding.Reason = "its equals differ in the loop that they lie on"
	ValueSet  finding.Reason = "it or its loop selects by a value set, which is the switch's own"
	Budget    finding.Reason = "it is beyond the bounds of the search"
)

// Merge changes the parser in place. In every member's states, running holds that
// member's number.
func Merge(parser *ir.Parser, running ir.Expr, members []Member) finding.List {
	if len(members) < 2 {
		return finding.List{}
	}
	g := newGraph()
	for i := range members {
		g.add(&members[i])
	}
	image := map[*ir.State]*ir.State{}
	for _, c := range g.classes {
		for _, p := range c.parts {
			image[p.state] = c.parts[0].state
		}
	}
	for _, state := range parser.States {
		for i, c := range state.Cases {
			if next := image[c.Next]; next != nil {
				state.Cases[i].Next = next
			}
		}
	}
	findings := g.findings()
	added := map[*ir.State][]*ir.State{}
	for _, c := range g.classes {
		if len(c.parts) > 1 {
			added[c.parts[0].state] = c.join(running)
		}
	}
	var states []*ir.State
	for _, state := range parser.States {
		if image[state] == nil || image[state] == state {
			states = append(append(states, state), added[state]...)
		}
	}
	parser.States = states
	return findings
}

// part is one switch's state.
type part struct {
	member *Member
	state  *ir.State
	// body is equal for equal states.
	body string
}

func (p part) use() finding.Use {
	return finding.Use{Switch: p.member.Number, Name: strings.TrimPrefix(p.state.Name, p.member.Prefix+"_")}
}

// class is the states that become one, at most one of each switch.
type class struct {
	parts []part
	name  string
	// loop is the shape of the loop that they lie on, or "".
	loop string
	// obstacle is what kept its first part from another class, or another from it.
	obstacle finding.Reason
}

func (g *graph) findings() finding.List {
	var findings finding.List
	taken := map[string]int{}
	for _, c := range g.classes {
		first := c.parts[0]
		if len(c.parts) == 1 {
			findings.Apart = append(findings.Apart, finding.Apart{Use: first.use(), Reason: g.reason(c)})
			continue
		}
		base := "shared_" + first.use().Name
		for c.name = base; taken[c.name] > 0; c.name = base + "_" + strconv.Itoa(taken[base]) {
			taken[base]++
		}
		taken[c.name]++
		shared := finding.Shared{Name: c.name}
		for _, p := range c.parts {
			shared.Uses = append(shared.Uses, p.use())
		}
		findings.Shared = append(findings.Shared, shared)
	}
	return findings
}

func (g *graph) reason(c *class) finding.Reason {
	own := c.parts[0]
	elsewhere := func(other *class) bool { return other.loop != c.loop && other.parts[0].member != own.member }
	switch {
	case c.obstacle != "":
		return c.obstacle
	case slices.ContainsFunc(g.byBody[own.body], elsewhere):
		return OtherLoop
	default:
		return NoEqual
	}
}

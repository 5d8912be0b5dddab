package tables

import (
	"cmp"
	"errors"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/partition"
)

// The bounds of the search. They keep its time linear in the number of switches,
// and limit the tests that a packet passes for its neighbours' sake.
const (
	// MaxCohort is the most switches whose tables are considered together. Those
	// that common tables tie to one another are never parted, so they may be more.
	MaxCohort = 16
	// MaxCandidates is the most tables of a cohort that are considered.
	MaxCandidates = 128
	// maxRows is the most entries of a shared table.
	maxRows = 1 << 24
)

// group is tables that are applied as one.
type group struct {
	members []*use
	// common is set if the group was demanded.
	common *common
}

// ties are disjoint sets of switches. Each leads to another of its set, but for the last.
type ties map[*guest]*guest

func (t ties) root(g *guest) *guest {
	if t[g] == nil {
		return g
	}
	t[g] = t.root(t[g])
	return t[g]
}

// tie returns the sets of switches that apply a group together.
func tie(groups []group) ties {
	t := ties{}
	for _, g := range groups {
		for _, u := range g.members {
			if a, b := t.root(g.members[0].guest), t.root(u.guest); a != b {
				t[b] = a
			}
		}
	}
	return t
}

// connected splits groups into lists that have no switch in common, and keeps their order.
func connected(groups []group) [][]group {
	var lists [][]group
	t, index := tie(groups), map[*guest]int{}
	for _, g := range groups {
		root := t.root(g.members[0].guest)
		if index[root] == 0 {
			lists = append(lists, nil)
			index[root] = len(lists)
		}
		lists[index[root]-1] = append(lists[index[root]-1], g)
	}
	return lists
}

// cohorts packs groups into lists that have no switch in common, by switch number.
func cohorts(groups []group) [][]group {
	slices.SortStableFunc(groups, func(a, b group) int { return byNumber(a.members[0].guest, b.members[0].guest) })
	var packed [][]group
	size := 0
	for _, list := range connected(groups) {
		switches := map[*guest]bool{}
		for _, g := range list {
			for _, u := range g.members {
				switches[u.guest] = true
			}
		}
		if size += len(switches); len(packed) == 0 || size > MaxCohort {
			packed, size = append(packed, nil), len(switches)
		}
		packed[len(packed)-1] = append(packed[len(packed)-1], list...)
	}
	return packed
}

func byNumber(a, b *guest) int { return cmp.Compare(a.number, b.number) }

// choose merges the single tables of a cohort, and returns the groups of several
// in an order that suits each switch. Without others, the cohort is the stage's only one.
func (s *stage) choose(cohort []group, others bool) ([]group, error) {
	var fixed []group
	var singles []*use
	for _, g := range cohort {
		if g.common != nil {
			fixed = append(fixed, g)
		} else {
			singles = append(singles, g.members[0])
		}
	}
	if _, ok := newOrder(fixed).sorted(); !ok {
		return nil, errors.New("the switches apply common tables in orders that conflict")
	}
	singles = s.candidates(singles, others)
	problem := problemOf(singles, fixed)
	chosen, exact := partition.Solve(problem)
	s.result.Findings.Exact = s.result.Findings.Exact && exact && (!others || len(singles) == 0)
	for _, items := range chosen {
		switch {
		case len(items) > 1:
			fixed = append(fixed, group{members: pick(singles, items)})
		case slices.ContainsFunc(chosen, func(other []int) bool { return problem.Saving(items, other) > 0 }):
			s.leave(singles[items[0]], Ordered)
		default:
			s.leave(singles[items[0]], NoSaving)
		}
	}
	indexes, _ := newOrder(fixed).sorted()
	return pick(fixed, indexes), nil
}

// candidates leaves out the tables that have no partner, and those beyond
// MaxCandidates. The switches take turns, so that none can crowd out another.
func (s *stage) candidates(singles []*use, others bool) []*use {
	firstOfKind, partnered := map[int]*guest{}, map[int]bool{}
	for _, u := range singles {
		firstOfKind[u.kind()] = cmp.Or(firstOfKind[u.kind()], u.guest)
		partnered[u.kind()] = partnered[u.kind()] || firstOfKind[u.kind()] != u.guest
	}
	var kept []*use
	turns, counts := map[*use]int{}, map[*guest]int{}
	for _, u := range singles {
		switch {
		case partnered[u.kind()]:
			kept, turns[u] = append(kept, u), counts[u.guest]
			counts[u.guest]++
		case others:
			s.leave(u, BeyondSearch)
		default:
			s.leave(u, NoPartner)
		}
	}
	slices.SortStableFunc(kept, func(a, b *use) int { return cmp.Compare(turns[a], turns[b]) })
	for _, u := range kept[min(len(kept), MaxCandidates):] {
		s.leave(u, BeyondSearch)
	}
	kept = kept[:min(len(kept), MaxCandidates)]
	slices.SortStableFunc(kept, func(a, b *use) int { return byNumber(a.guest, b.guest) })
	return kept
}

func problemOf(singles []*use, fixed []group) partition.Problem {
	p := partition.Problem{Cost: func(items []int) int {
		shape := shapeOf(pick(singles, items))
		if len(items) > 1 && shape.Rows > maxRows {
			return 2 * shape.Total()
		}
		return shape.Total()
	}}
	var groups []group
	for _, u := range singles {
		p.Items = append(p.Items, partition.Item{Owner: int(u.guest.number), Kind: u.kind()})
		groups = append(groups, group{members: []*use{u}})
	}
	o := newOrder(append(groups, fixed...))
	for i := range singles {
		p.Before = append(p.Before, o.reach(i)[:len(singles)])
	}
	return p
}

func pick[T any](list []T, indexes []int) []T {
	picked := make([]T, len(indexes))
	for i, index := range indexes {
		picked[i] = list[index]
	}
	return picked
}

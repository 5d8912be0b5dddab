// Package partition chooses which items to merge: it finds groups of the least
// total cost that leave the items' order free of cycles.
package partition

import "slices"

// The bounds of the exact search.
const (
	// MaxExact is the most items that it takes.
	MaxExact = 14
	// MaxSteps is the most groups that it tries.
	MaxSteps = 1 << 18
)

// Item is something to merge. The items of a group have one Kind, and each
// another Owner.
type Item struct{ Owner, Kind int }

// Problem is what to choose from.
type Problem struct {
	Items []Item
	// Before[a][b] says that item a must come before item b. It is transitive, and
	// no item comes before itself.
	Before [][]bool
	// Cost returns the cost of a group, whose items are in rising order. It must
	// not keep the list.
	Cost func(group []int) int
}

// Solve returns groups that hold each item once, in the order of their first
// items. Each group of several costs less than its items would apart. If exact is
// set, no cycle-free choice costs less.
func Solve(p Problem) (groups [][]int, exact bool) {
	groups = greedy(p)
	if len(p.Items) > MaxExact {
		return groups, false
	}
	return improve(p, groups)
}

// Saving returns what merging two groups would save if order were no matter, or
// 0 if they cannot be one group.
func (p Problem) Saving(a, b []int) int {
	if !p.compatible(a, b) {
		return 0
	}
	return p.Cost(a) + p.Cost(b) - p.Cost(union(a, b))
}

func (p Problem) compatible(a, b []int) bool {
	for _, i := range a {
		for _, j := range b {
			if p.Items[i].Kind != p.Items[j].Kind || p.Items[i].Owner == p.Items[j].Owner {
				return false
			}
		}
	}
	return true
}

func union(a, b []int) []int {
	both := slices.Concat(a, b)
	slices.Sort(both)
	return both
}

package tables

import "slices"

// order has, for each group, the groups that a switch applies after it.
type order [][]int

func newOrder(groups []group) order {
	type placed struct {
		*use
		group int
	}
	o, seen := make(order, len(groups)), map[*guest][]placed{}
	for i, g := range groups {
		for _, u := range g.members {
			for _, other := range seen[u.guest] {
				if other.before(u) {
					o[other.group] = append(o[other.group], i)
				} else if u.before(other.use) {
					o[i] = append(o[i], other.group)
				}
			}
			seen[u.guest] = append(seen[u.guest], placed{u, i})
		}
	}
	return o
}

// sorted returns the groups in order, and reports false if there is a cycle.
func (o order) sorted() ([]int, bool) {
	waits := make([]int, len(o))
	for _, later := range slices.Concat(o...) {
		waits[later]++
	}
	var sorted []int
	for i, count := range waits {
		if count == 0 {
			sorted = append(sorted, i)
		}
	}
	for i := 0; i < len(sorted); i++ {
		for _, later := range o[sorted[i]] {
			if waits[later]--; waits[later] == 0 {
				sorted = append(sorted, later)
			}
		}
	}
	return sorted, len(sorted) == len(o)
}

// reach marks the groups that come after one, by any chain of switches.
func (o order) reach(from int) []bool {
	reached := make([]bool, len(o))
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, later := range o[queue[0]] {
			if !reached[later] {
				reached[later], queue = true, append(queue, later)
			}
		}
	}
	return reached
}

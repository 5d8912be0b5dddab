package partition

import "slices"

// merger holds groups at the places of their first items. The others are nil.
type merger struct {
	Problem
	groups [][]int
	costs  []int
	before [][]bool
	// savings[b][a] is what merging the groups a < b saves.
	savings [][]int
}

// greedy merges the two groups that save most until no merge saves anything. It
// asks for a quadratic number of costs.
func greedy(p Problem) [][]int {
	m := merger{Problem: p}
	for i := range p.Items {
		m.groups, m.costs = append(m.groups, []int{i}), append(m.costs, p.Cost([]int{i}))
		m.before, m.savings = append(m.before, slices.Clone(p.Before[i])), append(m.savings, make([]int, i))
		for j := range i {
			m.price(j, i)
		}
	}
	for a, b, ok := m.best(); ok; a, b, ok = m.best() {
		m.merge(a, b)
	}
	return slices.DeleteFunc(m.groups, func(group []int) bool { return group == nil })
}

func (m *merger) price(a, b int) {
	m.savings[b][a] = 0
	if m.groups[a] != nil && m.groups[b] != nil && m.compatible(m.groups[a], m.groups[b]) {
		m.savings[b][a] = m.costs[a] + m.costs[b] - m.Cost(union(m.groups[a], m.groups[b]))
	}
}

// best returns the pair that saves most. Merging two groups makes a cycle just
// if one comes before the other.
func (m *merger) best() (a, b int, ok bool) {
	most := 0
	for j, row := range m.savings {
		for i, saving := range row {
			if saving > most && !m.before[i][j] && !m.before[j][i] {
				a, b, most = i, j, saving
			}
		}
	}
	return a, b, most > 0
}

func (m *merger) merge(a, b int) {
	m.groups[a], m.groups[b] = union(m.groups[a], m.groups[b]), nil
	m.costs[a] = m.Cost(m.groups[a])
	include(m.before[a], m.before[b])
	for i, row := range m.before {
		if row[a] || row[b] {
			row[a] = true
			include(row, m.before[a])
		}
		for _, changed := range [...]int{a, b} {
			if i != changed {
				m.price(min(i, changed), max(i, changed))
			}
		}
	}
}

func include(set, other []bool) {
	for i, in := range other {
		set[i] = set[i] || in
	}
}

package partition

import (
	"math"
	"math/bits"
)

// set has a bit for each item.
type set uint32

func setOf(items []int) set {
	var s set
	for _, item := range items {
		s |= 1 << item
	}
	return s
}

func (s set) first() int { return bits.TrailingZeros32(uint32(s)) }

func (s set) items() []int {
	var items []int
	for ; s != 0; s &= s - 1 {
		items = append(items, s.first())
	}
	return items
}

// search is a branch and bound over the group of the first item that has none.
type search struct {
	// options has, by first item, the groups that are worth having, and scores their scores.
	options [][]set
	scores  []int
	// bounds has the least score of each set of items, if order were no matter.
	bounds []int
	steps  int

	chosen, best []set
	bestScore    int
}

// order has for each item those that come after it.
type order [MaxExact]set

// score ranks groups by cost, and then by how few merges they take, so that no
// merge is made for nothing.
func score(cost, size int) int { return cost*MaxExact + size - 1 }

// improve returns the best groups, or those given if it finds no better. It
// reports whether it finished within MaxSteps.
func improve(p Problem, groups [][]int) ([][]int, bool) {
	all := set(1)<<len(p.Items) - 1
	s := search{options: make([][]set, len(p.Items)), scores: make([]int, all+1), bounds: make([]int, all+1)}
	for _, group := range groups {
		s.best, s.bestScore = append(s.best, setOf(group)), s.bestScore+score(p.Cost(group), len(group))
	}
	s.survey(p, all)
	var after order
	for a, row := range p.Before {
		for b, before := range row {
			if before {
				after[a] |= 1 << b
			}
		}
	}
	s.choose(all, 0, after)
	groups = nil
	for _, group := range s.best {
		groups = append(groups, group.items())
	}
	return groups, s.steps <= MaxSteps
}

// survey fills in the options and the bounds, smaller sets first.
func (s *search) survey(p Problem, all set) {
	allowed := make([]bool, all+1)
	allowed[0] = true
	for group := set(1); group <= all; group++ {
		first := group.first()
		s.bounds[group] = math.MaxInt
		for _, option := range s.options[first] {
			if option&^group == 0 {
				s.bounds[group] = min(s.bounds[group], s.scores[option]+s.bounds[group&^option])
			}
		}
		if !allowed[group&(group-1)] {
			continue
		}
		items := group.items()
		if allowed[group] = p.compatible(items[:1], items[1:]); !allowed[group] {
			continue
		}
		// Splitting a group makes no cycle, so one that a split beats is never needed.
		if s.scores[group] = score(p.Cost(items), len(items)); s.scores[group] < s.bounds[group] {
			s.bounds[group], s.options[first] = s.scores[group], append(s.options[first], group)
		}
	}
}

func (s *search) choose(rest set, score int, after order) {
	if rest == 0 {
		s.best, s.bestScore = append([]set(nil), s.chosen...), score
		return
	}
	for _, option := range s.options[rest.first()] {
		if option&^rest != 0 || score+s.scores[option]+s.bounds[rest&^option] >= s.bestScore {
			continue
		}
		if s.steps++; s.steps > MaxSteps {
			return
		}
		if merged, ok := after.merge(option); ok {
			s.chosen = append(s.chosen, option)
			s.choose(rest&^option, score+s.scores[option], merged)
			s.chosen = s.chosen[:len(s.chosen)-1]
		}
	}
}

// merge returns the order once a group is one, and reports false if it has a cycle.
func (o order) merge(group set) (order, bool) {
	var later set
	for rest := group; rest != 0; rest &= rest - 1 {
		later |= o[rest.first()]
	}
	for i := range o {
		if o[i]&group != 0 {
			o[i] |= group | later
		} else if group>>i&1 != 0 {
			o[i] = later
		}
	}
	return o, later&group == 0
}

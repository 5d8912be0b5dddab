package table

import (
	"cmp"
	"slices"
)

// span is the handles from first up to but without end. Weights are as large as
// a controller likes, so handles are never listed one by one.
type span struct{ first, end uint64 }

// handles numbers the members of a profile as BMv2 does: each gets the lowest
// number that is free, and one more for each unit of weight beyond its first.
// The numbers decide which member a hash picks.
type handles struct {
	// free is sorted, has no two spans that touch, and lies below next.
	free []span
	next uint64
}

// take appends count handles to held.
func (h *handles) take(held []span, count uint64) []span {
	for count > 0 && len(h.free) > 0 {
		gap := &h.free[0]
		taken := min(count, gap.end-gap.first)
		held, count = extend(held, span{gap.first, gap.first + taken}), count-taken
		if gap.first += taken; gap.first == gap.end {
			h.free = h.free[1:]
		}
	}
	if count > 0 {
		held = extend(held, span{h.next, h.next + count})
		h.next += count
	}
	return held
}

func extend(spans []span, s span) []span {
	if last := len(spans) - 1; last >= 0 && spans[last].end == s.first {
		spans[last].end = s.end
		return spans
	}
	return append(spans, s)
}

func (h *handles) release(s span) {
	from, _ := slices.BinarySearchFunc(h.free, s.first, func(gap span, first uint64) int { return cmp.Compare(gap.first, first) })
	to := from
	if from > 0 && h.free[from-1].end == s.first {
		from--
		s.first = h.free[from].first
	}
	if to < len(h.free) && h.free[to].first == s.end {
		s.end = h.free[to].end
		to++
	}
	h.free = slices.Replace(h.free, from, to, s)
}

// resize returns held with exactly count handles. The last taken go first.
func (h *handles) resize(held []span, count uint64) []span {
	kept, rest, missing := cut(held, count)
	for _, s := range rest {
		h.release(s)
	}
	return h.take(kept, missing)
}

// cut splits spans after count handles, and says how many too few they have.
func cut(spans []span, count uint64) (head, tail []span, missing uint64) {
	for _, s := range spans {
		middle := s.first + min(count, s.end-s.first)
		if count -= middle - s.first; s.first < middle {
			head = append(head, span{s.first, middle})
		}
		if middle < s.end {
			tail = append(tail, span{middle, s.end})
		}
	}
	return head, tail, count
}

package lookup_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/lookup"
)

// rule is an entry with a ternary field and a range, in a model that is a plain list.
type rule struct {
	value, mask, low, high uint64
	priority               int64
}

// Values have four bits, which lie at the top of their field so that wide fields use their last word.
const valueBits = 4

func spread(field lookup.Field, value uint64, ones bool) []uint64 {
	words := make([]uint64, bitvec.Len(field.Width))
	bitvec.ShiftLeft(words, []uint64{value}, field.Width-valueBits)
	if ones {
		bitvec.Fill(words, 0, field.Width-valueBits)
	}
	return words
}

func (r rule) pattern(layout lookup.Layout) lookup.Pattern {
	p, first, second := layout.NewPattern(), layout.Fields[0], layout.Fields[1]
	p.Ternary(first, spread(first, r.value, false), spread(first, r.mask, false))
	p.Range(second, spread(second, r.low, false), spread(second, r.high, true))
	return p
}

func randomRule(random *rand.Rand) rule {
	r := rule{mask: random.Uint64N(4) * 5, low: random.Uint64N(4) * 3, priority: random.Int64N(3)}
	r.value, r.high = random.Uint64N(16)&r.mask, r.low+random.Uint64N(3)*3
	return r
}

func keyOf(layout lookup.Layout, values ...uint64) []uint64 {
	key := make([]uint64, layout.Words)
	for i, field := range layout.Fields {
		bitvec.Deposit(key[field.Word:], field.Shift, field.Width, spread(field, values[i], false))
	}
	return key
}

// best returns the oldest of the matching rules with the largest priority.
func best(rules []rule, a, b uint64) (found *rule) {
	for i, r := range rules {
		if a&r.mask == r.value && r.low <= b && b <= r.high && (found == nil || r.priority > found.priority) {
			found = &rules[i]
		}
	}
	return found
}

func TestLookupAgreesWithAListThroughInsertsAndDeletes(t *testing.T) {
	for _, widths := range [][]int{{4, 4}, {48, 32}, {128, 9}, {7, 130}, {64, 64}} {
		random, layout := rand.New(rand.NewPCG(3, 4)), lookup.NewLayout(widths)
		var classifier lookup.Classifier[rule]
		var rules []rule
		for step := range 6000 {
			r := randomRule(random)
			// The list grows and drains in turns, so that groups come and go.
			if step/300%2 == 1 && len(rules) > 0 {
				r = rules[random.IntN(len(rules))]
			}
			at := slices.Index(rules, r)
			switch place := classifier.Insert(r.pattern(layout), r.priority); {
			case (place == nil) != (at >= 0):
				t.Fatalf("%v: inserting %+v gave %v, and the list has it at %d", widths, r, place, at)
			case place != nil:
				*place, rules = r, append(rules, r)
			default:
				if deleted := classifier.Delete(r.pattern(layout), r.priority); deleted == nil || *deleted != r {
					t.Fatalf("%v: deleting %+v gave %v", widths, r, deleted)
				}
				rules = slices.Delete(rules, at, at+1)
			}
			a, b := random.Uint64N(16), random.Uint64N(16)
			got, want := classifier.Lookup(keyOf(layout, a, b)), best(rules, a, b)
			if (got == nil) != (want == nil) || got != nil && *got != *want {
				t.Fatalf("%v: (%d, %d) finds %+v, want %+v", widths, a, b, got, want)
			}
		}
	}
}

func TestJoinPairsExactlyTheSharedPatterns(t *testing.T) {
	for _, widths := range [][]int{{4, 4}, {128, 9}} {
		random, layout := rand.New(rand.NewPCG(5, 6)), lookup.NewLayout(widths)
		var sides [2]lookup.Classifier[rule]
		holders := map[rule]int{}
		for i := range 800 {
			r := randomRule(random)
			if place := sides[i%2].Insert(r.pattern(layout), r.priority); place != nil {
				*place = r
				holders[r]++
			}
		}
		sides[0].Join(&sides[1], func(mine, theirs *rule) {
			if *mine != *theirs {
				t.Errorf("paired %+v with %+v", *mine, *theirs)
			}
			holders[*mine]--
		})
		for r, left := range holders {
			if left != 1 {
				t.Errorf("%+v was paired wrongly: its holders less its pairings are %d", r, left)
			}
		}
	}
}

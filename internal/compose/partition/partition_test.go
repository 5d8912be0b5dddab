package partition_test

import (
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose/partition"
)

// instance returns items of a few owners, each with a random partial order of its
// own. A group costs its sizes rounded up, and a surcharge that follows no rule.
func instance(r *rand.Rand, count int) partition.Problem {
	var p partition.Problem
	var sizes []int
	owners, salt := 2+r.IntN(3), byte(r.IntN(256))
	for range count {
		p.Items, sizes = append(p.Items, partition.Item{Owner: r.IntN(owners), Kind: r.IntN(8) / 7}), append(sizes, 1+r.IntN(14))
		p.Before = append(p.Before, make([]bool, count))
	}
	rank := r.Perm(count)
	for a := range count {
		for b := range count {
			p.Before[a][b] = rank[a] < rank[b] && p.Items[a].Owner == p.Items[b].Owner && r.IntN(5) > 0
		}
	}
	closeOrder(p.Before)
	p.Cost = func(group []int) int {
		size, hash := 0, fnv.New32a()
		for _, item := range group {
			size += sizes[item]
			_, _ = hash.Write([]byte{salt, byte(item)})
		}
		return 2*((size+9)/10) + int(hash.Sum32()>>8%2)
	}
	return p
}

func closeOrder(before [][]bool) {
	for via := range before {
		for a := range before {
			for b := range before {
				before[a][b] = before[a][b] || before[a][via] && before[via][b]
			}
		}
	}
}

// price returns the cost of groups, or MaxInt if they break a rule.
func price(p partition.Problem, groups [][]int) int {
	total, before := 0, make([][]bool, len(groups))
	for g, group := range groups {
		total, before[g] = total+p.Cost(group), make([]bool, len(groups))
		for _, a := range group {
			for h, other := range groups {
				for _, b := range other {
					if g == h && a != b && (p.Items[a].Owner == p.Items[b].Owner || p.Items[a].Kind != p.Items[b].Kind) {
						return math.MaxInt
					}
					before[g][h] = before[g][h] || p.Before[a][b]
				}
			}
		}
	}
	closeOrder(before)
	for g := range groups {
		if before[g][g] {
			return math.MaxInt
		}
	}
	return total
}

// bruteForce prices every way to place the items from next on.
func bruteForce(p partition.Problem, groups [][]int, next int) int {
	if next == len(p.Items) {
		return price(p, groups)
	}
	best := bruteForce(p, append(slices.Clone(groups), []int{next}), next+1)
	for g := range groups {
		with := slices.Clone(groups)
		with[g] = append(slices.Clone(with[g]), next)
		best = min(best, bruteForce(p, with, next+1))
	}
	return best
}

func checkGroups(t *testing.T, p partition.Problem, groups [][]int) {
	t.Helper()
	items := slices.Sorted(slices.Values(slices.Concat(groups...)))
	if len(items) != len(p.Items) || len(slices.Compact(items)) != len(p.Items) || price(p, groups) == math.MaxInt {
		t.Fatalf("%v does not hold each item once, or breaks a rule", groups)
	}
	for _, group := range groups {
		apart := 0
		for _, item := range group {
			apart += p.Cost([]int{item})
		}
		if len(group) > 1 && p.Cost(group) >= apart {
			t.Fatalf("group %v saves nothing", group)
		}
	}
}

func TestSmallInstancesCostWhatBruteForceFinds(t *testing.T) {
	orderMattered := 0
	for seed := range uint64(400) {
		p := instance(rand.New(rand.NewPCG(seed, 1)), int(seed%9))
		groups, exact := partition.Solve(p)
		checkGroups(t, p, groups)
		want := bruteForce(p, nil, 0)
		if got := price(p, groups); got != want || !exact {
			t.Fatalf("seed %d: %v costs %d (exact: %t), and brute force finds %d", seed, groups, got, exact, want)
		}
		for _, row := range p.Before {
			clear(row)
		}
		if free, _ := partition.Solve(p); price(p, free) < want {
			orderMattered++
		}
	}
	if orderMattered < 20 {
		t.Errorf("order changed the best cost of only %d instances, too few to test it", orderMattered)
	}
}

func TestLargeInstancesAreCycleFreeAndSayThatTheyAreNotExact(t *testing.T) {
	for seed := range uint64(40) {
		p := instance(rand.New(rand.NewPCG(seed, 2)), partition.MaxExact+int(seed))
		groups, exact := partition.Solve(p)
		checkGroups(t, p, groups)
		if exact != (seed == 0) || len(groups) == len(p.Items) {
			t.Errorf("%d items: %d groups, exact: %t", len(p.Items), len(groups), exact)
		}
	}
}

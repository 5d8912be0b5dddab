package conformance

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
)

// Company is a way to give programs neighbours.
type Company string

// The companies.
const (
	Pair  Company = "pair"
	Twins Company = "twins"
	Eight Company = "eight"
)

// seed decides who meets whom.
const seed = 1

// Composition is one device of the plan.
type Composition struct {
	Company Company
	// Index tells it from the others of its company.
	Index int
	// Programs has the name of each switch's program.
	Programs []string
	Sharing  bool
}

// Name returns a name such as "eight-3-on".
func (c Composition) Name() string { return fmt.Sprintf("%s-%d-%s", c.Company, c.Index, c.Mode()) }

// Mode returns "on" or "off", for Sharing.
func (c Composition) Mode() string {
	if c.Sharing {
		return "on"
	}
	return "off"
}

// Plan puts each program beside one other, beside itself and in a group of eight,
// each with sharing on and off. The companies are interleaved, so that any start
// of the plan is a sample of all of it.
func Plan(programs []string) []Composition {
	var twins [][]string
	for _, alone := range Groups(programs, 1, len(programs)) {
		twins = append(twins, slices.Repeat(alone, 2))
	}
	var plan []Composition
	add := func(company Company, groups [][]string) {
		for i, group := range groups {
			plan = append(plan, Composition{company, i, group, true}, Composition{company, i, group, false})
		}
	}
	add(Eight, Groups(programs, 8, (len(programs)+7)/8))
	add(Pair, Groups(programs, 2, (len(programs)+1)/2))
	add(Twins, twins)
	slices.SortStableFunc(plan, func(a, b Composition) int { return cmp.Compare(a.Index, b.Index) })
	return plan
}

// Groups deals count groups of a size from the shuffled programs. No program is
// dealt twice before all have been dealt.
func Groups(programs []string, size, count int) [][]string {
	random := rand.New(rand.NewPCG(seed, uint64(size)))
	var deck []string
	for len(deck) < size*count {
		for _, i := range random.Perm(len(programs)) {
			deck = append(deck, programs[i])
		}
	}
	return slices.Collect(slices.Chunk(deck[:size*count], size))
}

package table

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/resource"
)

// Profile is an action profile or selector.
type Profile struct {
	tables []*Table

	// mu covers the fields below, and all members and groups.
	mu      *sync.RWMutex
	members map[MemberID]*member
	groups  map[GroupID]*group
	handles handles
}

type member struct {
	// calls has the member's action for each of the profile's tables.
	calls []Bound
	// uses counts entries and groups.
	uses int
	// handles are as many as the member's largest weight, and at least one.
	handles []span
	// weights counts the groups that give the member each weight.
	weights map[uint64]int
}

type group struct {
	shares []share
	// places is empty in the group of a one-shot entry.
	places []place
	uses   int
}

// place is a member's weight in a group.
type place struct {
	member *member
	weight uint64
}

// share gives a member the hashes from the previous share's end up to its own.
type share struct {
	member *member
	end    uint64
}

// WeightedMember is a member's place in a group. A Weight of 0 counts as 1.
type WeightedMember struct {
	Member MemberID
	Weight int
}

// NewProfile returns an empty profile that changes under mu.
func NewProfile(mu *sync.RWMutex) *Profile {
	return &Profile{mu: mu, members: map[MemberID]*member{}, groups: map[GroupID]*group{}}
}

func appendShare(shares []share, m *member, weight uint64) []share {
	end := weight
	if len(shares) > 0 {
		end += shares[len(shares)-1].end
	}
	return append(shares, share{m, end})
}

// choose returns the member for a hash, or nil if the group is empty.
func (g *group) choose(hash uint64) *member {
	if len(g.shares) == 0 {
		return nil
	}
	point := hash % g.shares[len(g.shares)-1].end
	at, _ := slices.BinarySearchFunc(g.shares, point+1, func(s share, end uint64) int { return cmp.Compare(s.end, end) })
	return g.shares[at].member
}

// fill gives a group its members, which take the handles that they lack in their
// order, before any that are no longer needed become free.
func (p *Profile) fill(g *group, places []place) {
	type run struct {
		span
		member *member
	}
	var runs []run
	for _, at := range places {
		m := at.member
		m.uses++
		m.weights[at.weight]++
		p.fitHandles(m)
		spans, _, _ := cut(m.handles, at.weight)
		for _, s := range spans {
			runs = append(runs, run{s, m})
		}
	}
	for _, at := range g.places {
		m := at.member
		m.uses--
		if m.weights[at.weight]--; m.weights[at.weight] == 0 {
			delete(m.weights, at.weight)
		}
		p.fitHandles(m)
	}
	slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(a.first, b.first) })
	g.places, g.shares = places, nil
	for _, r := range runs {
		g.shares = appendShare(g.shares, r.member, r.end-r.first)
	}
}

func (p *Profile) fitHandles(m *member) {
	count := uint64(1)
	for weight := range m.weights {
		count = max(count, weight)
	}
	m.handles = p.handles.resize(m.handles, count)
}

func (p *Profile) member(id MemberID) (*member, error) {
	if m, ok := p.members[id]; ok {
		return m, nil
	}
	return nil, fmt.Errorf("member %d was %w", id, resource.ErrNotFound)
}

func (p *Profile) group(id GroupID) (*group, error) {
	if g, ok := p.groups[id]; ok {
		return g, nil
	}
	return nil, fmt.Errorf("group %d was %w", id, resource.ErrNotFound)
}

// bind needs one table that can run the call. In the others, it does nothing.
func (p *Profile) bind(call Call) ([]Bound, error) {
	calls, runnable := make([]Bound, len(p.tables)), false
	refusal := fmt.Errorf("%w member: no table uses the profile", resource.ErrInvalid)
	for i, t := range p.tables {
		var err error
		if calls[i], err = t.bind(call); err != nil {
			refusal = err
		} else {
			runnable = true
		}
	}
	if !runnable {
		return nil, refusal
	}
	return calls, nil
}

func (p *Profile) oneShot(set ActionSet) (*group, error) {
	g := &group{}
	for _, element := range set {
		calls, err := p.bind(element.Call)
		if err != nil {
			return nil, err
		}
		g.shares = appendShare(g.shares, &member{calls: calls}, uint64(max(element.Weight, 1)))
	}
	return g, nil
}

// SetMember makes or changes a member.
func (p *Profile) SetMember(id MemberID, call Call) error {
	calls, err := p.bind(call)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.members[id] == nil {
		p.members[id] = &member{handles: p.handles.take(nil, 1), weights: map[uint64]int{}}
	}
	p.members[id].calls = calls
	return nil
}

// DeleteMember removes a member that no entry or group uses.
func (p *Profile) DeleteMember(id MemberID) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	m, err := p.member(id)
	if err != nil {
		return err
	}
	if m.uses > 0 {
		return fmt.Errorf("member %d is %w", id, resource.ErrInUse)
	}
	p.handles.resize(m.handles, 0)
	delete(p.members, id)
	return nil
}

// SetGroup makes or changes a group.
func (p *Profile) SetGroup(id GroupID, members []WeightedMember) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	var places []place
	byID := func(a, b WeightedMember) int { return cmp.Compare(a.Member, b.Member) }
	for _, listed := range slices.SortedFunc(slices.Values(members), byID) {
		m, err := p.member(listed.Member)
		if err != nil {
			return err
		}
		places = append(places, place{m, uint64(max(listed.Weight, 1))})
	}
	if p.groups[id] == nil {
		p.groups[id] = &group{}
	}
	p.fill(p.groups[id], places)
	return nil
}

// DeleteGroup removes a group that no entry uses.
func (p *Profile) DeleteGroup(id GroupID) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	g, err := p.group(id)
	if err != nil {
		return err
	}
	if g.uses > 0 {
		return fmt.Errorf("group %d is %w", id, resource.ErrInUse)
	}
	p.fill(g, nil)
	delete(p.groups, id)
	return nil
}

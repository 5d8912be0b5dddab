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
	made    uint64
}

type member struct {
	// calls has the member's action for each of the profile's tables.
	calls []Bound
	// uses counts entries and groups.
	uses int
	// age orders the members of a group, as their handles do on BMv2.
	age uint64
}

type group struct {
	shares []share
	uses   int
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

func appendShare(shares []share, m *member, weight int) []share {
	end := uint64(max(weight, 1))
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

// reshare replaces the group's shares, and keeps count of who uses members.
func (g *group) reshare(shares []share) {
	for _, s := range g.shares {
		s.member.uses--
	}
	g.shares = shares
	for _, s := range g.shares {
		s.member.uses++
	}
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
		g.shares = appendShare(g.shares, &member{calls: calls}, element.Weight)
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
		p.made++
		p.members[id] = &member{age: p.made}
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
	delete(p.members, id)
	return nil
}

// SetGroup makes or changes a group.
func (p *Profile) SetGroup(id GroupID, members []WeightedMember) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, m := range members {
		if _, err := p.member(m.Member); err != nil {
			return err
		}
	}
	byAge := func(a, b WeightedMember) int { return cmp.Compare(p.members[a.Member].age, p.members[b.Member].age) }
	var shares []share
	for _, m := range slices.SortedStableFunc(slices.Values(members), byAge) {
		shares = appendShare(shares, p.members[m.Member], m.Weight)
	}
	if p.groups[id] == nil {
		p.groups[id] = &group{}
	}
	p.groups[id].reshare(shares)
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
	g.reshare(nil)
	delete(p.groups, id)
	return nil
}

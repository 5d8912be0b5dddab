package explicit

import (
	"fmt"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// Sharer is a switch, which may or may not have claims.
type Sharer struct {
	Name, Tenant string
	Program      *ir.Program
}

// Grant lets the switches of one tenant join a share that another owns.
type Grant struct {
	From, To, Share string
	Access          Access
}

// Share is one table or register with all that use it.
type Share struct {
	// Members has the owner first.
	Members []*Member
}

// Owner returns the member that owns the share.
func (s *Share) Owner() *Member { return s.Members[0] }

// Member is a switch's part in a share.
type Member struct {
	Claim
	// Switch is the switch's place among those that Resolve was given.
	Switch int

	sharer Sharer
	// actions has, for each action that an entry may have, its place in the table's list.
	actions []int
}

// ReadOnly reports whether the member may not change what is shared.
func (m *Member) ReadOnly() bool { return !m.Owns && m.Access == Read }

// Fault is why a switch cannot share as it asks. It shows nothing of another tenant.
type Fault struct {
	// Switch is the switch's place among those that Resolve was given.
	Switch int
	Err    source.Diagnostics
}

// Resolve finds the shares of one device's switches. Where two switches conflict,
// the fault is that of the later. The shares are of use only if there is no fault.
func Resolve(switches []Sharer, grants []Grant) ([]*Share, []Fault) {
	r := &resolver{grants: grants, owned: map[shareName]*Share{}, faults: make([]source.Diagnostics, len(switches))}
	members := make([][]*Member, len(switches))
	for i, s := range switches {
		var claims []Claim
		claims, r.faults[i] = readClaims(s.Program)
		for _, claim := range claims {
			members[i] = append(members[i], &Member{Claim: claim, Switch: i, sharer: s})
		}
	}
	for _, m := range slices.Concat(members...) {
		if m.Owns {
			r.own(m)
		}
	}
	order := precedence{}
	for i, own := range members {
		shares := map[*ir.Table]*Share{}
		for _, m := range own {
			if share := r.join(m); share != nil && m.table != nil {
				shares[m.table] = share
			}
		}
		if len(shares) > 1 && len(r.faults[i]) == 0 {
			order, r.faults[i] = order.with(switches[i].Program, shares)
		}
	}
	var faults []Fault
	for i, diagnostics := range r.faults {
		if len(diagnostics) > 0 {
			faults = append(faults, Fault{i, diagnostics})
		}
	}
	return r.shares, faults
}

// shareName is a name within the owning tenant. Other tenants have the same names to themselves.
type shareName struct{ tenant, name string }

type resolver struct {
	grants []Grant
	owned  map[shareName]*Share
	shares []*Share
	faults []source.Diagnostics
}

func (r *resolver) fail(m *Member, format string, args ...any) {
	r.faults[m.Switch].Add(m.Pos, "share %q %s", m.Name, fmt.Sprintf(format, args...))
}

func (r *resolver) own(m *Member) {
	name := shareName{m.sharer.Tenant, m.Name}
	if other := r.owned[name]; other != nil {
		r.fail(m, "has two owners: switch %s owns it too; give false as the second argument in all programs but one", other.Owner().sharer.Name)
		return
	}
	if m.table != nil {
		m.actions = entryActions(m.table)
	}
	r.owned[name] = &Share{Members: []*Member{m}}
	r.shares = append(r.shares, r.owned[name])
}

// join returns the share that a member is in, or nil if it is refused.
func (r *resolver) join(m *Member) *Share {
	share, granted := r.owned[shareName{m.sharer.Tenant, m.Name}], ReadWrite
	for _, grant := range r.grants {
		offered := r.owned[shareName{grant.From, grant.Share}]
		if grant.To != m.sharer.Tenant || grant.Share != m.Name || offered == nil || offered == share {
			continue
		}
		if share != nil {
			r.fail(m, "has two owners, one of them in a tenant that grants it to this one; rename one share, or withdraw the grant")
			return nil
		}
		share, granted = offered, grant.Access
	}
	switch {
	case m.Owns && share.Owner() == m:
		return share
	case m.Owns:
	case share == nil:
		r.fail(m, "has no owner on this device: one of the tenant's switches there must use it with true as the second argument, or another tenant must grant it")
	case m.Access > share.Owner().Access:
		r.fail(m, `is asked for with "RW", and its owner allows only "R"`)
	case m.Access > granted:
		r.fail(m, `is asked for with "RW", and is granted to this tenant only with "R"`)
	default:
		if misfit := m.fit(share.Owner()); misfit != nil {
			r.fail(m, "does not fit its owner's: %s", misfit.tell(m, share.Owner()))
			return nil
		}
		share.Members = append(share.Members, m)
		return share
	}
	return nil
}

package owner

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/translate/sharer"
)

var errHolderFailed = status.Error(codes.FailedPrecondition, "the switch that owns it has failed; its operator can see why")

// joinShares fills in what each switch of a loaded generation has joined. The entries
// of a share are in the state and the journal of its holder, the switch that owns it.
func (g *generation) joinShares() (err error) {
	for _, placed := range g.mapping.Switches {
		if g.byName[placed.Name] == nil {
			return fmt.Errorf("the generation lacks switch %s of its mapping", placed.Name)
		}
	}
	schemaOf := func(name string) *p4rt.Schema { return g.byName[name].schema }
	g.joined = map[*tenantSwitch]sharer.Views{}
	for i, placed := range g.mapping.Switches {
		if t := g.byName[placed.Name]; t.schema != nil {
			if g.joined[t], err = sharer.Join(g.mapping, &g.mapping.Switches[i], schemaOf); err != nil {
				return err
			}
		}
	}
	return nil
}

// involved returns the switches whose states a switch's requests may reach, itself
// included, in the order in which their turns are taken.
func (g *generation) involved(t *tenantSwitch) []*tenantSwitch {
	all := []*tenantSwitch{t}
	for _, view := range g.joined[t] {
		all = append(all, g.byName[view.Owner])
	}
	slices.SortFunc(all, func(a, b *tenantSwitch) int { return cmp.Compare(a.epoch, b.epoch) })
	return slices.Compact(all)
}

// readShared returns what a valid filter selects of the tables and registers that a switch has joined.
func (t *tenantSwitch) readShared(ctx context.Context, g *generation, filter *p4v1.Entity) ([]*p4v1.Entity, error) {
	return g.joined[t].Read(filter, func(owner string, filter *p4v1.Entity) ([]*p4v1.Entity, error) {
		holder := g.byName[owner]
		if !g.serves(holder) {
			return nil, errHolderFailed
		}
		entities, err := holder.read(ctx, g, filter)
		if err != nil {
			return nil, concealed(err)
		}
		return entities, nil
	})
}

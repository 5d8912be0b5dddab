// Package sharer puts a switch's requests for a table or register that another
// switch owns into that owner's terms, and the answers back into its own. The
// entries are kept once, by the owner.
package sharer

import (
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

// View is a switch's view of a table or register that another switch owns.
type View struct {
	mapping.Share
	there, again renumbering
}

// Views are all that one switch has joined.
type Views []*View

// Join returns the views of a switch of m. The function gives a switch's schema by
// its name. An owner may have none, and its views then convey nothing that it could take.
func Join(m *mapping.Mapping, s *mapping.Switch, schemaOf func(name string) *p4rt.Schema) (Views, error) {
	var views Views
	for _, share := range s.Shares {
		if share.Owner == s.Name {
			continue
		}
		var owned []mapping.Share
		if owner := m.Switch(share.Owner); owner != nil {
			owned = owner.Shares
		}
		i := slices.IndexFunc(owned, func(other mapping.Share) bool { return other.Name == share.Name })
		if i < 0 {
			return nil, fmt.Errorf("the mapping lacks the owner of share %q of switch %s", share.Name, s.Name)
		}
		own, held := numberingOf(schemaOf(s.Name), share), numbering{}
		if schema := schemaOf(share.Owner); schema != nil {
			held = numberingOf(schema, owned[i])
		}
		views = append(views, &View{share, renumbering{own, held}, renumbering{held, own}})
	}
	return views, nil
}

// Of returns the view that holds one of the switch's entities, or nil if the switch
// itself does. A default entry is always the switch's own.
func (views Views) Of(entity *p4v1.Entity) *View {
	for _, v := range views {
		if id, isKind := v.objectOf(entity); isKind && id == v.there.from.object {
			return v
		}
	}
	return nil
}

// objectOf returns the ID that an entity names, if it is of the kind that the view holds.
func (v *View) objectOf(entity *p4v1.Entity) (id uint32, isKind bool) {
	if v.Register {
		return entity.GetRegisterEntry().GetRegisterId(), entity.GetRegisterEntry() != nil
	}
	entry := entity.GetTableEntry()
	return entry.GetTableId(), entry != nil && !entry.GetIsDefaultAction()
}

// Read returns what a filter that is valid for the switch selects of its views.
// The function answers a filter with what the owner of that name itself holds.
func (views Views) Read(filter *p4v1.Entity, read func(owner string, filter *p4v1.Entity) ([]*p4v1.Entity, error)) ([]*p4v1.Entity, error) {
	var found []*p4v1.Entity
	for _, v := range views {
		if id, isKind := v.objectOf(filter); !isKind || id != 0 && id != v.there.from.object {
			continue
		}
		conveyed := v.there.entity(filter)
		if entry := conveyed.GetTableEntry(); entry != nil {
			// A read of all tables may ask for ages, which a shared table does not have.
			entry.TimeSinceLastHit = nil
		}
		entities, err := read(v.Owner, conveyed)
		if err != nil {
			return nil, err
		}
		for _, entity := range entities {
			found = append(found, v.again.entity(entity))
		}
	}
	return found, nil
}

// Convey checks an update in the terms of the switch with that state, and returns it in the owner's.
func (v *View) Convey(state *p4rt.State, update *p4v1.Update) (*p4v1.Update, error) {
	if v.ReadOnly {
		return nil, status.Errorf(codes.PermissionDenied, `%q is shared with "R", so this switch may only read it`, v.Object)
	}
	// The switch's own table stays empty, so all that it can miss is the entry.
	if change, err := state.Apply(update); err == nil {
		state.Undo(change)
	} else if status.Code(err) != codes.NotFound {
		return nil, err
	}
	return &p4v1.Update{Type: update.GetType(), Entity: v.there.entity(update.GetEntity())}, nil
}

// Reword keeps the code of the owner's refusal and replaces its text, which is in
// the owner's terms. What is not shared, a nil v, keeps its error.
func (v *View) Reword(err error) error {
	if v == nil || err == nil {
		return err
	}
	switch code := status.Code(err); code {
	case codes.AlreadyExists:
		return status.Errorf(code, "the entry already exists in %q", v.Object)
	case codes.NotFound:
		return status.Errorf(code, "the entry does not exist in %q", v.Object)
	case codes.ResourceExhausted:
		return status.Errorf(code, "table %q is full", v.Object)
	case codes.PermissionDenied:
		return status.Errorf(code, "the owner's program has made these entries of table %q const", v.Object)
	default:
		return status.Errorf(code, "the owner's form of %q does not take it", v.Object)
	}
}

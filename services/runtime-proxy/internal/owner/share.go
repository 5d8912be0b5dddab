package owner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

// joined is a switch's view of a table or register that another switch owns. The
// entries are kept once, in the holder's state and journal and in its terms, so
// the switch's requests are put into those terms and the answers back into its own.
type joined struct {
	mapping.Share
	holder *tenantSwitch
	// id is the object's ID in the switch's P4Info.
	id           uint32
	there, again renumbering
}

var errHolderFailed = status.Error(codes.FailedPrecondition, "the switch that owns it has failed; its operator can see why")

// joinShares fills in what each switch of a loaded generation has joined.
func (g *generation) joinShares() error {
	g.joined = map[*tenantSwitch][]*joined{}
	for _, placed := range g.mapping.Switches {
		t := g.byName[placed.Name]
		for _, share := range placed.Shares {
			if share.Owner == placed.Name || t == nil || t.schema == nil {
				continue
			}
			j, err := g.join(t, share)
			if err != nil {
				return fmt.Errorf("share %q of switch %s: %w", share.Name, t.name, err)
			}
			g.joined[t] = append(g.joined[t], j)
		}
	}
	return nil
}

func (g *generation) join(t *tenantSwitch, share mapping.Share) (*joined, error) {
	j, placed := &joined{Share: share, holder: g.byName[share.Owner]}, g.mapping.Switch(share.Owner)
	if j.holder == nil || placed == nil {
		return nil, errors.New("the generation lacks its owner")
	}
	own := numberingOf(t.schema, share)
	j.id = own.object
	i := slices.IndexFunc(placed.Shares, func(s mapping.Share) bool { return s.Name == share.Name })
	if i < 0 {
		return nil, errors.New("its owner does not have it")
	}
	// A damaged holder is not served, so nothing is ever put into its terms.
	if j.holder.damage == nil {
		held := numberingOf(j.holder.schema, placed.Shares[i])
		j.there, j.again = renumbering{own, held}, renumbering{held, own}
	}
	return j, nil
}

// involved returns the switches whose states a switch's requests may reach, itself
// included, in the order in which their turns are taken.
func (g *generation) involved(t *tenantSwitch) []*tenantSwitch {
	all := []*tenantSwitch{t}
	for _, j := range g.joined[t] {
		all = append(all, j.holder)
	}
	slices.SortFunc(all, func(a, b *tenantSwitch) int { return cmp.Compare(a.epoch, b.epoch) })
	return slices.Compact(all)
}

// shareOf returns the share that holds one of a switch's entities, or nil if the
// switch itself does. A default entry is always the switch's own.
func (g *generation) shareOf(t *tenantSwitch, entity *p4v1.Entity) *joined {
	for _, j := range g.joined[t] {
		entry := entity.GetTableEntry()
		if j.Register && entity.GetRegisterEntry().GetRegisterId() == j.id || !j.Register && entry.GetTableId() == j.id && !entry.GetIsDefaultAction() {
			return j
		}
	}
	return nil
}

// convey checks an update in the terms of the switch with that state, and returns it in the holder's.
func (j *joined) convey(state *p4rt.State, update *p4v1.Update) (*p4v1.Update, error) {
	// The switch's own table stays empty, so all that it can miss is the entry.
	if change, err := state.Apply(update); err == nil {
		state.Undo(change)
	} else if status.Code(err) != codes.NotFound {
		return nil, err
	}
	return &p4v1.Update{Type: update.GetType(), Entity: j.there.entity(update.GetEntity())}, nil
}

// reword keeps the code of the holder's refusal and replaces its text, which is in
// the holder's terms. What is not shared, a nil j, keeps its error.
func (j *joined) reword(err error) error {
	if j == nil || err == nil {
		return err
	}
	switch code := status.Code(err); code {
	case codes.AlreadyExists, codes.NotFound:
		return err
	case codes.ResourceExhausted:
		return status.Errorf(code, "table %q is full", j.Object)
	case codes.PermissionDenied:
		return status.Errorf(code, "the owner's program has made these entries of table %q const", j.Object)
	default:
		return status.Errorf(code, "the owner's form of %q does not take it", j.Object)
	}
}

// read answers a filter that is valid for the switch, and selects the share.
func (j *joined) read(ctx context.Context, g *generation, filter *p4v1.Entity) ([]*p4v1.Entity, error) {
	if !g.serves(j.holder) {
		return nil, errHolderFailed
	}
	filter = j.there.entity(filter)
	if entry := filter.GetTableEntry(); entry != nil {
		// A read of all tables may ask for ages, which a shared table does not have.
		entry.TimeSinceLastHit = nil
	}
	entities, err := j.holder.read(ctx, g, filter)
	if err != nil {
		return nil, concealed(err)
	}
	for i, entity := range entities {
		entities[i] = j.again.entity(entity)
	}
	return entities, nil
}

// readShared returns what a valid filter selects of the tables and registers that a switch has joined.
func (t *tenantSwitch) readShared(ctx context.Context, g *generation, filter *p4v1.Entity) ([]*p4v1.Entity, error) {
	var found []*p4v1.Entity
	for _, j := range g.joined[t] {
		entry, cell := filter.GetTableEntry(), filter.GetRegisterEntry()
		id, isKind := entry.GetTableId(), entry != nil && !entry.GetIsDefaultAction()
		if j.Register {
			id, isKind = cell.GetRegisterId(), cell != nil
		}
		if isKind && (id == 0 || id == j.id) {
			entities, err := j.read(ctx, g, filter)
			if err != nil {
				return nil, err
			}
			found = append(found, entities...)
		}
	}
	return found, nil
}

// numbering is one switch's IDs for a share. The lists of two sharers pair by position.
type numbering struct {
	object  uint32
	fields  []uint32
	actions []uint32
	params  map[uint32][]uint32
}

func numberingOf(schema *p4rt.Schema, share mapping.Share) numbering {
	ids := func(fields []p4rt.Field) (list []uint32) {
		for _, field := range fields {
			list = append(list, field.ID)
		}
		return list
	}
	n := numbering{params: map[uint32][]uint32{}}
	if share.Register {
		n.object = schema.Registers.Named(share.Object).GetPreamble().GetId()
	} else if table := schema.Tables.Named(share.Object); table != nil {
		n.object, n.fields = table.GetPreamble().GetId(), ids(table.Fields)
	}
	for _, name := range share.Actions {
		var id uint32
		if action := schema.Actions.Named(name); action != nil {
			id = action.GetPreamble().GetId()
			n.params[id] = ids(action.Fields)
		}
		n.actions = append(n.actions, id)
	}
	return n
}

// renumbering puts a share's entities from one switch's terms into another's.
type renumbering struct{ from, to numbering }

// entity returns a copy in the other terms. An ID that has no counterpart names nothing there.
func (r renumbering) entity(entity *p4v1.Entity) *p4v1.Entity {
	entity = proto.CloneOf(entity)
	if cell := entity.GetRegisterEntry(); cell != nil {
		cell.RegisterId = r.to.object
		return entity
	}
	entry := entity.GetTableEntry()
	entry.TableId = r.to.object
	for _, match := range entry.GetMatch() {
		match.FieldId = counterpart(match.GetFieldId(), r.from.fields, r.to.fields)
	}
	// In a filter, action 0 stands for all.
	if action := entry.GetAction().GetAction(); action.GetActionId() != 0 {
		from := action.GetActionId()
		action.ActionId = counterpart(from, r.from.actions, r.to.actions)
		for _, param := range action.GetParams() {
			param.ParamId = counterpart(param.GetParamId(), r.from.params[from], r.to.params[action.GetActionId()])
		}
	}
	return entity
}

func counterpart(id uint32, from, to []uint32) uint32 {
	if i := slices.Index(from, id); i >= 0 && i < len(to) {
		return to[i]
	}
	return ^uint32(0)
}

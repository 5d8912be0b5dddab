package sharer

import (
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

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

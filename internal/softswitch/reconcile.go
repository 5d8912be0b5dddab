package softswitch

import (
	"cmp"
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// reconcile commits next with the state that the switch has. The state of an
// object that next lacks is dropped; any other that does not fit is an error,
// and nothing changes. The caller holds control.
func (s *Switch) reconcile(next *pipeline) error {
	if next.committed {
		return status.Error(codes.Aborted, "another request has committed the saved config")
	}
	if from := s.target(); from != nil && from != next {
		for _, update := range from.state.Updates() {
			if err := next.adopt(from.schema, update); err != nil {
				return status.Errorf(codes.InvalidArgument, "the new program cannot keep %.200s: %s", p4rt.Key(update.GetEntity()), status.Convert(err).Message())
			}
		}
	}
	s.commit(next, true)
	return nil
}

// adopt writes an update that is in the terms of another schema.
func (p *pipeline) adopt(from *p4rt.Schema, update *p4v1.Update) error {
	update = proto.CloneOf(update)
	r := &renamer{from: from, to: p.schema}
	if !r.entity(update.GetEntity()) {
		return nil
	}
	if r.err != nil {
		return r.err
	}
	err := p.write(update)
	// One of the old program's own entries need not be one of the new program's.
	if status.Code(err) == codes.NotFound && update.GetType() == p4v1.Update_DELETE {
		return nil
	}
	return err
}

// renamer changes the IDs in a message to those of the objects that have the
// same names in another schema.
type renamer struct {
	from, to *p4rt.Schema
	err      error
}

// rename changes an object's ID and returns both objects, if the name exists.
func rename[T p4rt.Object](from, to p4rt.Index[T], id *uint32) (old, renamed T, ok bool) {
	old = from.ByID(*id)
	if renamed = to.Named(nameOf(old)); renamed == *new(T) {
		return old, renamed, false
	}
	*id = renamed.GetPreamble().GetId()
	return old, renamed, true
}

// entity reports whether the entity's object still exists.
func (r *renamer) entity(entity *p4v1.Entity) (exists bool) {
	switch e := entity.GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		exists = r.entry(e.TableEntry)
	case *p4v1.Entity_DirectMeterEntry:
		exists = r.entry(e.DirectMeterEntry.GetTableEntry())
	case *p4v1.Entity_ActionProfileMember:
		_, _, exists = rename(r.from.Profiles, r.to.Profiles, &e.ActionProfileMember.ActionProfileId)
		r.action(e.ActionProfileMember.GetAction())
	case *p4v1.Entity_ActionProfileGroup:
		_, _, exists = rename(r.from.Profiles, r.to.Profiles, &e.ActionProfileGroup.ActionProfileId)
	case *p4v1.Entity_MeterEntry:
		_, _, exists = rename(r.from.Meters, r.to.Meters, &e.MeterEntry.MeterId)
	case *p4v1.Entity_DigestEntry:
		_, _, exists = rename(r.from.Digests, r.to.Digests, &e.DigestEntry.DigestId)
	case *p4v1.Entity_ValueSetEntry:
		exists = r.valueSet(e.ValueSetEntry)
	default:
		exists = true
	}
	return exists
}

func (r *renamer) entry(entry *p4v1.TableEntry) bool {
	old, renamed, ok := rename(r.from.Tables, r.to.Tables, &entry.TableId)
	if !ok {
		return false
	}
	for _, match := range entry.GetMatch() {
		r.field(old.Fields, renamed.Fields, &match.FieldId)
	}
	r.action(entry.GetAction().GetAction())
	for _, element := range entry.GetAction().GetActionProfileActionSet().GetActionProfileActions() {
		r.action(element.GetAction())
	}
	return true
}

func (r *renamer) valueSet(entry *p4v1.ValueSetEntry) bool {
	old, renamed, ok := rename(r.from.ValueSets, r.to.ValueSets, &entry.ValueSetId)
	if !ok {
		return false
	}
	for _, member := range entry.GetMembers() {
		for _, match := range member.GetMatch() {
			r.field(old.Fields, renamed.Fields, &match.FieldId)
		}
	}
	return true
}

func (r *renamer) action(action *p4v1.Action) {
	if action == nil {
		return
	}
	old, renamed, ok := rename(r.from.Actions, r.to.Actions, &action.ActionId)
	if !ok {
		r.err = cmp.Or(r.err, fmt.Errorf("it has no action %q", nameOf(old)))
		return
	}
	for _, param := range action.GetParams() {
		r.field(old.Fields, renamed.Fields, &param.ParamId)
	}
}

func (r *renamer) field(from, to []p4rt.Field, id *uint32) {
	name := from[slices.IndexFunc(from, func(f p4rt.Field) bool { return f.ID == *id })].Name
	if i := slices.IndexFunc(to, func(f p4rt.Field) bool { return f.Name == name }); i >= 0 {
		*id = to[i].ID
	} else {
		r.err = cmp.Or(r.err, fmt.Errorf("it has no field %q", name))
	}
}

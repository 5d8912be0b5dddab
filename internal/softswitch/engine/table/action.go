package table

import (
	"fmt"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/resource"
)

// Action is what an entry does: a Call, a MemberID, a GroupID or an ActionSet.
type Action interface{ isAction() }

// Call is an action by its control-plane name, with its data in the order of its parameters.
type Call struct {
	Name string
	Args [][]byte
}

// MemberID is a member of a table's profile.
type MemberID uint32

// GroupID is a group of a table's profile.
type GroupID uint32

// ActionSet is a group that belongs to one entry: P4Runtime's one-shot form.
type ActionSet []WeightedCall

// WeightedCall is an element of an ActionSet. A Weight of 0 counts as 1.
type WeightedCall struct {
	Call   Call
	Weight int
}

func (Call) isAction()      {}
func (MemberID) isAction()  {}
func (GroupID) isAction()   {}
func (ActionSet) isAction() {}

func (t *Table) bind(call Call) (Bound, error) {
	index, ok := t.actions[call.Name]
	if !ok {
		return Bound{Action: NoAction}, fmt.Errorf("%w action: the table cannot run %q", resource.ErrInvalid, call.Name)
	}
	data, err := resource.Encode(call.Args, t.spec.Actions[index].Widths)
	if err != nil {
		return Bound{Action: NoAction}, fmt.Errorf("action %q: %w", call.Name, err)
	}
	return Bound{Action: index, Data: data}, nil
}

func (t *Table) resolve(action Action) (b behaviour, err error) {
	profile := t.spec.Profile
	if _, direct := action.(Call); !direct && profile == nil {
		return b, fmt.Errorf("%w action: the table has no action profile, so an entry names its action itself", resource.ErrInvalid)
	}
	switch action := action.(type) {
	case Call:
		b.call, err = t.bind(action)
	case MemberID:
		b.member, err = profile.member(action)
	case GroupID:
		b.group, err = profile.group(action)
	case ActionSet:
		b.group, err = profile.oneShot(action)
	default:
		err = fmt.Errorf("%w entry: it has no action", resource.ErrInvalid)
	}
	return b, err
}

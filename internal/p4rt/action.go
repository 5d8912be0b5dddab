package p4rt

import (
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// canonicalCall checks an action for an entry of t, or for its default entry,
// and returns it with canonical values in the order of its parameters (section 9.1.2).
func (s *Schema) canonicalCall(t *Table, given *p4v1.Action, isDefault bool) (*p4v1.Action, error) {
	if given == nil {
		return nil, invalid("no action is given")
	}
	i := slices.IndexFunc(t.GetActionRefs(), func(ref *p4configv1.ActionRef) bool { return ref.GetId() == given.GetActionId() })
	if i < 0 {
		return nil, invalid("table %q has no action with ID %d", nameOf(t), given.GetActionId())
	}
	action := s.Actions.ByID(given.GetActionId())
	switch scope := t.GetActionRefs()[i].GetScope(); {
	case isDefault && scope == p4configv1.ActionRef_TABLE_ONLY:
		return nil, status.Errorf(codes.PermissionDenied, "%q cannot be the default action", nameOf(action))
	case !isDefault && scope == p4configv1.ActionRef_DEFAULT_ONLY:
		return nil, status.Errorf(codes.PermissionDenied, "%q can only be the default action", nameOf(action))
	}
	params := make([]*p4v1.Action_Param, len(action.Fields))
	for _, param := range given.GetParams() {
		i := position(action.Fields, param.GetParamId())
		if i < 0 {
			return nil, invalid("action %q has no parameter with ID %d", nameOf(action), param.GetParamId())
		}
		if params[i] != nil {
			return nil, invalid("parameter %q is given twice", action.Fields[i].Name)
		}
		value, err := action.Fields[i].value(param.GetValue())
		if err != nil {
			return nil, err
		}
		params[i] = &p4v1.Action_Param{ParamId: param.GetParamId(), Value: value}
	}
	if i := slices.Index(params, nil); i >= 0 {
		return nil, invalid("parameter %q of action %q is missing", action.Fields[i].Name, nameOf(action))
	}
	return &p4v1.Action{ActionId: given.GetActionId(), Params: params}, nil
}

// canonicalAction checks the form of an entry's action. What it refers to is
// for the State to check.
func (s *Schema) canonicalAction(t *Table, given *p4v1.TableAction, isDefault bool) (*p4v1.TableAction, error) {
	if given.GetType() == nil {
		return nil, invalid("no action is given")
	}
	if t.Profile == nil {
		if given.GetAction() == nil {
			return nil, invalid("table %q has no action profile", nameOf(t))
		}
		call, err := s.canonicalCall(t, given.GetAction(), isDefault)
		return direct(call), err
	}
	switch kind := given.GetType().(type) {
	case *p4v1.TableAction_ActionProfileMemberId:
		return &p4v1.TableAction{Type: &p4v1.TableAction_ActionProfileMemberId{ActionProfileMemberId: kind.ActionProfileMemberId}}, nil
	case *p4v1.TableAction_ActionProfileGroupId:
		return &p4v1.TableAction{Type: &p4v1.TableAction_ActionProfileGroupId{ActionProfileGroupId: kind.ActionProfileGroupId}}, t.Profile.checkSelector()
	case *p4v1.TableAction_ActionProfileActionSet:
		set, err := s.canonicalActionSet(t, kind.ActionProfileActionSet)
		return &p4v1.TableAction{Type: &p4v1.TableAction_ActionProfileActionSet{ActionProfileActionSet: set}}, err
	default:
		return nil, invalid("table %q takes its actions from profile %q", nameOf(t), nameOf(t.Profile))
	}
}

// canonicalActionSet checks the one-shot form of a group (section 9.2.3).
func (s *Schema) canonicalActionSet(t *Table, given *p4v1.ActionProfileActionSet) (*p4v1.ActionProfileActionSet, error) {
	if err := t.Profile.checkSelector(); err != nil {
		return nil, err
	}
	set, size := &p4v1.ActionProfileActionSet{}, int64(0)
	for _, element := range given.GetActionProfileActions() {
		call, err := s.canonicalCall(t, element.GetAction(), false)
		if err != nil {
			return nil, err
		}
		share, err := t.Profile.share(element.GetWeight())
		if err != nil {
			return nil, err
		}
		size += share
		canonical := &p4v1.ActionProfileAction{Action: call, Weight: element.GetWeight()}
		switch watch := element.GetWatchKind().(type) {
		case *p4v1.ActionProfileAction_Watch:
			copied := *watch
			canonical.WatchKind, err = &copied, checkPort(uint32(watch.Watch)) //nolint:staticcheck // Old clients still send it.
		case *p4v1.ActionProfileAction_WatchPort:
			port := &p4v1.ActionProfileAction_WatchPort{}
			port.WatchPort, err = canonicalWatchPort(watch.WatchPort)
			canonical.WatchKind = port
		}
		if err != nil {
			return nil, err
		}
		set.ActionProfileActions = append(set.ActionProfileActions, canonical)
	}
	if limit := t.Profile.groupLimit(); size > limit {
		return nil, invalid("the action set has size %d, and %q allows %d", size, nameOf(t.Profile), limit)
	}
	return set, nil
}

// maxGroupSize bounds a group whose selector states no bound.
const maxGroupSize = 1 << 16

func (p *Profile) groupLimit() int64 {
	if p.GetMaxGroupSize() > 0 {
		return int64(p.GetMaxGroupSize())
	}
	return maxGroupSize
}

func (p *Profile) checkSelector() error {
	if !p.GetWithSelector() {
		return invalid("action profile %q has no selector, so it has no groups", nameOf(p))
	}
	return nil
}

// share checks a member's weight, and returns what it adds to its group's size.
func (p *Profile) share(weight int32) (int64, error) {
	limit := int32(maxGroupSize)
	if declared := p.GetSumOfMembers().GetMaxMemberWeight(); declared > 0 {
		limit = declared
	}
	switch {
	case weight < 1 || weight > limit:
		return 0, invalid("a weight is from 1 to %d, not %d", limit, weight)
	case p.GetSumOfMembers() != nil:
		return 1, nil
	}
	return int64(weight), nil
}

// canonicalWatchPort keeps an empty port, which says that none is watched.
func canonicalWatchPort(port []byte) ([]byte, error) {
	if len(port) == 0 {
		return []byte{}, nil
	}
	return portField.value(port)
}

// Watcher is a member of a group or of an action set.
type Watcher interface {
	GetWatch() int32
	GetWatchPort() []byte
}

// WatchedPort returns the port that a checked member depends on, if any. In the
// old form, which is a number, 0 stands for none.
func WatchedPort(member Watcher) (port uint32, ok bool) {
	if port := member.GetWatchPort(); len(port) > 0 {
		return uint32(number(port).Uint64()), true
	}
	return uint32(member.GetWatch()), member.GetWatch() != 0
}

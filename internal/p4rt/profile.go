package p4rt

import (
	"cmp"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func memberEntity(member *p4v1.ActionProfileMember) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_ActionProfileMember{ActionProfileMember: member}}
}

func groupEntity(group *p4v1.ActionProfileGroup) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_ActionProfileGroup{ActionProfileGroup: group}}
}

// writeMember follows section 9.2.1.
func (s *State) writeMember(op p4v1.Update_Type, given *p4v1.ActionProfileMember) (*Change, error) {
	p, err := s.schema.Profiles.find(given.GetActionProfileId())
	if err != nil {
		return nil, err
	}
	if given.GetMemberId() == 0 {
		return nil, invalid("a member's ID cannot be 0")
	}
	member := &p4v1.ActionProfileMember{ActionProfileId: idOf(p), MemberId: given.GetMemberId()}
	entity := memberEntity(member)
	if op == p4v1.Update_DELETE {
		return s.deleteUnused(entity, "member")
	}
	if len(p.Tables) == 0 {
		return nil, invalid("no table uses action profile %q, so it has no actions", nameOf(p))
	}
	for _, t := range p.Tables {
		if member.Action, err = s.schema.canonicalCall(t, given.GetAction(), false); err != nil {
			return nil, err
		}
	}
	if err := s.checkProfileWrite(op, p, entity, "member"); err != nil {
		return nil, err
	}
	return s.commit(op, entity, entity), nil
}

// writeGroup follows section 9.2.2.
func (s *State) writeGroup(op p4v1.Update_Type, given *p4v1.ActionProfileGroup) (*Change, error) {
	p, err := s.schema.Profiles.find(given.GetActionProfileId())
	if err != nil {
		return nil, err
	}
	if err := p.checkSelector(); err != nil {
		return nil, err
	}
	if given.GetGroupId() == 0 {
		return nil, invalid("a group's ID cannot be 0")
	}
	group := &p4v1.ActionProfileGroup{ActionProfileId: idOf(p), GroupId: given.GetGroupId()}
	entity := groupEntity(group)
	if op == p4v1.Update_DELETE {
		return s.deleteUnused(entity, "group")
	}
	if err := cmp.Or(p.fillGroup(group, given), s.checkProfileWrite(op, p, entity, "group")); err != nil {
		return nil, err
	}
	if old := s.get(entity).GetActionProfileGroup(); old != nil && old.GetMaxSize() != group.MaxSize {
		return nil, invalid("max_size cannot change from %d", old.GetMaxSize())
	}
	for _, member := range group.Members {
		if err := s.checkMember(p, member.GetMemberId()); err != nil {
			return nil, err
		}
	}
	return s.commit(op, entity, entity), nil
}

// fillGroup checks the form of a group's members and size, and adds them to
// group. A max_size of 0 stands for the selector's own bound.
func (p *Profile) fillGroup(group, given *p4v1.ActionProfileGroup) error {
	group.MaxSize = given.GetMaxSize()
	limit := cmp.Or(int64(group.MaxSize), p.groupLimit())
	switch {
	case limit < 0 || p.GetMaxGroupSize() > 0 && limit > p.groupLimit():
		return invalid("max_size is from 0 to %d, not %d", p.groupLimit(), limit)
	case limit > p.groupLimit():
		return status.Errorf(codes.ResourceExhausted, "max_size is at most %d", p.groupLimit())
	}
	size, seen := int64(0), map[uint32]bool{}
	for _, member := range given.GetMembers() {
		if seen[member.GetMemberId()] {
			return invalid("member %d is listed twice", member.GetMemberId())
		}
		seen[member.GetMemberId()] = true
		share, err := p.share(member.GetWeight())
		if err != nil {
			return err
		}
		size += share
		canonical, err := canonicalGroupMember(member)
		if err != nil {
			return err
		}
		group.Members = append(group.Members, canonical)
	}
	if size > limit {
		return status.Errorf(codes.ResourceExhausted, "the group has size %d, and may have %d", size, limit)
	}
	return nil
}

func canonicalGroupMember(given *p4v1.ActionProfileGroup_Member) (member *p4v1.ActionProfileGroup_Member, err error) {
	member = &p4v1.ActionProfileGroup_Member{MemberId: given.GetMemberId(), Weight: given.GetWeight()}
	switch watch := given.GetWatchKind().(type) {
	case *p4v1.ActionProfileGroup_Member_Watch:
		copied := *watch
		member.WatchKind, err = &copied, checkPort(uint32(watch.Watch)) //nolint:staticcheck // Old clients still send it.
	case *p4v1.ActionProfileGroup_Member_WatchPort:
		port := &p4v1.ActionProfileGroup_Member_WatchPort{}
		port.WatchPort, err = canonicalWatchPort(watch.WatchPort)
		member.WatchKind = port
	}
	return member, err
}

var errMixedStyles = invalid("a selector is programmed with action sets or with members, not both")

// checkProfileWrite checks the insert or change of a member or group. A profile
// holds as many members as its size says, and as many groups.
func (s *State) checkProfileWrite(op p4v1.Update_Type, p *Profile, entity *p4v1.Entity, what string) error {
	if s.oneShots[idOf(p)] > 0 {
		return errMixedStyles
	}
	return cmp.Or(
		checkPresence(op, s.get(entity) != nil, what),
		s.checkRoom(op, shelfOf(entity), cmp.Or(p.GetSize(), defaultTableSize), "action profile", nameOf(p)),
	)
}

func (s *State) deleteUnused(entity *p4v1.Entity, what string) (*Change, error) {
	if err := checkPresence(p4v1.Update_DELETE, s.get(entity) != nil, what); err != nil {
		return nil, err
	}
	if s.references[Key(entity)] > 0 {
		return nil, status.Errorf(codes.FailedPrecondition, "the %s is still in use", what)
	}
	return s.commit(p4v1.Update_DELETE, entity, nil), nil
}

func (s *State) checkMember(p *Profile, id uint32) error {
	if s.shelves[shelf{members, idOf(p)}][memberKey(idOf(p), id)] == nil {
		return status.Errorf(codes.NotFound, "member %d does not exist", id)
	}
	return nil
}

// checkAction checks that what an entry's action refers to exists.
func (s *State) checkAction(t *Table, action *p4v1.TableAction) error {
	profile := t.GetImplementationId()
	switch kind := action.GetType().(type) {
	case *p4v1.TableAction_ActionProfileActionSet:
		if len(s.shelves[shelf{members, profile}])+len(s.shelves[shelf{groups, profile}]) > 0 {
			return errMixedStyles
		}
	case *p4v1.TableAction_ActionProfileMemberId:
		return s.checkMember(t.Profile, kind.ActionProfileMemberId)
	case *p4v1.TableAction_ActionProfileGroupId:
		if s.shelves[shelf{groups, profile}][groupKey(profile, kind.ActionProfileGroupId)] == nil {
			return status.Errorf(codes.NotFound, "group %d does not exist", kind.ActionProfileGroupId)
		}
	}
	return nil
}

// countReferences adds delta to the count of all that an entity refers to.
func (s *State) countReferences(entity *p4v1.Entity, delta int) {
	count := func(key string) {
		if s.references[key] += delta; s.references[key] == 0 {
			delete(s.references, key)
		}
	}
	group := entity.GetActionProfileGroup()
	for _, member := range group.GetMembers() {
		count(memberKey(group.GetActionProfileId(), member.GetMemberId()))
	}
	entry := entity.GetTableEntry()
	if entry == nil {
		return
	}
	profile := s.schema.Tables.ByID(entry.GetTableId()).GetImplementationId()
	switch kind := entry.GetAction().GetType().(type) {
	case *p4v1.TableAction_ActionProfileMemberId:
		count(memberKey(profile, kind.ActionProfileMemberId))
	case *p4v1.TableAction_ActionProfileGroupId:
		count(groupKey(profile, kind.ActionProfileGroupId))
	case *p4v1.TableAction_ActionProfileActionSet:
		s.oneShots[profile] += delta
	}
}

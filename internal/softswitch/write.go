package softswitch

import (
	"cmp"
	"context"
	"errors"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// Write implements P4Runtime. It applies a batch's updates in their order.
func (s *Switch) Write(_ context.Context, request *p4v1.WriteRequest) (*p4v1.WriteResponse, error) {
	s.control.Lock()
	defer s.control.Unlock()
	if err := s.authorize(request); err != nil {
		return nil, err
	}
	p := s.target()
	if p == nil {
		return nil, p4rt.ErrNoPipeline
	}
	if err := p4rt.CheckWrite(request); err != nil {
		return nil, err
	}
	outcomes := make([]error, len(request.GetUpdates()))
	for i, update := range request.GetUpdates() {
		outcomes[i] = p.write(update)
	}
	if err := p4rt.BatchError(outcomes); err != nil {
		return nil, err
	}
	return &p4v1.WriteResponse{}, nil
}

// write applies an update to the state and to the engine, or to neither.
func (p *pipeline) write(update *p4v1.Update) error {
	change, err := p.state.Apply(update)
	if err != nil {
		return err
	}
	if err := p.install(change); err != nil {
		p.state.Undo(change)
		return engineStatus(err)
	}
	return nil
}

func engineStatus(err error) error {
	code := codes.Internal
	switch {
	case errors.Is(err, engine.ErrExists):
		code = codes.AlreadyExists
	case errors.Is(err, engine.ErrNotFound):
		code = codes.NotFound
	case errors.Is(err, engine.ErrInUse):
		code = codes.FailedPrecondition
	case errors.Is(err, engine.ErrRange), errors.Is(err, engine.ErrInvalid):
		code = codes.InvalidArgument
	}
	return status.Error(code, err.Error())
}

// install gives the engine a checked update.
func (p *pipeline) install(change *p4rt.Change) error {
	op := change.Update.GetType()
	switch e := change.Update.GetEntity().GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		return p.installEntry(op, change.Key, e.TableEntry)
	case *p4v1.Entity_ActionProfileMember:
		return p.installMember(op, e.ActionProfileMember)
	case *p4v1.Entity_ActionProfileGroup:
		return p.installGroup(op, change.Key, e.ActionProfileGroup)
	case *p4v1.Entity_DirectCounterEntry:
		setCount(p.find(e.DirectCounterEntry.GetTableEntry()).Counter(), e.DirectCounterEntry.GetData())
	case *p4v1.Entity_DirectMeterEntry:
		return p.find(e.DirectMeterEntry.GetTableEntry()).Meter().SetRates(rates(e.DirectMeterEntry.GetConfig()))
	case *p4v1.Entity_CounterEntry:
		return p.installCounter(e.CounterEntry)
	case *p4v1.Entity_MeterEntry:
		return p.installMeter(e.MeterEntry)
	case *p4v1.Entity_RegisterEntry:
		return p.installRegister(e.RegisterEntry)
	case *p4v1.Entity_ValueSetEntry:
		return p.installValueSet(e.ValueSetEntry)
	case *p4v1.Entity_PacketReplicationEngineEntry:
		return p.installReplication(op, e.PacketReplicationEngineEntry)
	case *p4v1.Entity_DigestEntry:
		p.digesters[nameOf(p.schema.Digests.ByID(e.DigestEntry.GetDigestId()))].configure(change.Stored.GetDigestEntry())
	}
	return nil
}

func (p *pipeline) installEntry(op p4v1.Update_Type, name string, entry *p4v1.TableEntry) error {
	t := p.schema.Tables.ByID(entry.GetTableId())
	table, key := p.engine.Table(nameOf(t)), engineKey(t, entry)
	var err error
	switch action := p.engineAction(entry.GetAction()); {
	case entry.GetIsDefaultAction():
		err = table.SetDefault(action)
	case op == p4v1.Update_INSERT:
		_, err = table.Insert(key, action)
	case op == p4v1.Update_DELETE:
		err = table.Delete(key)
	case action != nil:
		err = table.Modify(key, action)
	}
	if err != nil {
		return err
	}
	p.watchers.set(name, watchedBySet(entry), func() error { return table.Modify(key, p.engineAction(entry.GetAction())) })
	if op == p4v1.Update_DELETE {
		p.timeouts.remove(name)
		return nil
	}
	if t.Counter == nil && t.Meter == nil && !t.Ages() {
		return nil
	}
	live := p.find(entry)
	p.timeouts.set(name, entry, live)
	setCount(live.Counter(), entry.GetCounterData())
	if t.Meter != nil {
		return live.Meter().SetRates(rates(entry.GetMeterConfig()))
	}
	return nil
}

func (p *pipeline) installMember(op p4v1.Update_Type, member *p4v1.ActionProfileMember) error {
	profile, id := p.engine.Profile(nameOf(p.schema.Profiles.ByID(member.GetActionProfileId()))), engine.MemberID(member.GetMemberId())
	if op == p4v1.Update_DELETE {
		return profile.DeleteMember(id)
	}
	return profile.SetMember(id, p.engineCall(member.GetAction()))
}

func (p *pipeline) installGroup(op p4v1.Update_Type, name string, group *p4v1.ActionProfileGroup) error {
	profile, id := p.engine.Profile(nameOf(p.schema.Profiles.ByID(group.GetActionProfileId()))), engine.GroupID(group.GetGroupId())
	install := func() error { return profile.SetGroup(id, p.engineMembers(group)) }
	if op == p4v1.Update_DELETE {
		install = func() error { return profile.DeleteGroup(id) }
	}
	if err := install(); err != nil {
		return err
	}
	p.watchers.set(name, watchedBy(group.GetMembers()), install)
	return nil
}

func (p *pipeline) installCounter(entry *p4v1.CounterEntry) error {
	declared := p.schema.Counters.ByID(entry.GetCounterId())
	counters := p.engine.Counters(nameOf(declared))
	for i := range p4rt.Cells(entry.GetIndex(), declared.GetSize()) {
		setCount(counters.At(int(i)), entry.GetData())
	}
	return nil
}

func (p *pipeline) installMeter(entry *p4v1.MeterEntry) error {
	declared := p.schema.Meters.ByID(entry.GetMeterId())
	meters := p.engine.Meters(nameOf(declared))
	for i := range p4rt.Cells(entry.GetIndex(), declared.GetSize()) {
		if err := meters.At(int(i)).SetRates(rates(entry.GetConfig())); err != nil {
			return err
		}
	}
	return nil
}

func (p *pipeline) installRegister(entry *p4v1.RegisterEntry) error {
	declared := p.schema.Registers.ByID(entry.GetRegisterId())
	register := p.engine.Register(nameOf(declared))
	codec, codecErr := p.schema.Codec(declared.GetTypeSpec())
	value, valueErr := codec.Scalars(entry.GetData())
	if err := cmp.Or(codecErr, valueErr); err != nil {
		return err
	}
	for i := range p4rt.Cells(entry.GetIndex(), int64(declared.GetSize())) {
		if err := register.Write(int(i), value); err != nil {
			return err
		}
	}
	return nil
}

func (p *pipeline) installValueSet(entry *p4v1.ValueSetEntry) error {
	declared := p.schema.ValueSets.ByID(entry.GetValueSetId())
	set := p.engine.ValueSet(nameOf(declared))
	members := make([][]engine.Match, len(entry.GetMembers()))
	for i, member := range entry.GetMembers() {
		members[i] = engineMatches(declared.Fields, member.GetMatch())
	}
	return set.Replace(members)
}

func (p *pipeline) installReplication(op p4v1.Update_Type, entry *p4v1.PacketReplicationEngineEntry) error {
	group, session := entry.GetMulticastGroupEntry(), entry.GetCloneSessionEntry()
	switch {
	case group != nil && op == p4v1.Update_DELETE:
		p.engine.DeleteMulticastGroup(group.GetMulticastGroupId())
	case group != nil:
		return p.engine.SetMulticastGroup(group.GetMulticastGroupId(), engineReplicas(group.GetReplicas()))
	case op == p4v1.Update_DELETE:
		p.engine.DeleteCloneSession(session.GetSessionId())
	default:
		return p.engine.SetCloneSession(session.GetSessionId(), engine.CloneSession{
			Replicas: engineReplicas(session.GetReplicas()), MaxLength: int(session.GetPacketLengthBytes()),
		})
	}
	return nil
}

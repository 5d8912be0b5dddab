package property

import (
	"math/big"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
)

// members is how many members an action profile gets, and copyIDs how many groups
// and sessions there can be. Both count from 1.
const (
	members = 3
	copyIDs = 3
)

// controller draws a guest's writes.
type controller struct {
	*Guest
	dice
	updates []*p4v1.Update
}

// drawUpdates changes a part of all that a controller can write.
func (g *Guest) drawUpdates(d dice) []*p4v1.Update {
	c := &controller{Guest: g, dice: d, updates: []*p4v1.Update{}}
	for _, t := range g.Schema.Tables.All() {
		c.fillTable(t)
	}
	for id := uint32(1); id <= copyIDs; id++ {
		if d.chance(75) {
			c.put(p4rt.MulticastEntity(&p4v1.MulticastGroupEntry{MulticastGroupId: id, Replicas: c.replicas(3)}))
		}
		session := &p4v1.CloneSessionEntry{SessionId: id, Replicas: c.replicas(2)}
		if !g.traits.linked && d.chance(25) {
			session.PacketLengthBytes = int32(5 + d.IntN(10))
		}
		if d.chance(75) {
			c.put(p4rt.CloneEntity(session))
		}
	}
	for _, digest := range g.Schema.Digests.All() {
		c.put(&p4v1.Entity{Entity: &p4v1.Entity_DigestEntry{DigestEntry: &p4v1.DigestEntry{
			DigestId: digest.GetPreamble().GetId(), Config: &p4v1.DigestEntry_Config{MaxListSize: 1},
		}}})
	}
	for _, register := range g.Schema.Registers.All() {
		c.try(client.Modify(&p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: &p4v1.RegisterEntry{
			RegisterId: register.GetPreamble().GetId(), Index: &p4v1.Index{Index: d.Int64N(int64(register.GetSize()))},
			Data: &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: p4rt.Bytes(d.value(8))}},
		}}}))
	}
	for _, set := range g.Schema.ValueSets.All() {
		c.try(client.Modify(&p4v1.Entity{Entity: &p4v1.Entity_ValueSetEntry{ValueSetEntry: &p4v1.ValueSetEntry{
			ValueSetId: set.GetPreamble().GetId(), Members: []*p4v1.ValueSetMember{{Match: c.match(set.Fields)}},
		}}}))
	}
	return c.updates
}

// try keeps an update if P4Runtime's rules allow it.
func (c *controller) try(update *p4v1.Update) bool {
	change, err := c.state.Apply(update)
	if err == nil {
		c.updates = append(c.updates, change.Update)
	}
	return err == nil
}

// put inserts an entity, or changes or deletes the one that has its key.
func (c *controller) put(entity *p4v1.Entity) {
	if !c.try(client.Insert(entity)) {
		c.try(pick(c.dice, client.Modify, client.Modify, client.Delete)(entity))
	}
}

func (c *controller) fillTable(t *p4rt.Table) {
	entity := func(entry *p4v1.TableEntry) *p4v1.Entity {
		entry.TableId = t.GetPreamble().GetId()
		return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}
	}
	action := func() *p4v1.TableAction {
		if t.Profile != nil {
			return &p4v1.TableAction{Type: &p4v1.TableAction_ActionProfileMemberId{ActionProfileMemberId: 1 + c.Uint32N(members)}}
		}
		return &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: c.action(t)}}
	}
	for id := uint32(1); t.Profile != nil && id <= members; id++ {
		c.put(&p4v1.Entity{Entity: &p4v1.Entity_ActionProfileMember{ActionProfileMember: &p4v1.ActionProfileMember{
			ActionProfileId: t.Profile.GetPreamble().GetId(), MemberId: id, Action: c.action(t),
		}}})
	}
	// Overlapping entries of one priority may match in any order.
	for _, priority := range c.Perm(1000)[:c.IntN(5)] {
		entry := &p4v1.TableEntry{Match: c.match(t.Fields), Action: action()}
		if t.Prioritized {
			entry.Priority = int32(10 + priority)
		}
		c.put(entity(entry))
	}
	// A default entry with no action goes back to the program's.
	if changed := pick(c.dice, action(), action(), nil); c.chance(60) {
		c.try(client.Modify(entity(&p4v1.TableEntry{IsDefaultAction: true, Action: changed})))
	}
}

func (c *controller) action(t *p4rt.Table) *p4v1.Action {
	call := &p4v1.Action{ActionId: pick(c.dice, t.GetActionRefs()...).GetId()}
	for _, param := range c.Schema.Actions.ByID(call.GetActionId()).Fields {
		call.Params = append(call.Params, &p4v1.Action_Param{ParamId: param.ID, Value: p4rt.Bytes(c.value(param.Width))})
	}
	return call
}

func (c *controller) match(fields []p4rt.Field) (matches []*p4v1.FieldMatch) {
	for _, field := range fields {
		value, all := c.value(field.Width), uint64(1)<<field.Width-1
		other := all
		switch field.Match {
		case p4configv1.MatchField_LPM:
			other = all << pick(c.dice, 0, 0, 1, 2, field.Width) & all
			value &= other
		case p4configv1.MatchField_TERNARY:
			other = c.value(field.Width)
			value &= other
		case p4configv1.MatchField_RANGE:
			other = value | c.value(field.Width)
		case p4configv1.MatchField_OPTIONAL:
			other = pick(c.dice, all, all, 0)
		default:
		}
		if match := field.Matching(new(big.Int).SetUint64(value), new(big.Int).SetUint64(other)); match != nil {
			matches = append(matches, match)
		}
	}
	return matches
}

// replicas include the CPU port, a link, and ports that the switch lacks.
func (c *controller) replicas(most int) []*p4v1.Replica {
	return repeat(1+c.IntN(most), func() *p4v1.Replica {
		port := c.Uint32N(highPort)
		if c.chance(15) {
			port = c.traits.cpuPort
		}
		return &p4v1.Replica{PortKind: &p4v1.Replica_Port{Port: p4rt.Bytes(uint64(port))}, Instance: c.Uint32N(4)}
	})
}

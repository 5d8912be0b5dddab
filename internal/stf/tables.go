package stf

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// entries are the table entries that a file has added.
type entries struct {
	// added holds each table's entries by the handle that BMv2 would give them.
	added map[uint32][]*entry
	// live holds those that are not removed, by p4rt.Key, and labels by "= LABEL".
	live, labels map[string]*entry
	// members holds the members of all profiles, by profile and action.
	members map[string]*member
	lastID  uint32
}

type entry struct {
	key *p4v1.TableEntry
	// group is the selector's group that was made for this entry, or nil.
	group   *p4v1.Entity
	members []*member
}

// member is a profile's member, which is on the switch while entries use it.
type member struct {
	entity *p4v1.Entity
	users  int
}

func newEntries() entries {
	return entries{added: map[uint32][]*entry{}, live: map[string]*entry{}, labels: map[string]*entry{}, members: map[string]*member{}}
}

func entryEntity(entry *p4v1.TableEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}
}

// table returns nil after a fault.
func (p *parser) table(w word) *p4rt.Table {
	tables := p.schema.Tables.All()
	if i := p.resolve(w, "the program", "table", namesOf(tables)); i >= 0 {
		return tables[i]
	}
	return nil
}

// key reads "[PRIORITY] KEY:VALUE...". The higher priority wins, as in
// P4Runtime, but those of STF start at 0.
func (p *parser) key(table *p4rt.Table) *p4v1.TableEntry {
	key, priority := &p4v1.TableEntry{TableId: idOf(table)}, int64(0)
	if p.atNumber() {
		priority = p.count("a priority", math.MaxInt32-1)
	}
	if table.Prioritized {
		key.Priority = int32(priority) + 1
	}
	matches := map[int]*p4v1.FieldMatch{}
	for !p.atEnd() {
		start := p.offset
		w := p.name("a key or an action")
		if !p.accept(":") {
			if !p.failed() {
				p.offset = start
			}
			break
		}
		i := p.keyField(table, w)
		if _, twice := matches[i]; twice {
			p.fail(w.pos, "%s is matched twice", table.Fields[i].Name)
		} else if i >= 0 {
			matches[i] = p.match(table.Fields[i])
		}
	}
	for i, field := range table.Fields {
		match, given := matches[i]
		if !given && field.Match == p4configv1.MatchField_EXACT {
			p.warn(p.command.pos, "the exact key %s is not given; as in p4c, it is 0", field.Name)
			match = field.Matching(new(big.Int), new(big.Int))
		}
		if match != nil {
			key.Match = append(key.Match, match)
		}
	}
	return key
}

// call reads "ACTION(PARAMETER:VALUE, ...)".
func (p *parser) call(table *p4rt.Table) *p4v1.Action {
	var actions []*p4rt.Action
	for _, reference := range table.GetActionRefs() {
		actions = append(actions, p.schema.Actions.ByID(reference.GetId()))
	}
	pos, i := p.pos(), p.choose("table "+nameOf(table), "action", namesOf(actions))
	if i < 0 {
		return nil
	}
	action, values := actions[i], map[int]*big.Int{}
	names := fieldNames(action.Fields)
	for p.require("("); !p.failed() && !p.accept(")"); p.accept(",") {
		w := p.name(`a parameter or ")"`)
		switch i := slices.Index(names, w.text); {
		case w.text != "" && isDigit(w.text[0]):
			p.fail(w.pos, "a value needs its parameter's name, as in NAME:%s; %s has (%s)", w.text, nameOf(action), strings.Join(names, ", "))
		case i < 0:
			p.unknown(w, "action "+nameOf(action), "parameter", names)
		case values[i] != nil:
			p.fail(w.pos, "%s is given twice", w.text)
		default:
			p.require(":")
			values[i] = p.value(w.text, action.Fields[i].Width)
		}
	}
	call := &p4v1.Action{ActionId: idOf(action)}
	for i, field := range action.Fields {
		if values[i] == nil {
			p.fail(pos, "action %s needs a value for %s", nameOf(action), field.Name)
			return nil
		}
		call.Params = append(call.Params, &p4v1.Action_Param{ParamId: field.ID, Value: p4rt.Canonical(values[i].Bytes())})
	}
	return call
}

func directAction(call *p4v1.Action) *p4v1.TableAction {
	return &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: call}}
}

func (p *parser) add() {
	table := p.table(p.name("a table"))
	if table == nil {
		return
	}
	e := &entry{key: p.key(table)}
	calls := []*p4v1.Action{p.call(table)}
	for table.Profile != nil && table.Profile.GetWithSelector() && !p.atEnd() && !strings.HasPrefix(p.rest(), "=") {
		calls = append(calls, p.call(table))
	}
	if p.accept("=") {
		p.labels[strings.TrimPrefix(p.name("a label").text, "$")] = e
	}
	if p.failed() {
		return
	}
	written := p4rt.EntryKey(e.key)
	if written.Action = directAction(calls[0]); table.Profile != nil {
		written.Action = p.indirectAction(e, idOf(table.Profile), calls)
	}
	p.write(p4v1.Update_INSERT, entryEntity(written))
	p.added[idOf(table)], p.live[p4rt.Key(entryEntity(e.key))] = append(p.added[idOf(table)], e), e
}

// indirectAction makes members for an entry's actions, and a group if there are
// several. Entries share equal members, so as not to fill the profile.
func (p *parser) indirectAction(e *entry, profile uint32, calls []*p4v1.Action) *p4v1.TableAction {
	var chosen []*p4v1.ActionProfileGroup_Member
	for _, call := range calls {
		declared := &p4v1.ActionProfileMember{ActionProfileId: profile, Action: call}
		m := p.members[declared.String()]
		if m == nil {
			m = &member{entity: &p4v1.Entity{Entity: &p4v1.Entity_ActionProfileMember{ActionProfileMember: declared}}}
			p.members[declared.String()] = m
			p.lastID++
			declared.MemberId = p.lastID
		}
		if i := slices.Index(e.members, m); i >= 0 {
			chosen[i].Weight++
			continue
		}
		if m.users++; m.users == 1 {
			p.write(p4v1.Update_INSERT, m.entity)
		}
		e.members = append(e.members, m)
		chosen = append(chosen, &p4v1.ActionProfileGroup_Member{MemberId: m.entity.GetActionProfileMember().GetMemberId(), Weight: 1})
	}
	if len(chosen) == 1 {
		return &p4v1.TableAction{Type: &p4v1.TableAction_ActionProfileMemberId{ActionProfileMemberId: chosen[0].GetMemberId()}}
	}
	p.lastID++
	e.group = &p4v1.Entity{Entity: &p4v1.Entity_ActionProfileGroup{
		ActionProfileGroup: &p4v1.ActionProfileGroup{ActionProfileId: profile, GroupId: p.lastID, Members: chosen},
	}}
	p.write(p4v1.Update_INSERT, e.group)
	return &p4v1.TableAction{Type: &p4v1.TableAction_ActionProfileGroupId{ActionProfileGroupId: p.lastID}}
}

func (p *parser) setDefault() {
	if table := p.table(p.name("a table")); table != nil {
		p.write(p4v1.Update_MODIFY, entryEntity(&p4v1.TableEntry{TableId: idOf(table), IsDefaultAction: true, Action: directAction(p.call(table))}))
	}
}

// remove reads "all", "$LABEL", or a table and a key.
func (p *parser) remove() {
	switch w := p.name(`"all", a $label or a table`); {
	case strings.EqualFold(w.text, "all") && p.atEnd():
		for _, name := range slices.Sorted(maps.Keys(p.live)) {
			p.delete(p.live[name].key)
		}
	case strings.HasPrefix(w.text, "$"):
		p.delete(p.labelled(w))
	default:
		if table := p.table(w); table != nil {
			p.delete(p.key(table))
		}
	}
}

// labelled returns the key of the entry that has a label, or nil after a fault.
func (p *parser) labelled(w word) *p4v1.TableEntry {
	w.text = strings.TrimPrefix(w.text, "$")
	if e := p.labels[w.text]; e != nil {
		return e.key
	}
	p.unknown(w, "the file", "label", slices.Sorted(maps.Keys(p.labels)))
	return nil
}

// delete removes an entry with the group and members that only it uses.
func (p *parser) delete(key *p4v1.TableEntry) {
	if p.failed() {
		return
	}
	p.write(p4v1.Update_DELETE, entryEntity(key))
	name := p4rt.Key(entryEntity(key))
	e := p.live[name]
	if e == nil {
		return
	}
	delete(p.live, name)
	if e.group != nil {
		p.write(p4v1.Update_DELETE, e.group)
	}
	for _, m := range e.members {
		if m.users--; m.users == 0 {
			p.write(p4v1.Update_DELETE, m.entity)
		}
	}
}

package p4rt

import (
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

const (
	// defaultTableSize is what p4c gives a table that declares no size.
	defaultTableSize = 1024
	// maxFieldWidth bounds what a P4Info can make a server allocate for one value.
	maxFieldWidth = 1 << 20
)

// Schema is an indexed P4Info. It never changes, so it may be shared.
type Schema struct {
	Info      *p4configv1.P4Info
	Tables    Index[*Table]
	Actions   Index[*Action]
	Profiles  Index[*Profile]
	Counters  Index[*p4configv1.Counter]
	Meters    Index[*p4configv1.Meter]
	Registers Index[*p4configv1.Register]
	Digests   Index[*p4configv1.Digest]
	ValueSets Index[*ValueSet]
	// PacketIn and PacketOut are the controller headers. Either may be nil.
	PacketIn, PacketOut *Header
}

// Table is a table with what belongs to it.
type Table struct {
	*p4configv1.Table
	// Fields are the match fields, in the P4Info's order.
	Fields []Field
	// Profile, Counter and Meter are nil where the table has none.
	Profile *Profile
	Counter *p4configv1.DirectCounter
	Meter   *p4configv1.DirectMeter
	// Prioritized says that each entry needs a priority.
	Prioritized bool
	// Default is the program's default action, or nil if that is unknown.
	Default *p4v1.Action
	// Initial are the program's own entries, in canonical form.
	Initial []*p4v1.TableEntry

	// initial finds the elements of Initial by key.
	initial map[string]*p4v1.TableEntry
}

// Capacity returns the number of entries that the table holds.
func (t *Table) Capacity() int64 {
	if t.GetSize() == 0 {
		return defaultTableSize
	}
	return t.GetSize()
}

// Ages reports whether the table supports idle timeouts.
func (t *Table) Ages() bool {
	return t.GetIdleTimeoutBehavior() == p4configv1.Table_NOTIFY_CONTROL
}

// Action is an action with its parameters as fields.
type Action struct {
	*p4configv1.Action
	Fields []Field
}

// Profile is an action profile or selector with the tables that it implements.
type Profile struct {
	*p4configv1.ActionProfile
	Tables []*Table
}

// ValueSet is a parser's value set with its match fields.
type ValueSet struct {
	*p4configv1.ValueSet
	Fields []Field
}

// Field is a match field, an action's parameter or a controller header's field.
type Field struct {
	ID   uint32
	Name string
	// Width is the number of bits that a value may take. A translated type passes
	// its values on unchanged, so it has the narrower of its two widths.
	Width int
	// Match is the kind of a match field.
	Match p4configv1.MatchField_MatchType

	// text marks a type that is translated from strings.
	text bool
}

// NewSchema indexes a P4Info. The program is optional, and gives what a P4Info
// lacks: a table's own entries, and the layout of translated types. Objects are
// paired by name. An inconsistent P4Info is an INVALID_ARGUMENT.
func NewSchema(info *p4configv1.P4Info, program *ir.Program) (*Schema, error) {
	if info == nil {
		return nil, invalid("no P4Info is given")
	}
	b := &schemaBuilder{Schema: &Schema{Info: info}}
	b.Actions = newIndex("action", each(info.GetActions(), b.action), &b.problems)
	b.Profiles = newIndex("action profile", each(info.GetActionProfiles(), func(p *p4configv1.ActionProfile) *Profile {
		return &Profile{ActionProfile: p}
	}), &b.problems)
	b.Tables = newIndex("table", each(info.GetTables(), b.table), &b.problems)
	b.Counters = newIndex("counter", info.GetCounters(), &b.problems)
	b.Meters = newIndex("meter", info.GetMeters(), &b.problems)
	b.Registers = newIndex("register", info.GetRegisters(), &b.problems)
	b.Digests = newIndex("digest", info.GetDigests(), &b.problems)
	b.ValueSets = newIndex("value set", each(info.GetValueSets(), func(set *p4configv1.ValueSet) *ValueSet {
		return &ValueSet{ValueSet: set, Fields: b.matchFields(nameOf(set), set.GetMatch())}
	}), &b.problems)
	b.directResources()
	b.PacketIn, b.PacketOut = b.header("packet_in", program), b.header("packet_out", program)
	if program != nil && b.first == nil {
		b.program(program)
	}
	if b.first != nil {
		return nil, b.first
	}
	return b.Schema, nil
}

// each returns f of each element.
func each[From, To any](elements []From, f func(From) To) []To {
	results := make([]To, len(elements))
	for i, element := range elements {
		results[i] = f(element)
	}
	return results
}

type schemaBuilder struct {
	*Schema
	problems
}

// declaredField is what the P4Info's three kinds of field have in common.
type declaredField interface {
	GetId() uint32
	GetName() string
	GetBitwidth() int32
	GetTypeName() *p4configv1.P4NamedType
}

func newFields[F declaredField](b *schemaBuilder, owner string, declared []F) []Field {
	fields := make([]Field, len(declared))
	seen := map[uint32]bool{}
	for i, d := range declared {
		if seen[d.GetId()] {
			b.add("%q has two fields with ID %d", owner, d.GetId())
		}
		seen[d.GetId()] = true
		if d.GetBitwidth() < 0 || d.GetBitwidth() > maxFieldWidth {
			b.add("field %q of %q is %d bits wide", d.GetName(), owner, d.GetBitwidth())
		}
		translation := b.Info.GetTypeInfo().GetNewTypes()[d.GetTypeName().GetName()].GetTranslatedType()
		fields[i] = Field{ID: d.GetId(), Name: d.GetName(), Width: int(d.GetBitwidth()), text: translation.GetSdnString() != nil}
	}
	return fields
}

func (b *schemaBuilder) action(action *p4configv1.Action) *Action {
	return &Action{Action: action, Fields: newFields(b, nameOf(action), action.GetParams())}
}

func (b *schemaBuilder) matchFields(owner string, declared []*p4configv1.MatchField) []Field {
	fields := newFields(b, owner, declared)
	for i, d := range declared {
		fields[i].Match = d.GetMatchType()
	}
	return fields
}

func (b *schemaBuilder) table(declared *p4configv1.Table) *Table {
	t := &Table{Table: declared, Fields: b.matchFields(nameOf(declared), declared.GetMatchFields())}
	t.Prioritized = slices.ContainsFunc(t.Fields, func(f Field) bool {
		return f.Match != p4configv1.MatchField_EXACT && f.Match != p4configv1.MatchField_LPM
	})
	for _, ref := range t.GetActionRefs() {
		if b.Actions.ByID(ref.GetId()) == nil {
			b.add("table %q lists action %d, which is not declared", nameOf(t), ref.GetId())
		}
	}
	if id := t.GetImplementationId(); id != 0 {
		if t.Profile = b.Profiles.ByID(id); t.Profile == nil {
			b.add("table %q uses action profile %d, which is not declared", nameOf(t), id)
			return t
		}
		t.Profile.Tables = append(t.Profile.Tables, t)
	}
	if call := t.GetInitialDefaultAction(); call != nil {
		t.Default = &p4v1.Action{ActionId: call.GetActionId()}
		for _, argument := range call.GetArguments() {
			t.Default.Params = append(t.Default.Params, &p4v1.Action_Param{ParamId: argument.GetParamId(), Value: Canonical(argument.GetValue())})
		}
	} else if action := b.Actions.ByID(t.GetConstDefaultActionId()); action != nil && len(action.Fields) == 0 {
		t.Default = &p4v1.Action{ActionId: idOf(action)}
	}
	return t
}

func (b *schemaBuilder) directResources() {
	owner := func(name string, id uint32) *Table {
		if t := b.Tables.ByID(id); t != nil {
			return t
		}
		b.add("%q belongs to table %d, which is not declared", name, id)
		return &Table{}
	}
	for _, counter := range b.Info.GetDirectCounters() {
		owner(nameOf(counter), counter.GetDirectTableId()).Counter = counter
	}
	for _, meter := range b.Info.GetDirectMeters() {
		owner(nameOf(meter), meter.GetDirectTableId()).Meter = meter
	}
}

// position returns the index of the field with that ID, or -1.
func position(fields []Field, id uint32) int {
	return slices.IndexFunc(fields, func(f Field) bool { return f.ID == id })
}

// named returns the index of the field with that name, or -1.
func named(fields []Field, name string) int {
	return slices.IndexFunc(fields, func(f Field) bool { return f.Name == name })
}

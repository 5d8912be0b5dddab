package bmv2json

import (
	"math"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// objects holds what the JSON declares outside its parser and its pipelines.
type objects struct {
	actions, fieldLists, learnLists numbered
	calculations                    index[node]
	// actionNames has the last action of each name.
	actionNames index[node]

	counters, meters, registers index[*ir.Instance]
	// directCounters is by the name of the table, and directMeters by the meter's.
	directCounters, directMeters index[node]

	enums       map[string]*ir.Enum
	listIndexes map[node]*ir.Const
	digestTypes map[string]ir.Type
	negative    map[parameter]bool
	// published has the first action of each control-plane name.
	published        map[string]*ir.Action
	declaredTables   index[bool]
	declaredProfiles index[*ir.Instance]
	// undescribed is a table of the program's author that the P4Info lacks, or nil.
	undescribed node
	// shared holds the objects that all blocks see.
	shared  []*ir.Instance
	ingress *ir.Control
}

var builtinEnums = map[string][]string{
	"CloneType":     {"I2E", "E2E"},
	"CounterType":   {"packets", "bytes", "packets_and_bytes"},
	"HashAlgorithm": {"crc32", "crc32_custom", "crc16", "crc16_custom", "random", "identity", "csum16", "xor16"},
	"MeterType":     {"packets", "bytes"},
}

// builtin returns a member of one of v1model's enums.
func (l *lifter) builtin(enum, name string) ir.Expr {
	if l.enums[enum] == nil {
		l.enums[enum] = &ir.Enum{Decl: ir.Decl{Name: enum}, Builtin: true}
		for _, member := range builtinEnums[enum] {
			l.enums[enum].Members = append(l.enums[enum].Members, ir.EnumMember{Decl: ir.Decl{Name: member}})
		}
	}
	return &ir.Symbol{Of: l.enums[enum], Name: name}
}

func newInstance(decl ir.Decl, extern string, args ...ir.Expr) *ir.Instance {
	return &ir.Instance{Decl: decl, Type: &ir.Extern{Name: extern}, Args: args}
}

func size(n node) ir.Expr { return ir.Number(bits(32), int64(n.number())) }

// declareObjects lets all blocks share the indexed counters, meters and registers.
func (l *lifter) declareObjects() {
	get := l.root.get
	l.objects = objects{
		actions: byID(get("actions")), fieldLists: byID(get("field_lists")), learnLists: byID(get("learn_lists")),
		calculations: byName(get("calculations")), actionNames: index[node]{},
		enums: map[string]*ir.Enum{}, listIndexes: map[node]*ir.Const{}, digestTypes: map[string]ir.Type{}, published: map[string]*ir.Action{},
	}
	for _, n := range get("actions").list() {
		l.actionNames[n.name()] = n
	}
	l.findNegativeData()
	declare := func(all *index[*ir.Instance], n node, instance *ir.Instance) {
		all.add(n.get("name"), instance)
		l.shared = append(l.shared, instance)
	}
	for _, n := range get("counter_arrays").list() {
		if !n.get("is_direct").flag() {
			described := l.catalog.counters[n.name()]
			declare(&l.counters, n, newInstance(visible(n, described.GetPreamble()), "counter", size(n.get("size")), l.counterType(described.GetSpec())))
		} else if n.has("binding") {
			l.directCounters.add(n.get("binding"), n)
		}
	}
	for _, n := range get("meter_arrays").list() {
		if n.get("is_direct").flag() {
			l.directMeters.add(n.get("name"), n)
			continue
		}
		declare(&l.meters, n, newInstance(visible(n, l.catalog.meters[n.name()].GetPreamble()), "meter", size(n.get("size")), l.meterType(n)))
	}
	for _, n := range get("register_arrays").list() {
		declare(&l.registers, n, l.register(n))
	}
}

// counterType is both units unless the P4Info names one, since BMv2 counts both.
func (l *lifter) counterType(spec *p4configv1.CounterSpec) ir.Expr {
	switch spec.GetUnit() {
	case p4configv1.CounterSpec_PACKETS:
		return l.builtin("CounterType", "packets")
	case p4configv1.CounterSpec_BYTES:
		return l.builtin("CounterType", "bytes")
	default:
		return l.builtin("CounterType", "packets_and_bytes")
	}
}

func (l *lifter) meterType(n node) ir.Expr {
	unit := n.get("type").text()
	if unit != "packets" && unit != "bytes" || n.get("rate_count").number() != 2 {
		n.refuse("a v1model meter has two rates, of packets or of bytes")
	}
	return l.builtin("MeterType", unit)
}

func (l *lifter) register(n node) *ir.Instance {
	described, width := l.catalog.registers[n.name()], n.get("bitwidth").between(1, MaxWidth)
	var of ir.Type = bits(width)
	if described != nil {
		if of = l.dataType(n, described.GetTypeSpec(), 0); isTranslated(of) {
			of = l.scalarType(n, described.GetTypeSpec().GetNewType(), bits(width))
		}
		if ir.IsAggregate(of) || !isSymbolic(of) && ir.Width(of) != width {
			n.refuse("the register holds numbers of %d bits, and the P4Info gives it another type", width)
		}
	}
	register := newInstance(visible(n, described.GetPreamble()), "register", size(n.get("size")))
	register.Type.TypeArgs = []ir.Type{of}
	return register
}

func (l *lifter) profile(n node) *ir.Instance {
	decl := visible(n, l.catalog.profiles[n.name()].GetPreamble())
	if !n.has("selector") {
		return newInstance(decl, "action_profile", size(n.get("max_size")))
	}
	return l.selector(decl, l.algorithm(n.get("selector").get("algo")), size(n.get("max_size")))
}

// selector has the full width of BMv2's hashes, since the JSON states none.
func (l *lifter) selector(decl ir.Decl, algorithm, size ir.Expr) *ir.Instance {
	return newInstance(decl, "action_selector", algorithm, size, ir.Number(bits(32), 64))
}

// digest returns the data that the learn list with that ID sends.
func (l *lifter) digest(id node) ir.Expr {
	list := l.learnLists.lookup(id, l.constant(id, 0, math.MaxInt32), "learn list")
	var values []*term
	for _, element := range list.get("elements").list() {
		t := l.term(element)
		if element.has("bitwidth") {
			t = l.termOf(element, l.low(t, element.get("bitwidth").between(1, MaxWidth)))
		}
		values = append(values, t)
	}
	if l.digestTypes[list.name()] == nil {
		l.digestTypes[list.name()] = l.digestType(list, values)
	}
	data := l.fill(list, l.digestTypes[list.name()], &values)
	if len(values) > 0 {
		list.refuse("the learn list has more elements than its digest's type")
	}
	return data
}

func (l *lifter) digestType(list node, values []*term) ir.Type {
	if described := l.catalog.digest(list.name()); described != nil {
		l.catalog.sent[described] = true
		return l.dataType(list, described.GetTypeSpec(), 0)
	}
	record := &ir.Record{Decl: ir.Decl{Name: list.name(), ControlPlaneName: list.name()}}
	for _, t := range values {
		name := "value"
		if field, ok := t.expr.(*ir.FieldRef); ok {
			name = field.Field.Name
		}
		record.Fields = append(record.Fields, newField(name, t.natural()))
	}
	return record
}

// fill builds a value of a type from the first of values, and takes those off.
func (l *lifter) fill(list node, of ir.Type, values *[]*term) ir.Expr {
	l.spend(list, 1)
	if ir.IsAggregate(of) {
		built := &ir.Composite{Of: of}
		for _, part := range ir.PartTypes(of) {
			built.Parts = append(built.Parts, l.fill(list, part, values))
		}
		return built
	}
	if len(*values) == 0 {
		list.refuse("the learn list has fewer elements than its digest's type")
	}
	t := (*values)[0]
	*values = (*values)[1:]
	if t.writable && !isSymbolic(of) && !isTranslated(of) && t.width != ir.Width(of) {
		t.at.refuse("this field has %d bits, and the digest's type gives it %d", t.width, ir.Width(of))
	}
	return l.convert(t, of)
}

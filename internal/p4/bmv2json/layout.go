package bmv2json

import (
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// layout says where each of the JSON's headers and fields lies.
type layout struct {
	headersType, metadataType, standardType *ir.Record

	headerTypes index[*headerType]
	unionTypes  index[*unionType]
	headers     index[*header]
	unions      index[*aggregate]
	stacks      index[*aggregate]
	unionStacks index[*aggregate]
	// intrinsic gives the standard metadata's field for those that the switch uses.
	intrinsic map[slot]*ir.Field
	// metadata holds the other fields of metadata instances, once they are used.
	metadata map[slot]*ir.Field

	// errorNames is in the lifted program's order, and errors has the JSON's numbers.
	errorNames []string
	errors     []member
}

type headerType struct {
	*ir.Record
	signed  []bool
	offsets index[int]
	varbit  bool
}

type unionType struct {
	*ir.Record
	members []*headerType
	offsets index[int]
}

// locator finds a place, given a block's parameter for the headers.
type locator func(headers ir.Expr) ir.Expr

// header is a header instance. One that is metadata has no locator.
type header struct {
	name   string
	of     *headerType
	locate locator
}

// aggregate is a union or a stack. It has the type of its headers or of its unions.
type aggregate struct {
	header *headerType
	union  *unionType
	locate locator
}

// slot is a field of a header instance.
type slot struct {
	header *header
	offset int
}

func bits(width int) ir.Bits { return ir.Bits{Width: width} }

func newField(name string, t ir.Type) *ir.Field { return &ir.Field{Decl: ir.Decl{Name: name}, Type: t} }

var coreErrors = []string{"NoError", "PacketTooShort", "NoMatch", "StackOutOfBounds", "HeaderTooShort", "ParserTimeout", "ParserInvalidArgument"}

// declareErrors gives a core error that the JSON lacks the first free number, as BMv2 does.
func (l *lifter) declareErrors() {
	l.errorNames = slices.Clone(coreErrors)
	list := l.root.get("errors")
	if len(list.list()) > MaxMembers {
		list.refuse("there are more than the limit of %d errors", MaxMembers)
	}
	var names index[bool]
	taken := map[int]bool{}
	for _, n := range list.list() {
		name, number := n.at(0).text(), n.at(1).number()
		if names.add(n.at(0), true); taken[number] {
			n.refuse("two errors have the number %d", number)
		}
		taken[number], l.errors = true, append(l.errors, member{name, number})
		if !slices.Contains(coreErrors, name) {
			l.errorNames = append(l.errorNames, name)
		}
	}
	free := 0
	for _, name := range coreErrors {
		for taken[free] {
			free++
		}
		if !names[name] {
			taken[free], l.errors = true, append(l.errors, member{name, free})
		}
	}
}

func (l *lifter) declareHeaders() {
	l.headersType = &ir.Record{Decl: ir.Decl{Name: "headers_t"}}
	l.metadataType = &ir.Record{Decl: ir.Decl{Name: "metadata_t"}}
	l.metadata = map[slot]*ir.Field{}
	for _, n := range l.root.get("header_types").list() {
		l.headerTypes.add(n.get("name"), newHeaderType(n))
	}
	for _, n := range l.root.get("header_union_types").list() {
		l.unionTypes.add(n.get("name"), l.newUnionType(n))
	}
	for _, n := range l.root.get("headers").list() {
		l.headers.add(n.get("name"), &header{name: n.name(), of: l.headerTypes.lookup(n.get("header_type"), "header type")})
	}
	// The outermost come first, since each places the instances that it holds.
	headers := byID(l.root.get("headers"))
	l.declareUnions(headers)
	for _, n := range l.root.get("header_stacks").list() {
		of := l.headerTypes.lookup(n.get("header_type"), "header type")
		stack := &aggregate{header: of, locate: l.addStack(n, of.Record, n.get("header_ids"))}
		l.stacks.add(n.get("name"), stack)
		for i, id := range n.get("header_ids").list() {
			l.placeHeader(id, headers, of, element(stack.locate, i))
		}
	}
	for _, n := range l.root.get("headers").list() {
		if h := l.headers[n.name()]; h.locate == nil && !n.get("metadata").flag() {
			h.locate = l.addHeader(n, h.of.Record)
		}
	}
	l.declareStandardMetadata()
}

func newHeaderType(n node) *headerType {
	if n.has("length_exp") {
		n.refuse("a header whose length is an expression comes from the P4_14 compiler; compile the program with p4c-bm2-ss")
	}
	t := &headerType{Record: &ir.Record{Decl: ir.Decl{Name: n.name(), Pos: n.pos()}, Kind: ir.Header}}
	fixed, varbit := 0, (*ir.Field)(nil)
	for i, f := range n.get("fields").list() {
		t.offsets.add(f.at(0), i)
		field := newField(f.at(0).text(), nil)
		t.Fields, t.signed = append(t.Fields, field), append(t.signed, len(f.items) > 2 && f.at(2).flag())
		switch {
		case len(f.items) > 3 && f.at(3).flag():
			f.refuse("a field that saturates comes from the P4_14 compiler; compile the program with p4c-bm2-ss")
		case f.at(1).token != "*":
			field.Type = bits(f.at(1).between(0, MaxWidth))
			fixed += ir.Width(field.Type)
		case t.varbit:
			f.refuse("a header can have only one field of variable width")
		default:
			varbit, t.varbit = field, true
		}
	}
	if t.varbit {
		length := n.get("max_length").between((fixed+7)/8, (fixed+MaxWidth)/8)
		varbit.Type = ir.Varbit{MaxWidth: 8*length - fixed}
	}
	return t
}

func (l *lifter) newUnionType(n node) *unionType {
	t := &unionType{Record: &ir.Record{Decl: ir.Decl{Name: n.name(), Pos: n.pos()}, Kind: ir.Union}}
	if len(n.get("headers").list()) > MaxMembers {
		n.refuse("the union has more than the limit of %d members", MaxMembers)
	}
	for i, m := range n.get("headers").list() {
		of := l.headerTypes.lookup(m.at(1), "header type")
		t.offsets.add(m.at(0), i)
		t.members, t.Fields = append(t.members, of), append(t.Fields, newField(m.at(0).text(), of.Record))
	}
	return t
}

func (l *lifter) declareUnions(headers numbered) {
	list := l.root.get("header_unions")
	for _, n := range list.list() {
		l.unions.add(n.get("name"), &aggregate{union: l.unionTypes.lookup(n.get("union_type"), "union type")})
	}
	unions := byID(list)
	for _, n := range l.root.get("header_union_stacks").list() {
		of := l.unionTypes.lookup(n.get("union_type"), "union type")
		stack := &aggregate{union: of, locate: l.addStack(n, of.Record, n.get("header_union_ids"))}
		l.unionStacks.add(n.get("name"), stack)
		for i, id := range n.get("header_union_ids").list() {
			union := l.unions[unions.lookup(id, id.number(), "union").name()]
			if union.union != of || union.locate != nil {
				id.refuse("this union must have the stack's type, and lie nowhere else")
			}
			union.locate = element(stack.locate, i)
		}
	}
	for _, n := range list.list() {
		union, ids := l.unions[n.name()], n.get("header_ids")
		if union.locate == nil {
			union.locate = l.addHeader(n, union.union.Record)
		}
		if len(ids.list()) != len(union.union.members) {
			ids.refuse("the union's type has %d members", len(union.union.members))
		}
		for i, id := range ids.list() {
			l.placeHeader(id, headers, union.union.members[i], func(headers ir.Expr) ir.Expr {
				return &ir.FieldRef{X: union.locate(headers), Field: union.union.Fields[i]}
			})
		}
	}
}

func (l *lifter) placeHeader(id node, headers numbered, of *headerType, locate locator) {
	n := headers.lookup(id, id.number(), "header")
	h := l.headers[n.name()]
	if h.of != of || h.locate != nil || n.get("metadata").flag() {
		id.refuse("header %q must have the type %q, be no metadata, and lie nowhere else", h.name, of.Name)
	}
	l.spend(id, len(of.Fields))
	h.locate = locate
}

// addHeader adds a field to the headers struct.
func (l *lifter) addHeader(n node, t ir.Type) locator {
	if record, ok := t.(*ir.Record); ok {
		l.spend(n, len(record.Fields))
	}
	field := newField(n.name(), t)
	l.headersType.Fields = append(l.headersType.Fields, field)
	return func(headers ir.Expr) ir.Expr { return &ir.FieldRef{X: headers, Field: field} }
}

func (l *lifter) addStack(n node, of ir.Type, ids node) locator {
	if size := len(ids.list()); size == 0 || size > MaxNodes {
		ids.refuse("a stack must have from 1 to the limit of %d elements", MaxNodes)
	}
	return l.addHeader(n, &ir.Stack{Element: of, Size: len(ids.items)})
}

func element(stack locator, i int) locator {
	return func(headers ir.Expr) ir.Expr { return ir.Element(stack(headers), i) }
}

// standardFields are those of v1model's standard metadata, in order, under the
// names by which simple_switch looks for them.
var standardFields = []struct {
	name string
	of   ir.Type
}{
	{"standard_metadata.ingress_port", bits(9)},
	{"standard_metadata.egress_spec", bits(9)},
	{"standard_metadata.egress_port", bits(9)},
	{"standard_metadata.instance_type", bits(32)},
	{"standard_metadata.packet_length", bits(32)},
	{"queueing_metadata.enq_timestamp", bits(32)},
	{"queueing_metadata.enq_qdepth", bits(19)},
	{"queueing_metadata.deq_timedelta", bits(32)},
	{"queueing_metadata.deq_qdepth", bits(19)},
	{"intrinsic_metadata.ingress_global_timestamp", bits(48)},
	{"intrinsic_metadata.egress_global_timestamp", bits(48)},
	{"intrinsic_metadata.mcast_grp", bits(16)},
	{"intrinsic_metadata.egress_rid", bits(16)},
	{"standard_metadata.checksum_error", bits(1)},
	{"standard_metadata.parser_error", ir.Error},
	{"intrinsic_metadata.priority", bits(3)},
}

func (l *lifter) declareStandardMetadata() {
	// p4c repeats the aliases for each copy of the standard metadata. BMv2 keeps the last.
	aliases := map[string]slot{}
	for _, n := range l.root.get("field_aliases").list() {
		aliases[n.at(0).text()] = l.slot(n.at(1))
	}
	if h := l.headers["standard_metadata"]; h == nil || h.locate != nil {
		l.root.get("headers").refuse(`there is no metadata "standard_metadata", so this is no v1model program; compile it with p4c-bm2-ss`)
	}
	l.standardType = &ir.Record{Decl: ir.Decl{Name: "standard_metadata_t"}, Builtin: true}
	l.intrinsic = map[slot]*ir.Field{}
	for _, standard := range standardFields {
		instance, name, _ := strings.Cut(standard.name, ".")
		field := newField(name, standard.of)
		l.standardType.Fields = append(l.standardType.Fields, field)
		found, ok := aliases[standard.name]
		if h := l.headers[instance]; !ok && h != nil {
			found.header = h
			found.offset, ok = h.of.offsets[name]
		}
		if !ok {
			continue
		}
		if found.header.locate != nil || l.intrinsic[found] != nil {
			l.root.get("field_aliases").refuse("%s must stand for a field of metadata that has no other role", standard.name)
		}
		l.intrinsic[found] = field
	}
	if queue, ok := aliases["queueing_metadata.qid"]; ok {
		l.root.get("field_aliases").refuse("v1model has no queueing_metadata.qid for %q to stand for", queue.header.of.Fields[queue.offset].Name)
	}
}

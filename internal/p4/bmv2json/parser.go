package bmv2json

import (
	"math/big"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// parserLifter lifts the states of the parser.
type parserLifter struct {
	*lifter
	states    index[*ir.State]
	valueSets index[*ir.ValueSet]
	// matched holds the value sets whose Element is settled.
	matched map[*ir.ValueSet]bool
}

func (l *lifter) parser() *ir.Parser {
	n := l.only("parsers")
	parser := &ir.Parser{Decl: ir.Decl{Name: "parse", Pos: n.pos()}}
	l.block = &block{Scope: &parser.Scope}
	l.param("packet", ir.None, &ir.Extern{Name: "packet_in"})
	l.block.headers = l.param("hdr", ir.Out, l.headersType)
	l.block.metadata = l.param("meta", ir.InOut, l.metadataType)
	l.block.standard = l.param("standard_metadata", ir.InOut, l.standardType)

	p := &parserLifter{lifter: l, matched: map[*ir.ValueSet]bool{}}
	for _, set := range l.root.get("parse_vsets").list() {
		parser.ValueSets = append(parser.ValueSets, p.declareValueSet(set))
	}
	states := n.get("parse_states").list()
	for _, s := range states {
		state := &ir.State{Decl: ir.Decl{Name: s.name(), Pos: s.pos()}}
		p.states.add(s.get("name"), state)
		parser.States = append(parser.States, state)
	}
	for i, s := range states {
		parser.States[i].Body = l.collect(func() {
			for _, op := range s.get("parser_ops").list() {
				l.parserOperation(op)
			}
			p.transitions(s, parser.States[i])
		})
	}
	start := slices.Index(parser.States, p.states.lookup(n.get("init_state"), "state"))
	parser.States[0], parser.States[start] = parser.States[start], parser.States[0]
	return parser
}

func (l *lifter) parserOperation(n node) {
	params, at := n.get("parameters"), n.where()
	switch op := n.get("op").text(); op {
	case "extract", "extract_VL":
		h := l.extracted(params.at(0))
		extract := &ir.Extract{At: at, Header: l.whole(n, h.inPacket(params.at(0)))}
		if h.of.varbit != (op == "extract_VL") {
			n.refuse("extract_VL is for the headers that have a field of variable width, and extract for the others")
		} else if h.of.varbit {
			extract.VarbitWidth = l.low(l.term(params.at(1)), 32)
		}
		l.emit(extract)
	case "set":
		l.assign(n, l.destination(params.at(0)), l.term(params.at(1)))
	case "verify":
		l.emit(&ir.Verify{At: at, Cond: l.test(params.at(0)), Error: l.convert(l.term(params.at(1)), ir.Error)})
	case "advance":
		l.emit(&ir.Advance{At: at, Bits: l.low(l.term(params.at(0)), 32)})
	case "shift":
		l.emit(&ir.Advance{At: at, Bits: ir.Number(bits(32), 8*int64(params.at(0).between(0, 1<<24)))})
	case "primitive":
		l.primitive(params.at(0))
	default:
		n.refuse("a parser has no operation %q", op)
	}
}

func (l *lifter) extracted(n node) instance {
	switch kind, content := unwrap(n); kind {
	case "stack":
		return l.stackHeader(content, ir.Next)
	case "union_stack":
		return l.unionStackHeader(content, ir.Next)
	}
	return l.instance(n)
}

// lookahead reads [offset, width] into a variable, ahead of the current statement.
func (l *lifter) lookahead(n node) *term {
	if l.block.control != nil {
		n.refuse("only a parser can look ahead")
	}
	offset := n.at(0).between(0, MaxWidth-1)
	width := n.at(1).between(1, MaxWidth-offset)
	ahead := l.local(n, "ahead", bits(offset+width))
	l.emit(&ir.Lookahead{At: n.where(), Dst: ahead})
	return l.termOf(n, ir.NewSlice(ahead, width-1, 0))
}

// transitions follows BMv2: the default comes last wherever it stands, and
// without one, a key that matches nothing ends parsing with no error.
func (p *parserLifter) transitions(n node, state *ir.State) {
	for _, key := range n.get("transition_key").list() {
		if t := p.term(key); t.width > 0 {
			state.Keys = append(state.Keys, p.low(t, t.width))
		}
	}
	otherwise := ir.Accept
	for _, t := range n.get("transitions").list() {
		p.spend(t, len(state.Keys))
		next := ir.Accept
		if t.has("next_state") {
			next = p.states.lookup(t.get("next_state"), "state")
		}
		kind := "hexstr"
		if t.has("type") {
			kind = t.get("type").text()
		}
		switch {
		case kind == "default" || kind == "hexstr" && t.get("value").token == "default":
			otherwise = next
		case len(state.Keys) == 0:
			t.refuse("a state with no key can have only a default transition")
		case kind == "parse_vset":
			state.Cases = append(state.Cases, ir.Transition{ValueSet: p.valueSet(t, state.Keys), Next: next})
		case kind != "hexstr":
			t.refuse("there is no transition of the type %q", kind)
		default:
			if sets, possible := p.labels(t, state.Keys); possible {
				state.Cases = append(state.Cases, ir.Transition{Sets: sets, Next: next})
			}
		}
	}
	state.Cases = append(state.Cases, ir.Transition{Next: otherwise})
}

// labels splits a transition's value, in which each key takes whole bytes. It
// reports false if the value asks for a one in a key's padding.
func (l *lifter) labels(n node, keys []ir.Expr) (sets []ir.KeySet, possible bool) {
	value, mask := n.get("value").hex(), big.NewInt(-1)
	if n.has("mask") {
		mask = n.get("mask").hex()
	}
	negative := value.Sign() < 0
	value.And(value, mask)
	sets = make([]ir.KeySet, len(keys))
	for i, key := range slices.Backward(keys) {
		width := ir.Width(key.Type())
		padded := (width + 7) / 8 * 8
		l.spend(n, 2+(padded+value.BitLen()+mask.BitLen())/128)
		if !negative && ir.NewConst(bits(padded), value).Value.BitLen() > width {
			return nil, false
		}
		sets[i] = masked(ir.NewConst(key.Type(), value), ir.NewConst(key.Type(), mask))
		value, mask = new(big.Int).Rsh(value, uint(padded)), new(big.Int).Rsh(mask, uint(padded))
	}
	if value.Sign() > 0 {
		n.refuse("the value is wider than the state's key")
	}
	return sets, true
}

// masked returns the simplest form of value &&& mask.
func masked(value, mask *ir.Const) ir.KeySet {
	_, all := bits(ir.Width(mask.Of)).Bounds()
	switch {
	case mask.Value.Sign() == 0:
		return ir.KeySet{Kind: ir.Any}
	case mask.Value.Cmp(all) == 0:
		return ir.KeySet{Kind: ir.Value, A: value}
	}
	return ir.KeySet{Kind: ir.Mask, A: ir.NewConst(value.Of, new(big.Int).And(value.Value, mask.Value)), B: mask}
}

func (p *parserLifter) declareValueSet(n node) *ir.ValueSet {
	described := p.catalog.valueSets[n.name()]
	width := n.get("compressed_bitwidth").between(1, MaxWidth)
	set := &ir.ValueSet{Decl: visible(n, described.GetPreamble()), Element: bits(width), Size: int(described.GetSize())}
	if n.has("max_size") {
		set.Size = n.get("max_size").number()
	}
	if described != nil {
		set.Element, p.matched[set] = p.valueSetElement(n, described, width), true
	}
	p.valueSets.add(n.get("name"), set)
	return set
}

// valueSetElement returns the type that gives a value set its described fields.
func (l *lifter) valueSetElement(n node, described *p4configv1.ValueSet, width int) ir.Type {
	fields, total := described.GetMatch(), 0
	l.spend(n, 8*len(fields))
	record, tuple := &ir.Record{Decl: ir.Decl{Name: n.name() + "_t"}}, &ir.Tuple{}
	enum := &ir.Enum{Decl: record.Decl, Underlying: bits(width)}
	for i, match := range fields {
		field := &ir.Field{Decl: memberDecl(n, match.GetName(), match.GetId()), Type: describedBits(n, match.GetBitwidth())}
		if kind := matchKinds[match.GetMatchType()]; kind != "exact" {
			field.Annotations = append(field.Annotations, ir.Annotation{
				Name: "match", Tokens: []string{kind}, Values: []ir.AnnotationValue{{Value: &ir.Text{Value: kind}}},
			})
		}
		record.Fields, tuple.Elements = append(record.Fields, field), append(tuple.Elements, field.Type)
		enum.Members = append(enum.Members, ir.EnumMember{Decl: ir.Decl{Name: match.GetName()}, Value: ir.NewConst(enum, big.NewInt(int64(i)))})
		total += ir.Width(field.Type)
	}
	switch {
	case len(fields) > 1 && total == len(fields)*width:
		return enum // p4c describes a set of an enum by a field for each member.
	case total != width:
		n.refuse("the value set has %d bits, and the P4Info gives it %d", width, total)
	case fields[0].GetName() != "":
		return record
	case len(fields) > 1:
		return tuple
	}
	return bits(width)
}

func (p *parserLifter) valueSet(n node, keys []ir.Expr) *ir.ValueSet {
	set := p.valueSets.lookup(n.get("value"), "value set")
	key := tupleOf(keys).Of.(*ir.Tuple)
	if !p.matched[set] && len(keys) > 1 && ir.Width(key) == ir.Width(set.Element) {
		set.Element = key
	}
	p.matched[set] = true
	parts := ir.PartTypes(set.Element)
	if parts == nil {
		parts = []ir.Type{set.Element}
	}
	if !slices.EqualFunc(parts, key.Elements, func(a, b ir.Type) bool { return ir.Width(a) == ir.Width(b) }) {
		n.refuse("the fields of the value set must be as wide as those of the state's key")
	}
	if n.has("mask") {
		if width := bits(ir.Width(key)); masked(ir.Number(width, 0), ir.NewConst(width, n.get("mask").hex())).Kind != ir.Value {
			n.refuse("a value set cannot be matched under a mask; mask the key instead")
		}
	}
	return set
}

package bmv2json

import (
	"cmp"
	"math/big"
	"strconv"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// catalog holds the objects of a P4Info by name. It is empty if there is none.
type catalog struct {
	info           *p4configv1.P4Info
	tables         map[string]*p4configv1.Table
	actions        map[string]*p4configv1.Action
	profiles       map[string]*p4configv1.ActionProfile
	counters       map[string]*p4configv1.Counter
	directCounters map[string]*p4configv1.DirectCounter
	meters         map[string]*p4configv1.Meter
	directMeters   map[string]*p4configv1.DirectMeter
	registers      map[string]*p4configv1.Register
	valueSets      map[string]*p4configv1.ValueSet
	digests        map[string]*p4configv1.Digest
	// sent holds the digests that the JSON generates.
	sent map[*p4configv1.Digest]bool
	// tuples counts the digests of tuples that have been handed out.
	tuples int
	// types holds the named types that have been built.
	types map[string]ir.Type
}

func catalogued[T interface{ GetPreamble() *p4configv1.Preamble }](list []T) map[string]T {
	all := map[string]T{}
	for _, described := range list {
		all[described.GetPreamble().GetName()] = described
	}
	return all
}

func newCatalog(info *p4configv1.P4Info) *catalog {
	return &catalog{
		info: info, tables: catalogued(info.GetTables()), actions: catalogued(info.GetActions()), profiles: catalogued(info.GetActionProfiles()),
		counters: catalogued(info.GetCounters()), directCounters: catalogued(info.GetDirectCounters()),
		meters: catalogued(info.GetMeters()), directMeters: catalogued(info.GetDirectMeters()),
		registers: catalogued(info.GetRegisters()), valueSets: catalogued(info.GetValueSets()), digests: catalogued(info.GetDigests()),
		sent: map[*p4configv1.Digest]bool{}, types: map[string]ir.Type{},
	}
}

// digest returns the digest of a learn list, or nil. For data that has no named
// type, p4c counts up one name in the JSON and another in the P4Info.
func (c *catalog) digest(list string) *p4configv1.Digest {
	if c.digests[list] != nil || !strings.HasPrefix(list, "tuple") && list != "digest" {
		return c.digests[list]
	}
	c.tuples++
	return c.digests["digest_"+strconv.Itoa(c.tuples-1)]
}

var matchKinds = map[p4configv1.MatchField_MatchType]string{
	p4configv1.MatchField_EXACT: "exact", p4configv1.MatchField_LPM: "lpm", p4configv1.MatchField_TERNARY: "ternary",
	p4configv1.MatchField_RANGE: "range", p4configv1.MatchField_OPTIONAL: "optional",
}

// idAnnotation keeps an ID of the P4Info. Zero stands for none.
func idAnnotation(id uint32) ir.Annotations {
	if id == 0 {
		return nil
	}
	return ir.Annotations{{Name: "id", Values: []ir.AnnotationValue{{Value: ir.Number(ir.Integer, int64(id))}}}}
}

func scopeAnnotation(scope p4configv1.ActionRef_Scope) ir.Annotations {
	switch scope {
	case p4configv1.ActionRef_TABLE_ONLY:
		return ir.Annotations{{Name: "tableonly"}}
	case p4configv1.ActionRef_DEFAULT_ONLY:
		return ir.Annotations{{Name: "defaultonly"}}
	default:
		return nil
	}
}

func memberDecl(n node, name string, id uint32) ir.Decl {
	return ir.Decl{Name: name, Pos: n.pos(), ControlPlaneName: name, Annotations: idAnnotation(id)}
}

// visible declares a named object of the JSON, with its ID if it is described.
func visible(n node, described *p4configv1.Preamble) ir.Decl {
	return memberDecl(n, n.name(), described.GetId())
}

func describedBits(n node, width int32) ir.Bits {
	if width < 0 || width > MaxWidth {
		n.refuse("the P4Info has a width of %d bits for this, and the limit is %d", width, MaxWidth)
	}
	return bits(int(width))
}

const translation = "p4runtime_translation"

func isTranslated(t ir.Type) bool {
	_, ok := t.(*ir.NewType)
	return ok
}

// scalarType returns the type of a key, a parameter or a field that the JSON has
// as plain. A named type matters only if it changes what a controller sends: if it
// is translated, or an enum without a width.
func (l *lifter) scalarType(n node, named *p4configv1.P4NamedType, plain ir.Bits) ir.Type {
	name, types := named.GetName(), l.catalog.info.GetTypeInfo()
	if types.GetEnums()[name] != nil {
		return l.enumType(n, name)
	}
	translated := types.GetNewTypes()[name].GetTranslatedType()
	if translated == nil {
		return plain
	}
	// The width is part of the key, since only the JSON knows it, and not for every use.
	key := name + "/" + strconv.Itoa(plain.Width)
	if l.catalog.types[key] == nil {
		if strings.ContainsFunc(translated.GetUri(), func(char rune) bool { return char < ' ' || char == '"' || char == '\\' }) {
			n.refuse("the P4Info translates %q by a URI with a quote, a backslash or a control character", name)
		}
		form := "string"
		if translated.GetSdnString() == nil {
			form = strconv.Itoa(describedBits(n, translated.GetSdnBitwidth()).Width)
		}
		decl := ir.Decl{Name: name, ControlPlaneName: name}
		if l.catalog.types[name] != nil {
			decl.ControlPlaneName = name + "_" + strconv.Itoa(plain.Width)
		}
		decl.Annotations = ir.Annotations{{Name: translation, Tokens: []string{`"` + translated.GetUri() + `"`, ",", form}}}
		l.catalog.types[key] = &ir.NewType{Decl: decl, Underlying: bits(plain.Width)}
		l.catalog.types[name] = l.catalog.types[key]
	}
	return l.catalog.types[key]
}

// namedType builds a type of the P4Info once.
func (l *lifter) namedType(kind, name string, build func(ir.Decl) ir.Type) ir.Type {
	key := kind + " " + name
	if l.catalog.types[key] == nil {
		l.catalog.types[key] = build(ir.Decl{Name: name, ControlPlaneName: name})
	}
	return l.catalog.types[key]
}

func (l *lifter) enumType(n node, name string) ir.Type {
	return l.namedType("enum", name, func(decl ir.Decl) ir.Type {
		enum, members := &ir.Enum{Decl: decl}, l.catalog.info.GetTypeInfo().GetEnums()[name].GetMembers()
		if len(members) == 0 || len(members) > MaxMembers {
			n.refuse("the P4Info's enum %q must have from 1 to the limit of %d members", name, MaxMembers)
		}
		for _, member := range members {
			enum.Members = append(enum.Members, ir.EnumMember{Decl: ir.Decl{Name: member.GetName()}})
		}
		return enum
	})
}

func (l *lifter) serializableEnum(n node, name string) ir.Type {
	return l.namedType("serializable enum", name, func(decl ir.Decl) ir.Type {
		spec := l.catalog.info.GetTypeInfo().GetSerializableEnums()[name]
		enum := &ir.Enum{Decl: decl, Underlying: describedBits(n, spec.GetUnderlyingType().GetBitwidth())}
		for _, member := range spec.GetMembers() {
			l.spend(n, 4+ir.Width(enum)/128)
			value := ir.NewConst(enum, new(big.Int).SetBytes(member.GetValue()))
			enum.Members = append(enum.Members, ir.EnumMember{Decl: ir.Decl{Name: member.GetName()}, Value: value})
		}
		return enum
	})
}

func bitstringType(n node, spec *p4configv1.P4BitstringLikeTypeSpec) ir.Type {
	if spec.GetVarbit() != nil {
		return ir.Varbit{MaxWidth: describedBits(n, spec.GetVarbit().GetMaxBitwidth()).Width}
	}
	of := describedBits(n, cmp.Or(spec.GetBit().GetBitwidth(), spec.GetInt().GetBitwidth()))
	of.Signed = spec.GetInt() != nil && of.Width > 0
	return of
}

// maxTypeDepth also ends a type of the P4Info that contains itself.
const maxTypeDepth = 32

// dataType returns the type of a digest or a register.
func (l *lifter) dataType(n node, spec *p4configv1.P4DataTypeSpec, depth int) ir.Type {
	if l.spend(n, 4); depth > maxTypeDepth {
		n.refuse("the P4Info's type for this is nested deeper than the limit of %d levels", maxTypeDepth)
	}
	types := l.catalog.info.GetTypeInfo()
	switch spec := spec.GetTypeSpec().(type) {
	case *p4configv1.P4DataTypeSpec_Bitstring:
		return bitstringType(n, spec.Bitstring)
	case *p4configv1.P4DataTypeSpec_Bool:
		return ir.Bool
	case *p4configv1.P4DataTypeSpec_Error:
		return ir.Error
	case *p4configv1.P4DataTypeSpec_Enum:
		return l.enumType(n, spec.Enum.GetName())
	case *p4configv1.P4DataTypeSpec_SerializableEnum:
		return l.serializableEnum(n, spec.SerializableEnum.GetName())
	case *p4configv1.P4DataTypeSpec_NewType:
		declared := types.GetNewTypes()[spec.NewType.GetName()]
		if translated := declared.GetTranslatedType(); translated != nil {
			return l.scalarType(n, spec.NewType, describedBits(n, cmp.Or(translated.GetSdnBitwidth(), 64)))
		}
		return l.dataType(n, declared.GetOriginalType(), depth+1)
	case *p4configv1.P4DataTypeSpec_Tuple:
		tuple := &ir.Tuple{}
		for _, member := range spec.Tuple.GetMembers() {
			tuple.Elements = append(tuple.Elements, l.dataType(n, member, depth+1))
		}
		return tuple
	case *p4configv1.P4DataTypeSpec_Struct:
		return l.namedType("struct", spec.Struct.GetName(), func(decl ir.Decl) ir.Type {
			record := &ir.Record{Decl: decl}
			for _, member := range types.GetStructs()[decl.Name].GetMembers() {
				record.Fields = append(record.Fields, newField(member.GetName(), l.dataType(n, member.GetTypeSpec(), depth+1)))
			}
			return record
		})
	case *p4configv1.P4DataTypeSpec_Header:
		return l.namedType("header", spec.Header.GetName(), func(decl ir.Decl) ir.Type {
			record := &ir.Record{Decl: decl, Kind: ir.Header}
			for _, member := range types.GetHeaders()[decl.Name].GetMembers() {
				l.spend(n, 4)
				record.Fields = append(record.Fields, newField(member.GetName(), bitstringType(n, member.GetTypeSpec())))
			}
			return record
		})
	}
	n.refuse("the P4Info gives this a union, a stack or no type, and the JSON has only numbers for it")
	return nil
}

// controllerHeaders returns a header type for each that the P4Info describes. The
// JSON does not say which of its own they are, and need not have them at all.
func (l *lifter) controllerHeaders() (types []ir.Type) {
	for _, described := range l.catalog.info.GetControllerPacketMetadata() {
		name, fields := described.GetPreamble().GetName(), described.GetMetadata()
		header := &ir.Record{Decl: memberDecl(l.root, name+"_header", described.GetPreamble().GetId()), Kind: ir.Header}
		header.Annotations = append(header.Annotations, ir.Annotation{Name: "controller_header", Values: []ir.AnnotationValue{{Value: &ir.Text{Value: name}}}})
		own := l.headerTypeWith(fields)
		for i, field := range fields {
			l.spend(l.root, 8)
			plain := describedBits(l.root, field.GetBitwidth())
			if own != nil && field.GetTypeName() != nil {
				plain = bits(ir.Width(own.Fields[i].Type))
			}
			of := l.scalarType(l.root, field.GetTypeName(), plain)
			header.Fields = append(header.Fields, &ir.Field{Decl: memberDecl(l.root, field.GetName(), field.GetId()), Type: of})
		}
		types = append(types, header)
	}
	return types
}

// headerTypeWith returns the first header type whose fields have those names, and
// those widths where no named type may change them. It returns nil if there is none.
func (l *lifter) headerTypeWith(fields []*p4configv1.ControllerPacketMetadata_Metadata) *headerType {
	for _, n := range l.root.get("header_types").list() {
		t := l.headerTypes[n.name()]
		same := len(t.Fields) == len(fields)
		for i := 0; same && i < len(fields); i++ {
			l.spend(n, 1)
			same = t.Fields[i].Name == fields[i].GetName() &&
				(fields[i].GetTypeName() != nil || ir.Width(t.Fields[i].Type) == int(fields[i].GetBitwidth()))
		}
		if l.spend(n, 1); same {
			return t
		}
	}
	return nil
}

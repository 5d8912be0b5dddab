package p4info

import (
	"cmp"
	"strconv"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

const translationAnnotation = "p4runtime_translation"

// publicName returns the name of a type, field or key in the P4Info.
func publicName(decl *ir.Decl) string { return cmp.Or(decl.ControlPlaneName, decl.Name) }

// publicDecl returns a type's declaration with its control-plane name filled in.
func publicDecl(decl *ir.Decl) *ir.Decl {
	public := *decl
	public.ControlPlaneName = publicName(decl)
	return &public
}

func named(decl *ir.Decl) *p4configv1.P4NamedType {
	return &p4configv1.P4NamedType{Name: publicName(decl)}
}

// typeInfo returns the type_info. In p4c's output it is present, if only as an
// empty message, once anything has been described that could have added to it.
func (g *generator) typeInfo() *p4configv1.P4TypeInfo {
	if g.info.TypeInfo == nil {
		g.info.TypeInfo = &p4configv1.P4TypeInfo{}
	}
	return g.info.TypeInfo
}

// scalar describes the type of a key, parameter or field: the width that the
// control plane sees, and the name if it is a new type.
func (g *generator) scalar(pos source.Pos, t ir.Type) (int32, *p4configv1.P4NamedType) {
	g.typeSpec(pos, t)
	newType, ok := t.(*ir.NewType)
	if !ok {
		return int32(ir.Width(t)), nil
	}
	name := named(&newType.Decl)
	if translated := g.typeInfo().NewTypes[name.Name].GetTranslatedType(); translated != nil {
		return translated.GetSdnBitwidth(), name
	}
	return int32(ir.Width(t)), name
}

// typeSpec describes a type, and adds the named types in it to the type_info.
func (g *generator) typeSpec(pos source.Pos, t ir.Type) *p4configv1.P4DataTypeSpec {
	info, spec := g.typeInfo(), &p4configv1.P4DataTypeSpec{}
	switch t := t.(type) {
	case ir.Bits, ir.Varbit:
		spec.TypeSpec = &p4configv1.P4DataTypeSpec_Bitstring{Bitstring: bitstring(t)}
	case *ir.Tuple:
		tuple := &p4configv1.P4TupleTypeSpec{}
		for _, element := range t.Elements {
			tuple.Members = append(tuple.Members, g.typeSpec(pos, element))
		}
		spec.TypeSpec = &p4configv1.P4DataTypeSpec_Tuple{Tuple: tuple}
	case *ir.NewType:
		spec.TypeSpec = &p4configv1.P4DataTypeSpec_NewType{NewType: define(g, &info.NewTypes, t, g.newType)}
	case *ir.Enum:
		if t.Underlying == nil {
			spec.TypeSpec = &p4configv1.P4DataTypeSpec_Enum{Enum: define(g, &info.Enums, t, enum)}
		} else {
			spec.TypeSpec = &p4configv1.P4DataTypeSpec_SerializableEnum{SerializableEnum: define(g, &info.SerializableEnums, t, serializableEnum)}
		}
	case *ir.Record:
		return g.recordSpec(t)
	case *ir.Stack:
		return g.stackSpec(pos, t)
	default:
		switch t {
		case ir.Bool:
			spec.TypeSpec = &p4configv1.P4DataTypeSpec_Bool{Bool: &p4configv1.P4BoolType{}}
		case ir.Error:
			info.Error = &p4configv1.P4ErrorTypeSpec{Members: append([]string(nil), g.program.Errors...)}
			spec.TypeSpec = &p4configv1.P4DataTypeSpec_Error{Error: &p4configv1.P4ErrorType{}}
		default:
			g.errorf(pos, "the control plane cannot see a value of type int or string, or an extern; use a type with a width")
		}
	}
	return spec
}

func (g *generator) recordSpec(t *ir.Record) *p4configv1.P4DataTypeSpec {
	info, spec := g.typeInfo(), &p4configv1.P4DataTypeSpec{}
	switch t.Kind {
	case ir.Struct:
		spec.TypeSpec = &p4configv1.P4DataTypeSpec_Struct{Struct: define(g, &info.Structs, t, g.structure)}
	case ir.Header:
		spec.TypeSpec = &p4configv1.P4DataTypeSpec_Header{Header: define(g, &info.Headers, t, header)}
	case ir.Union:
		spec.TypeSpec = &p4configv1.P4DataTypeSpec_HeaderUnion{HeaderUnion: define(g, &info.HeaderUnions, t, g.union)}
	}
	return spec
}

func (g *generator) stackSpec(pos source.Pos, t *ir.Stack) *p4configv1.P4DataTypeSpec {
	element, size, spec := g.typeSpec(pos, t.Element), int32(t.Size), &p4configv1.P4DataTypeSpec{}
	switch {
	case element.GetHeader() != nil:
		stack := &p4configv1.P4HeaderStackTypeSpec{Header: element.GetHeader(), Size: size}
		spec.TypeSpec = &p4configv1.P4DataTypeSpec_HeaderStack{HeaderStack: stack}
	case element.GetHeaderUnion() != nil:
		stack := &p4configv1.P4HeaderUnionStackTypeSpec{HeaderUnion: element.GetHeaderUnion(), Size: size}
		spec.TypeSpec = &p4configv1.P4DataTypeSpec_HeaderUnionStack{HeaderUnionStack: stack}
	default:
		g.errorf(pos, "P4Runtime has no arrays but those of headers and header unions")
	}
	return spec
}

type namedType interface {
	ir.Type
	Declaration() *ir.Decl
}

// define adds a named type to one of the maps of the type_info, once.
func define[T namedType, Spec any](g *generator, specs *map[string]Spec, t T, describe func(T) Spec) *p4configv1.P4NamedType {
	name := named(t.Declaration())
	switch other := g.types[name.Name]; other {
	case ir.Type(t):
	case nil:
		g.types[name.Name] = t
		spec := describe(t)
		if *specs == nil {
			*specs = map[string]Spec{}
		}
		(*specs)[name.Name] = spec
	default:
		g.errorf(t.Declaration().Pos, "two types have the control-plane name %q; tell them apart with @name", name.Name)
	}
	return name
}

// bitstring describes anything that a header can hold.
func bitstring(t ir.Type) *p4configv1.P4BitstringLikeTypeSpec {
	width, spec := int32(ir.Width(t)), &p4configv1.P4BitstringLikeTypeSpec{}
	if _, ok := t.(ir.Varbit); ok {
		spec.TypeSpec = &p4configv1.P4BitstringLikeTypeSpec_Varbit{Varbit: &p4configv1.P4VarbitTypeSpec{MaxBitwidth: width}}
	} else if bits, ok := ir.Underlying(t).(ir.Bits); ok && bits.Signed {
		spec.TypeSpec = &p4configv1.P4BitstringLikeTypeSpec_Int{Int: &p4configv1.P4IntTypeSpec{Bitwidth: width}}
	} else {
		spec.TypeSpec = &p4configv1.P4BitstringLikeTypeSpec_Bit{Bit: &p4configv1.P4BitTypeSpec{Bitwidth: width}}
	}
	return spec
}

func (g *generator) structure(t *ir.Record) *p4configv1.P4StructTypeSpec {
	spec := &p4configv1.P4StructTypeSpec{}
	for _, field := range t.Fields {
		member := &p4configv1.P4StructTypeSpec_Member{Name: publicName(&field.Decl), TypeSpec: g.typeSpec(field.Pos, field.Type)}
		spec.Members = append(spec.Members, member)
	}
	return spec
}

func header(t *ir.Record) *p4configv1.P4HeaderTypeSpec {
	spec := &p4configv1.P4HeaderTypeSpec{}
	for _, field := range flatFields(t) {
		member := &p4configv1.P4HeaderTypeSpec_Member{Name: publicName(&field.Decl), TypeSpec: bitstring(field.Type)}
		spec.Members = append(spec.Members, member)
	}
	return spec
}

func (g *generator) union(t *ir.Record) *p4configv1.P4HeaderUnionTypeSpec {
	spec := &p4configv1.P4HeaderUnionTypeSpec{}
	for _, field := range t.Fields {
		member := &p4configv1.P4HeaderUnionTypeSpec_Member{Name: publicName(&field.Decl), Header: g.typeSpec(field.Pos, field.Type).GetHeader()}
		spec.Members = append(spec.Members, member)
	}
	return spec
}

func enum(t *ir.Enum) *p4configv1.P4EnumTypeSpec {
	spec := &p4configv1.P4EnumTypeSpec{}
	for _, member := range t.Members {
		spec.Members = append(spec.Members, &p4configv1.P4EnumTypeSpec_Member{Name: publicName(&member.Decl)})
	}
	return spec
}

func serializableEnum(t *ir.Enum) *p4configv1.P4SerializableEnumTypeSpec {
	width := ir.Width(t)
	spec := &p4configv1.P4SerializableEnumTypeSpec{UnderlyingType: &p4configv1.P4BitTypeSpec{Bitwidth: int32(width)}}
	for _, member := range t.Members {
		described := &p4configv1.P4SerializableEnumTypeSpec_Member{Name: publicName(&member.Decl), Value: encode(member.Value, width)}
		spec.Members = append(spec.Members, described)
	}
	return spec
}

func (g *generator) newType(t *ir.NewType) *p4configv1.P4NewTypeSpec {
	original := t.Underlying
	for inner, ok := original.(*ir.NewType); ok; inner, ok = original.(*ir.NewType) {
		original = inner.Underlying
	}
	spec := &p4configv1.P4NewTypeSpec{}
	spec.Annotations, spec.StructuredAnnotations = g.annotations(t.Annotations, translationAnnotation)
	a := t.Annotations.Find(translationAnnotation)
	if a == nil {
		spec.Representation = &p4configv1.P4NewTypeSpec_OriginalType{OriginalType: g.typeSpec(t.Pos, original)}
		return spec
	}
	if _, ok := original.(ir.Bits); !ok {
		g.errorf(t.Pos, "the type %q has @%s, so it must rest on bit<W>", t.Name, a.Name)
	}
	spec.Representation = &p4configv1.P4NewTypeSpec_TranslatedType{TranslatedType: g.translation(a)}
	return spec
}

// translation reads ("uri", string), ("uri", bit<W>) or ("uri", W).
func (g *generator) translation(a *ir.Annotation) *p4configv1.P4NewTypeTranslation {
	result := &p4configv1.P4NewTypeTranslation{}
	if tokens := printer.Tokens(*a); len(tokens) > 2 && strings.HasPrefix(tokens[0], `"`) && tokens[1] == "," {
		result.Uri = tokens[0][1 : len(tokens[0])-1]
		form := strings.Join(tokens[2:], "")
		if inner, ok := strings.CutPrefix(form, "bit<"); ok {
			form = strings.TrimSuffix(inner, ">")
		}
		if width, ok := parseWidth(form); ok {
			result.SdnType = &p4configv1.P4NewTypeTranslation_SdnBitwidth{SdnBitwidth: width}
		} else if tokens[2] == "string" && len(tokens) == 3 {
			result.SdnType = &p4configv1.P4NewTypeTranslation_SdnString_{SdnString: &p4configv1.P4NewTypeTranslation_SdnString{}}
		}
	}
	if result.SdnType == nil {
		g.errorf(a.Pos, `@%s takes a URI and the controller's type: ("uri", string) or ("uri", bit<32>)`, a.Name)
	}
	return result
}

func parseWidth(text string) (int32, bool) {
	base := 10
	if strings.ContainsAny(text, "xXoObB") {
		base = 0
	}
	width, err := strconv.ParseUint(text, base, 16)
	return int32(width), err == nil
}

package p4info

import (
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// controllerHeaders returns the headers that have @controller_header, used or not.
func controllerHeaders(program *ir.Program) []*ir.Record {
	var headers []*ir.Record
	seen := map[*ir.Record]bool{}
	var visit func(ir.Type)
	visit = func(t ir.Type) {
		if stack, ok := t.(*ir.Stack); ok {
			visit(stack.Element)
		}
		record, ok := t.(*ir.Record)
		if !ok || seen[record] {
			return
		}
		seen[record] = true
		for _, field := range record.Fields {
			visit(field.Type)
		}
		if record.Kind == ir.Header && record.Annotations.Has("controller_header") {
			headers = append(headers, record)
		}
	}
	for _, t := range program.Types {
		visit(t)
	}
	for _, block := range program.Main.Blocks() {
		scope := ir.ScopeOf(block)
		for _, v := range slices.Concat(scope.Params, scope.Locals) {
			visit(v.Type)
		}
	}
	return headers
}

// controllerHeader names the header as its annotation does, though the ID comes
// from the name of its type.
func (g *generator) controllerHeader(header *ir.Record) {
	decl := publicDecl(&header.Decl)
	if isHidden(decl) {
		return
	}
	a := header.Annotations.Find("controller_header")
	name := g.text(a, only(a))
	if slices.ContainsFunc(g.info.ControllerPacketMetadata, func(other *p4configv1.ControllerPacketMetadata) bool {
		return other.Preamble.Name == name
	}) {
		g.errorf(a.Pos, "a second header has @controller_header(%q); a program can have only one", name)
		return
	}
	result := &p4configv1.ControllerPacketMetadata{Preamble: g.preamble(p4configv1.P4Ids_CONTROLLER_HEADER, decl)}
	result.Preamble.Name, result.Preamble.Alias = name, name
	g.info.ControllerPacketMetadata = append(g.info.ControllerPacketMetadata, result)
	fields := flatFields(header)
	for i, id := range memberIDs(g, fields) {
		field := fields[i]
		if field.Annotations.Has("hidden") {
			continue
		}
		if !isNumeric(field.Type) {
			g.errorf(field.Pos, "the field %q of a controller header must have a fixed width", field.Name)
		}
		metadata := &p4configv1.ControllerPacketMetadata_Metadata{Id: id, Name: publicName(&field.Decl)}
		metadata.Annotations, metadata.StructuredAnnotations = g.annotations(field.Annotations)
		metadata.Bitwidth, metadata.TypeName = g.scalar(field.Pos, field.Type)
		result.Metadata = append(result.Metadata, metadata)
	}
}

// flatFields returns a header's fields, with those of any struct in its place.
// If there is a struct, every field is named by its path, and takes on the
// annotations along that path.
func flatFields(header *ir.Record) []*ir.Field {
	if !slices.ContainsFunc(header.Fields, func(field *ir.Field) bool { return ir.IsRecord(field.Type, ir.Struct) }) {
		return header.Fields
	}
	return appendFlat(nil, header, "", nil)
}

func appendFlat(flat []*ir.Field, record *ir.Record, prefix string, outer ir.Annotations) []*ir.Field {
	for _, field := range record.Fields {
		var annotations ir.Annotations
		for _, a := range slices.Concat(field.Annotations, outer) {
			if !annotations.Has(a.Name) {
				annotations = append(annotations, a)
			}
		}
		path := prefix + field.Name
		if inner, ok := field.Type.(*ir.Record); ok {
			flat = appendFlat(flat, inner, path+".", annotations)
		} else {
			flat = append(flat, &ir.Field{Decl: ir.Decl{Name: path, Pos: field.Pos, Annotations: annotations}, Type: field.Type})
		}
	}
	return flat
}

package v1model

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// FieldList returns the parts of metadata, an expression of the user metadata's
// type, that @field_list(index) marks. The mark on a struct covers all its fields.
func FieldList(metadata ir.Expr, index uint64) []ir.Expr {
	if !ir.IsRecord(metadata.Type(), ir.Struct) {
		return nil
	}
	var marked []ir.Expr
	for _, field := range metadata.Type().(*ir.Record).Fields {
		part := &ir.FieldRef{X: metadata, Field: field}
		if inFieldList(field, index) {
			marked = append(marked, part)
		} else {
			marked = append(marked, FieldList(part, index)...)
		}
	}
	return marked
}

func inFieldList(field *ir.Field, index uint64) bool {
	return slices.ContainsFunc(field.Annotations, func(a ir.Annotation) bool {
		return a.Name == "field_list" && slices.ContainsFunc(a.Values, func(v ir.AnnotationValue) bool {
			number, ok := v.Value.(*ir.Const)
			return ok && number.Value.IsUint64() && number.Value.Uint64() == index
		})
	})
}

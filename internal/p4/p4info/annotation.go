package p4info

import (
	"math"
	"slices"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/printer"
)

// annotations describes all annotations but those that have fields of their own.
func (g *generator) annotations(list ir.Annotations, without ...string) (plain []string, structured []*p4configv1.StructuredAnnotation) {
	for _, a := range list {
		switch {
		case a.Structured:
			structured = append(structured, g.structured(&a))
		case a.Name == "id", a.Name == "brief", a.Name == "description", slices.Contains(without, a.Name):
		default:
			plain = append(plain, spell(a))
		}
	}
	return plain, structured
}

// spell writes an annotation as p4c does: with a space between any two tokens,
// unless it knows the annotation and has parsed its body.
func spell(a ir.Annotation) string {
	tokens := printer.Tokens(a)
	if len(tokens) == 0 {
		return "@" + a.Name
	}
	body := strings.Join(tokens, " ")
	if a.Name == "field_list" || a.Name == "synchronous" {
		body = strings.ReplaceAll(body, " ,", ",")
	}
	return "@" + a.Name + "(" + body + ")"
}

func (g *generator) structured(a *ir.Annotation) *p4configv1.StructuredAnnotation {
	result := &p4configv1.StructuredAnnotation{Name: a.Name}
	var list p4configv1.ExpressionList
	var pairs p4configv1.KeyValuePairList
	for _, v := range a.Values {
		if value := g.expression(a, v.Value); v.Key == "" {
			list.Expressions = append(list.Expressions, value)
			result.Body = &p4configv1.StructuredAnnotation_ExpressionList{ExpressionList: &list}
		} else {
			pairs.KvPairs = append(pairs.KvPairs, &p4configv1.KeyValuePair{Key: v.Key, Value: value})
			result.Body = &p4configv1.StructuredAnnotation_KvPairList{KvPairList: &pairs}
		}
	}
	return result
}

func (g *generator) expression(a *ir.Annotation, value ir.Expr) *p4configv1.Expression {
	number, ok := value.(*ir.Const)
	switch {
	case !ok:
		return &p4configv1.Expression{Value: &p4configv1.Expression_StringValue{StringValue: g.text(a, value)}}
	case number.Of == ir.Bool:
		return &p4configv1.Expression{Value: &p4configv1.Expression_BoolValue{BoolValue: number.Value.Sign() != 0}}
	case !number.Value.IsInt64():
		g.errorf(a.Pos, "a number in @%s must fit in 64 bits with a sign; write a larger one as a string", a.Name)
	}
	return &p4configv1.Expression{Value: &p4configv1.Expression_Int64Value{Int64Value: number.Value.Int64()}}
}

// doc returns nil if there is neither @brief nor @description.
func (g *generator) doc(list ir.Annotations) *p4configv1.Documentation {
	var doc *p4configv1.Documentation
	for _, a := range list {
		if a.Name != "brief" && a.Name != "description" {
			continue
		}
		if doc == nil {
			doc = &p4configv1.Documentation{}
		}
		if a.Name == "brief" {
			doc.Brief = g.text(&a, only(&a))
		} else {
			doc.Description = g.text(&a, only(&a))
		}
	}
	return doc
}

// only returns an annotation's value, or nil unless it has exactly one.
func only(a *ir.Annotation) ir.Expr {
	if len(a.Values) != 1 {
		return nil
	}
	return a.Values[0].Value
}

func (g *generator) text(a *ir.Annotation, value ir.Expr) string {
	text, ok := value.(*ir.Text)
	if !ok {
		g.errorf(a.Pos, "@%s needs a string here", a.Name)
		return ""
	}
	return text.Value
}

func (g *generator) number(a *ir.Annotation, value ir.Expr, limit uint64) (uint64, bool) {
	number, ok := value.(*ir.Const)
	if !ok || number.Of == ir.Bool || !number.Value.IsUint64() || number.Value.Uint64() > limit {
		g.errorf(a.Pos, "@%s needs a number from 0 to %d here", a.Name, limit)
		return 0, false
	}
	return number.Value.Uint64(), true
}

func (g *generator) count(a *ir.Annotation, value ir.Expr) int32 {
	number, _ := g.number(a, value, math.MaxInt32)
	return int32(number)
}

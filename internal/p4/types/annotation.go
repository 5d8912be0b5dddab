package types

import (
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// annotations evaluates the bodies of a node's annotations, and checks those
// that the language defines. Any other may hold any tokens.
func (c *checker) annotations(list syntax.Annotations) {
	if len(list) == 0 {
		return
	}
	seen := map[string]*syntax.Annotation{}
	for _, a := range list {
		if earlier := seen[a.Name]; earlier != nil && (earlier.Structured || a.Structured) {
			c.errorf(a, "@%s is given twice, which a structured annotation cannot be", a.Name)
		}
		seen[a.Name] = a
		if a.Structured {
			c.structuredAnnotation(a)
		} else {
			c.plainAnnotation(a)
		}
	}
}

func (c *checker) structuredAnnotation(a *syntax.Annotation) {
	values, ok := c.annotationValues(a, a.List, a.Pairs)
	if !ok {
		return
	}
	keys := map[string]bool{}
	for _, value := range values {
		if value.Type != Integer && value.Type != String && value.Type != Bool {
			c.errorf(a, "a structured annotation holds int, string and bool, not %s", value.Type)
		}
		if keys[value.Key] && value.Key != "" {
			c.errorf(a, "@%s has the key %q twice", a.Name, value.Key)
		}
		keys[value.Key] = true
	}
}

func (c *checker) plainAnnotation(a *syntax.Annotation) {
	exprs, exprsErr := a.Exprs()
	pairs, pairsErr := a.KeyValues()
	if exprsErr == nil {
		pairs = nil
	}
	switch a.Name {
	case "atomic", "defaultonly", "hidden", "likely", "noSideEffects", "optional", "pure", "tableonly", "unlikely":
		if len(a.Body) > 0 {
			c.errorf(a, "@%s takes no arguments", a.Name)
		}
	case "name", "deprecated", "noWarn":
		values, ok := c.annotationValues(a, exprs, nil)
		if ok && (len(values) != 1 || values[0].Type != String) {
			c.errorf(a, "@%s takes one string", a.Name)
		}
	case "pkginfo":
		if pairsErr != nil || len(pairs) == 0 {
			c.errorf(a, `@pkginfo takes a list of "key = value"`)
			return
		}
		c.quietly(func() { c.annotationValues(a, nil, pairs) })
	case "field_list":
		if exprsErr != nil {
			c.errorf(a, "@field_list takes a list of constants")
			return
		}
		c.annotationValues(a, exprs, nil)
	default:
		if len(a.Body) > 0 && (exprsErr == nil || pairsErr == nil) {
			c.quietly(func() { c.annotationValues(a, exprs, pairs) })
		}
	}
}

// annotationValues evaluates a body, and records it if it is all constants.
func (c *checker) annotationValues(a *syntax.Annotation, exprs []syntax.Expr, pairs []*syntax.KeyValue) ([]AnnotationValue, bool) {
	values, ok := []AnnotationValue{}, true
	add := func(key string, e syntax.Expr) {
		x := c.expr(e)
		if !isFaulty(x.Type) && (x.Value == nil || x.Type.measured().hasUntyped) {
			*x = c.fault(e, "the body of @%s must be compile-time constants", a.Name)
		}
		ok = ok && !isFaulty(x.Type)
		values = append(values, AnnotationValue{Key: key, Type: x.Type, Value: x.Value})
	}
	for _, e := range exprs {
		add("", e)
	}
	for _, pair := range pairs {
		add(pair.Name.Name, pair.Value)
	}
	if ok {
		c.info.Annotations[a] = values
	}
	return values, ok
}

// matchAnnotation checks the @match of a field, which gives its kind in a value set.
func (c *checker) matchAnnotation(list syntax.Annotations) {
	a := list.Find("match")
	if a == nil {
		return
	}
	if values := c.info.Annotations[a]; len(values) != 1 || values[0].Type != MatchKind {
		c.errorf(a, "@match takes one match kind")
	}
}

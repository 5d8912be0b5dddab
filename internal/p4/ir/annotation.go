package ir

import "github.com/sublet-p4/sublet/internal/p4/source"

// Annotation is an annotation of a declaration.
type Annotation struct {
	Name string
	Pos  source.Pos
	// Structured marks @name[...], as against @name(...).
	Structured bool
	// Tokens is the body of an unstructured annotation, each token as it was
	// spelled. Generated annotations may leave it out and give Values alone.
	Tokens []string
	// Values is the body evaluated. It is set for a structured annotation, and for
	// an unstructured one whose body is a list of compile-time constants.
	Values []AnnotationValue
}

// AnnotationValue is a constant in an annotation's body, with its key if it has one.
type AnnotationValue struct {
	Key   string
	Value Expr
}

// Annotations is a declaration's annotations in source order.
type Annotations []Annotation

// Find returns the first annotation with that name, or nil.
func (l Annotations) Find(name string) *Annotation {
	for i := range l {
		if l[i].Name == name {
			return &l[i]
		}
	}
	return nil
}

// Has reports whether there is an annotation with that name.
func (l Annotations) Has(name string) bool { return l.Find(name) != nil }

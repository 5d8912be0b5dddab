package syntax

// Annotation is @Name, @Name(Body) or the structured @Name[...].
type Annotation struct {
	At
	Name string
	// Body holds the tokens between the parentheses. Their grammar depends on
	// the name: see [Annotation.Exprs] and [Annotation.KeyValues].
	Body []Token
	// Structured is set for @Name[...], which has a List or Pairs, or neither.
	Structured bool
	List       []Expr
	Pairs      []*KeyValue

	// Both readings of Body are made with the file, while the parser knows
	// which names are types.
	exprs        []Expr
	keyValues    []*KeyValue
	exprsErr     error
	keyValuesErr error
}

// Exprs returns Body read as expressions with commas between them. Each call
// returns the same nodes. The error is a source.Diagnostic.
func (a *Annotation) Exprs() ([]Expr, error) { return a.exprs, a.exprsErr }

// KeyValues returns Body read as "name = expression" pairs with commas between
// them. Each call returns the same nodes. The error is a source.Diagnostic.
func (a *Annotation) KeyValues() ([]*KeyValue, error) { return a.keyValues, a.keyValuesErr }

// Annotations are the annotations of one node, in order.
type Annotations []*Annotation

// Find returns the first annotation with the name, or nil.
func (l Annotations) Find(name string) *Annotation {
	for _, a := range l {
		if a.Name == name {
			return a
		}
	}
	return nil
}

// Has reports whether an annotation has the name.
func (l Annotations) Has(name string) bool { return l.Find(name) != nil }

package ir

// State is a parser state. Its Body runs straight through: a conditional in the
// source becomes states.
type State struct {
	Decl
	Body []Stmt
	// Keys are the values that the transition selects on; none is an aggregate.
	// With no keys there is exactly one case.
	Keys []Expr
	// Cases are tried in order. If none matches, parsing ends as at Reject.
	Cases []Transition
}

// Accept and Reject are the final states of every parser. They are compared by
// pointer and never changed.
var (
	Accept = &State{Decl: Decl{Name: "accept"}}
	Reject = &State{Decl: Decl{Name: "reject"}}
)

// Transition is a case of a state's select. It has either one of Sets for each
// key, or a ValueSet with one component for each key. A case with neither
// matches always.
type Transition struct {
	Sets     []KeySet
	ValueSet *ValueSet
	Next     *State
}

// ValueSet is a set of select labels that the control plane fills.
type ValueSet struct {
	Decl
	// Element is a scalar type, a struct or a tuple.
	Element Type
	Size    int
}

// SetKind is the form of a KeySet.
type SetKind uint8

// The forms of a KeySet.
const (
	// Any is _ or default.
	Any SetKind = iota
	// Value is A.
	Value
	// Mask is A &&& B.
	Mask
	// Range is A .. B.
	Range
)

// KeySet is a set of values for one key of a select or a table. A and B are
// constants (*Const or *Symbol) of the key's type.
type KeySet struct {
	Kind SetKind
	A, B Expr
}

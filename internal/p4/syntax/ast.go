// Package syntax turns preprocessed P4_16 tokens into a syntax tree.
//
// The tree records what was written and nothing that is inferred. Every node
// is a pointer, so later phases keep their findings in maps keyed by node.
// Parentheses leave no node. The depth of a tree is at most [MaxNesting], so
// its users may recurse freely.
package syntax

import "github.com/sublet-p4/sublet/internal/p4/source"

type Node interface {
	// Position is the place to which a diagnostic about the node points.
	Position() source.Pos
}

// At gives a node its position. A declaration is at its name, a binary or
// conditional operation at its operator, a member at the member's name, a call,

type At struct{ Pos source.Pos }

// Position implements [Node].
func (a *At) Position() source.Pos { return a.Pos }

// File is a whole program, with its included files in place.
type File struct {
	Decls []Decl
	// Exprs is about the number of expressions, for those who keep a record of each.
	Exprs int
}

// Ident is a name that is declared, or that selects a member, state, parameter
// or match kind. A name that is used as a value is a [Name].
type Ident struct {
	At
	Name string
}

// Type is a reference to a type.
type Type interface {
	Node
	isType()
}

// BaseKind tells the types apart that are one keyword.
type BaseKind uint8

// The kinds of [BaseType].
const (
	BoolType      BaseKind = iota // bool
	ErrorType                     // error
	MatchKindType                 // match_kind
	StringType                    // string
	IntegerType                   // int, of unbounded precision
	VoidType                      // void: a result or a type argument
	DontCareType                  // _: a type argument
)

// BitsKind tells the types apart that have a width.
type BitsKind uint8

// The kinds of [BitsType].
const (
	Unsigned BitsKind = iota // bit<W>
	Signed                   // int<W>
	Varbit                   // varbit<W>
)

type (
	// BaseType is a type that is one keyword.
	BaseType struct {
		At
		Kind BaseKind
	}

	// BitsType is bit<Width>, int<Width> or varbit<Width>. The parser gives a
	// bare "bit" the width 1, so Width is never nil.
	BitsType struct {
		At
		Kind  BitsKind
		Width Expr
	}

	// NamedType is Name, .Name or Name<Args>.
	NamedType struct {
		At
		Name   string
		Global bool   // written with a leading dot
		Args   []Type // nil without angle brackets, empty for "<>"
	}

	// ArrayType is Elem[Size]: a header stack or an array. The parser also
	// turns the declarator "T x[2][3]" into this form, as "T[2][3] x".
	ArrayType struct {
		At
		Elem Type
		Size Expr
	}

	// TupleType is tuple<Elems>.
	TupleType struct {
		At
		Elems []Type
	}

	// ListType is list<Elem>.
	ListType struct {
		At
		Elem Type
	}
)

func (*BaseType) isType()  {}
func (*BitsType) isType()  {}
func (*NamedType) isType() {}
func (*ArrayType) isType() {}
func (*TupleType) isType() {}
func (*ListType) isType()  {}

package types

import (
	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// Type is the type of an expression or object. Typedefs are gone, and each type
// exists once in an [Info], so == compares types and a Type may be a map's key.
type Type interface {
	// String spells the type as P4 does, cut short if it is very long.
	String() string
	measured() measure
}

// Basic is a type that has no parameters.
type Basic uint8

// The basic types.
const (
	// invalid is the type of whatever has a reported fault. It fits anywhere, so
	// that one fault gives one message.
	invalid Basic = iota
	Bool
	Error
	MatchKind
	String
	// Integer is the language's int, which has no width.
	Integer
	Void
	// DontCare is the type argument "_", and what a type parameter stands for if
	// only absent optional arguments could have told.
	DontCare
	// untyped is the type of "{name = value}", "{#}", "..." and "_" until their
	// context gives them one.
	untyped
)

// Bits is bit<Width>, or int<Width> if Signed.
type Bits struct {
	Width  int
	Signed bool
}

// Varbit is varbit<MaxWidth>.
type Varbit struct{ MaxWidth int }

// Enum is an enumeration. It is serializable if it has an Underlying type.
type Enum struct {
	Decl       *syntax.EnumDecl
	Underlying Type // a Bits, or nil
	// Values has the value of each of Decl.Members: a Symbol, or an Int if the
	// enum is serializable.
	Values []constant.Value

	index map[string]int
}

// NewType is a type declared with the keyword "type".
type NewType struct {
	Decl       *syntax.TypedefDecl
	Underlying Type // Bits, Bool or a NewType
}

// Record is a struct, header or header union, as Decl.Kind says. Each
// specialization of a generic one is a Record of its own.
type Record struct {
	measure
	Decl     *syntax.StructDecl
	TypeArgs []Type
	Fields   []Field

	object *Object
	index  map[string]int
}

// Field is a field of a [Record], with the record's type arguments filled in.
type Field struct {
	Name string
	Decl *syntax.Field
	Type Type
}

// Array is Elem[Size]: a header stack, or an array of other values or of externs.
type Array struct {
	measure
	Elem Type
	Size int
}

// Tuple is tuple<Elems>. A list expression has one unless its context says otherwise.
type Tuple struct {
	measure
	Elems []Type
}

// List is list<Elem>.
type List struct {
	measure
	Elem Type
}

// Extern is the type of an extern object.
type Extern struct {
	measure
	Object   *Object // a TypeName
	TypeArgs []Type
}

// Block is the type of a parser, control or package. Object.Decl is a
// BlockTypeDecl, a ParserDecl or a ControlDecl.
type Block struct {
	measure
	Kind     syntax.BlockKind
	Object   *Object // a TypeName
	TypeArgs []Type
}

// TypeParam is a type parameter, as the body of a generic declaration sees it.
type TypeParam struct {
	Name string

	// A placeholder stands for a type argument that is still to be inferred.
	// None is left in an Info.
	placeholder bool
	inferred    Type
	// dispensable marks a placeholder that is "_" if nothing settles it.
	dispensable bool
}

// ApplyResult is the type of Table.apply(), whose members are hit, miss and action_run.
type ApplyResult struct{ Table *Object }

// ActionRun is the type of Table.apply().action_run.
type ActionRun struct{ Table *Object }

// FieldIndex returns the index in Fields of the field with that name, or -1.
func (r *Record) FieldIndex(name string) int {
	if i, ok := r.index[name]; ok {
		return i
	}
	return -1
}

// Underlying looks through new types and serializable enums.
func Underlying(t Type) Type {
	for {
		named, ok := t.(*NewType)
		if !ok {
			return numeric(t)
		}
		t = named.Underlying
	}
}

// numeric returns the type that t has in arithmetic, where a serializable enum
// stands for its underlying type.
func numeric(t Type) Type {
	if enum, ok := t.(*Enum); ok && enum.Underlying != nil {
		return enum.Underlying
	}
	return t
}

func isRecord(t Type, kind syntax.StructKind) bool {
	record, ok := t.(*Record)
	return ok && record.Decl.Kind == kind
}

// hasValidity reports whether t is a header or a header union.
func hasValidity(t Type) bool {
	return isRecord(t, syntax.Header) || isRecord(t, syntax.HeaderUnion)
}

func is[T Type](t Type) bool {
	_, ok := t.(T)
	return ok
}

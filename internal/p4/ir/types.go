package ir

import "slices"

// Type is the type of a value. Bits, Varbit and Basic are compared by value and
// named types by pointer; Identical compares any two.
type Type interface{ isType() }

// Basic is a type that has no parameters.
type Basic uint8

// The basic types.
const (
	Bool Basic = iota + 1
	Error
	// String and Integer, the language's int, occur only as constant arguments of
	// externs and annotations.
	String
	Integer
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
	Decl
	// Builtin marks a type that the architecture's include file declares.
	Builtin    bool
	Underlying Type
	Members    []EnumMember
}

// EnumMember is a member of an Enum. Only those of a serializable one have a Value.
type EnumMember struct {
	Decl
	Value *Const
}

// NewType is a type declared with the keyword "type".
type NewType struct {
	Decl
	Builtin    bool
	Underlying Type
}

// RecordKind tells the three types with named fields apart.
type RecordKind uint8

// The kinds of Record.
const (
	Struct RecordKind = iota
	Header
	Union
)

// Record is a struct, a header or a header union. A header's fields may be structs.
type Record struct {
	Decl
	Builtin bool
	Kind    RecordKind
	Fields  []*Field
}

// Field is a field of a Record. Its ControlPlaneName is set only by @name.
type Field struct {
	Decl
	Type Type
}

// Stack is a stack of headers or unions, or an array of other values.
type Stack struct {
	Element Type
	Size    int
}

// Tuple is the type of a list such as a checksum's fields.
type Tuple struct{ Elements []Type }

// Extern is an extern object's type, packet_in and packet_out among them.
type Extern struct {
	Name     string
	TypeArgs []Type
}

func (Basic) isType()    {}
func (Bits) isType()     {}
func (Varbit) isType()   {}
func (*Enum) isType()    {}
func (*NewType) isType() {}
func (*Record) isType()  {}
func (*Stack) isType()   {}
func (*Tuple) isType()   {}
func (*Extern) isType()  {}

// Field returns the field with that name, or nil.
func (r *Record) Field(name string) *Field {
	for _, f := range r.Fields {
		if f.Name == name {
			return f
		}
	}
	return nil
}

// Below returns the type directly under a new type or serializable enum, which one
// cast converts to, or nil for any other type.
func Below(t Type) Type {
	switch t := t.(type) {
	case *NewType:
		return t.Underlying
	case *Enum:
		return t.Underlying
	default:
		return nil
	}
}

// Underlying looks through new types and serializable enums.
func Underlying(t Type) Type {
	for below := Below(t); below != nil; below = Below(t) {
		t = below
	}
	return t
}

// Width returns the most bits that a value of type t takes in a packet. It is 0
// for a type that has no such form: error, a plain enum, an extern.
func Width(t Type) int {
	width := 0
	switch t := Underlying(t).(type) {
	case Basic:
		if t == Bool {
			width = 1
		}
	case Bits:
		width = t.Width
	case Varbit:
		width = t.MaxWidth
	case *Record:
		for _, f := range t.Fields {
			if t.Kind == Union {
				width = max(width, Width(f.Type))
			} else {
				width += Width(f.Type)
			}
		}
	case *Stack:
		width = t.Size * Width(t.Element)
	case *Tuple:
		for _, element := range t.Elements {
			width += Width(element)
		}
	}
	return width
}

// Identical reports whether a and b are the same type.
func Identical(a, b Type) bool {
	if a == b {
		return true
	}
	switch a := a.(type) {
	case *Stack:
		b, ok := b.(*Stack)
		return ok && a.Size == b.Size && Identical(a.Element, b.Element)
	case *Tuple:
		b, ok := b.(*Tuple)
		return ok && slices.EqualFunc(a.Elements, b.Elements, Identical)
	case *Extern:
		b, ok := b.(*Extern)
		return ok && a.Name == b.Name && slices.EqualFunc(a.TypeArgs, b.TypeArgs, Identical)
	default:
		return false
	}
}

package ir

import "math/big"

// Expr is an expression without side effects. Its position is its statement's.
// A Ref, and a FieldRef, Index, Slice or Next cursor of such a place, can be
// assigned to.
type Expr interface {
	Type() Type
	expr()
}

// Const is a number or a truth value (0 or 1). Its type is Bits, Bool, Integer,
// or a new type or serializable enum over these. Value lies in the type's range,
// so it is negative only for a signed type.
type Const struct {
	Of    Type
	Value *big.Int
}

// Symbol is a member of error or of an enum that is not serializable.
type Symbol struct {
	Of   Type
	Name string
}

// Text is a string constant.
type Text struct{ Value string }

// Ref is a variable or parameter.
type Ref struct{ Var *Var }

// InstanceRef is an extern object that is given to a constructor, an extern or
// a table's property.
type InstanceRef struct{ Instance *Instance }

// FieldRef is X.Field, where X is a Record.
type FieldRef struct {
	X     Expr
	Field *Field
}

// Index is X[Index], where X is a Stack, or a Tuple and Index a *Const.
type Index struct{ X, Index Expr }

// CursorKind is a member of a stack that depends on how far a parser has filled it.
type CursorKind uint8

// The kinds of Cursor.
const (
	Next CursorKind = iota
	Last
	LastIndex
)

// Cursor is Stack.next, Stack.last or Stack.lastIndex. It occurs only in
// parsers, where the first two can end parsing with error.StackOutOfBounds.
type Cursor struct {
	Stack Expr
	Kind  CursorKind
}

// Slice is X[High:Low].
type Slice struct {
	X         Expr
	High, Low int
}

// Op is an operator, spelled as in P4.
type Op string

// The operators. Negation is Sub in a Unary.
const (
	Not        Op = "!"
	Complement Op = "~"
	Add        Op = "+"
	Sub        Op = "-"
	AddSat     Op = "|+|"
	SubSat     Op = "|-|"
	Mul        Op = "*"
	Div        Op = "/"
	Mod        Op = "%"
	BitAnd     Op = "&"
	BitOr      Op = "|"
	BitXor     Op = "^"
	Shl        Op = "<<"
	Shr        Op = ">>"
	Concat     Op = "++"
	Eq         Op = "=="
	Ne         Op = "!="
	Lt         Op = "<"
	Le         Op = "<="
	Gt         Op = ">"
	Ge         Op = ">="
	And        Op = "&&"
	Or         Op = "||"
)

// Unary is Op X.
type Unary struct {
	Op Op
	X  Expr
}

// Binary is X Op Y. The operands have identical types, except for shifts and
// Concat, whose operands are any two Bits. Eq and Ne also compare aggregates.
type Binary struct {
	Op   Op
	X, Y Expr
}

// Mux is Cond ? Then : Else, for values that are not aggregates.
type Mux struct{ Cond, Then, Else Expr }

// Cast is (To) X, as one cast of the language can convert.
type Cast struct {
	To Type
	X  Expr
}

// IsValid is X.isValid(), for a header or a union.
type IsValid struct{ X Expr }

// Composite builds a struct, a valid header, a stack or a tuple from all its
// parts, in their order.
type Composite struct {
	Of    Type
	Parts []Expr
}

// Type returns the expression's type.
func (e *Const) Type() Type { return e.Of }

// Type returns the expression's type.
func (e *Symbol) Type() Type { return e.Of }

// Type returns String.
func (*Text) Type() Type { return String }

// Type returns the variable's type.
func (e *Ref) Type() Type { return e.Var.Type }

// Type returns the object's type.
func (e *InstanceRef) Type() Type { return e.Instance.Type }

// Type returns the field's type.
func (e *FieldRef) Type() Type { return e.Field.Type }

// Type returns the element's type.
func (e *Index) Type() Type {
	if tuple, ok := e.X.Type().(*Tuple); ok {
		return tuple.Elements[e.Index.(*Const).Value.Int64()]
	}
	return e.X.Type().(*Stack).Element
}

// Type returns the element's type, or bit<32> for LastIndex.
func (e *Cursor) Type() Type {
	if e.Kind == LastIndex {
		return Bits{Width: 32}
	}
	return e.Stack.Type().(*Stack).Element
}

// Type returns the unsigned type of the slice's width.
func (e *Slice) Type() Type { return Bits{Width: e.High - e.Low + 1} }

// Type returns the operand's type.
func (e *Unary) Type() Type { return e.X.Type() }

// Type returns the result's type.
func (e *Binary) Type() Type {
	switch e.Op {
	case Eq, Ne, Lt, Le, Gt, Ge, And, Or:
		return Bool
	case Concat:
		left := e.X.Type().(Bits)
		return Bits{Width: left.Width + Width(e.Y.Type()), Signed: left.Signed}
	default:
		return e.X.Type()
	}
}

// Type returns the type of both branches.
func (e *Mux) Type() Type { return e.Then.Type() }

// Type returns the type that is converted to.
func (e *Cast) Type() Type { return e.To }

// Type returns Bool.
func (*IsValid) Type() Type { return Bool }

// Type returns the type that is built.
func (e *Composite) Type() Type { return e.Of }

func (*Const) expr()       {}
func (*Symbol) expr()      {}
func (*Text) expr()        {}
func (*Ref) expr()         {}
func (*InstanceRef) expr() {}
func (*FieldRef) expr()    {}
func (*Index) expr()       {}
func (*Cursor) expr()      {}
func (*Slice) expr()       {}
func (*Unary) expr()       {}
func (*Binary) expr()      {}
func (*Mux) expr()         {}
func (*Cast) expr()        {}
func (*IsValid) expr()     {}
func (*Composite) expr()   {}

package syntax

import "math/big"

// Expr is an expression.
type Expr interface {
	Node
	isExpr()
}

type (
	// IntLit is an integer such as 10, 0xff, 8w1 or 4s3.
	IntLit struct {
		At
		Value  *big.Int // not negative, and not yet cut to Width; never modify it
		Sized  bool     // written with a width, which may be 0
		Width  int
		Signed bool
		Base   int // 2, 8, 10 or 16
	}

	// BoolLit is true or false.
	BoolLit struct {
		At
		Value bool
	}

	// StringLit is a string. Value is the text between the quotes, with its
	// escapes as written, since P4 gives them no meaning.
	StringLit struct {
		At
		Value string
	}

	// Name is a name in an expression. It may name a type: the E of "E.member",
	// the C of "C.apply()", and the callee of a constructor call.
	Name struct {
		At
		Name   string
		Global bool // written with a leading dot
	}

	// This is the keyword this.
	This struct{ At }

	// TypeExpr is a type before a dot that is no plain name: the "error" of
	// "error.NoMatch", or the "C<T>" of "C<T>.apply()".
	TypeExpr struct {
		At
		Type Type
	}

	// Member is X.Name.
	Member struct {
		At
		X    Expr
		Name string
	}

	// Index is X[Index].
	Index struct {
		At
		X, Index Expr
	}

	// Slice is X[High:Low].
	Slice struct {
		At
		X, High, Low Expr
	}

	// PlusSlice is X[Base +: Width].
	PlusSlice struct {
		At
		X, Base, Width Expr
	}

	// Unary is Op X, where Op is Not, Complement, Minus or Plus.
	Unary struct {
		At
		Op Kind
		X  Expr
	}

	// Binary is X Op Y. Op is Mask or Range only in a keyset, and Range also in
	// the collection of a [ForInStmt].
	Binary struct {
		At
		Op   Kind
		X, Y Expr
	}

	// Conditional is Cond ? Then : Else.
	Conditional struct {
		At
		Cond, Then, Else Expr
	}

	// Cast is (Type) X.
	Cast struct {
		At
		Type Type
		X    Expr
	}

	// Call is Func<TypeArgs>(Args). It is a constructor call if Func is a
	// [Name] of a type.
	Call struct {
		At
		Func     Expr
		TypeArgs []Type
		Args     []*Argument
	}

	// ListExpr is {Elems}. The last element may be [Dots].
	ListExpr struct {
		At
		Elems []Expr
	}

	// StructExpr is {name = value, ...}.
	StructExpr struct {
		At
		Fields []*KeyValue
		Dots   bool // ends with "...": other fields take their default value
	}

	// Invalid is {#}, an invalid header or header union.
	Invalid struct{ At }

	// Dots is "...", a default value.
	Dots struct{ At }

	// DontCare is "_" as an argument, and "_" or "default" in a keyset or as a
	// switch label.
	DontCare struct{ At }
)

// Argument is Value or Name = Value.
type Argument struct {
	At
	Name  *Ident // nil if positional
	Value Expr
}

// KeyValue is Name = Value in a struct expression or an annotation.
type KeyValue struct {
	At
	Name  *Ident
	Value Expr
}

func (*IntLit) isExpr()      {}
func (*BoolLit) isExpr()     {}
func (*StringLit) isExpr()   {}
func (*Name) isExpr()        {}
func (*This) isExpr()        {}
func (*TypeExpr) isExpr()    {}
func (*Member) isExpr()      {}
func (*Index) isExpr()       {}
func (*Slice) isExpr()       {}
func (*PlusSlice) isExpr()   {}
func (*Unary) isExpr()       {}
func (*Binary) isExpr()      {}
func (*Conditional) isExpr() {}
func (*Cast) isExpr()        {}
func (*Call) isExpr()        {}
func (*ListExpr) isExpr()    {}
func (*StructExpr) isExpr()  {}
func (*Invalid) isExpr()     {}
func (*Dots) isExpr()        {}
func (*DontCare) isExpr()    {}

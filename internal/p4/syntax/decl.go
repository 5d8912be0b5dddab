package syntax

// Decl is a declaration at the top level, or in a parser, control or instance.
type Decl interface {
	Node
	isDecl()
}

// Named is what all declarations of one name share. It is at the name.
type Named struct {
	At
	Annotations Annotations
	Name        *Ident
}

// Declared returns n, so that any declaration of one name gives it up.
func (n *Named) Declared() *Named { return n }

// Direction says which way a parameter is copied.
type Direction uint8

// The directions.
const (
	Directionless Direction = iota
	In
	Out
	InOut
)

// Param is a parameter.
type Param struct {
	Named
	Direction Direction
	Type      Type
	Default   Expr // may be nil
}

// Field is a field of a header, header union or struct.
type Field struct {
	Named
	Type Type
}

// EnumMember is a member of an enum.
type EnumMember struct {
	At
	Name  *Ident
	Value Expr // nil unless the enum is serializable
}

// StructKind tells the types apart that have fields.
type StructKind uint8

// The kinds of [StructDecl].
const (
	Struct StructKind = iota
	Header
	HeaderUnion
)

// BlockKind tells parser, control and package types apart.
type BlockKind uint8

// The kinds of [BlockTypeDecl].
const (
	ParserBlock BlockKind = iota
	ControlBlock
	PackageBlock
)

type (
	// ConstDecl is const Type Name = Value.
	ConstDecl struct {
		Named
		Type  Type
		Value Expr
	}

	// VarDecl is Type Name = Value. Value may be nil.
	VarDecl struct {
		Named
		Type  Type
		Value Expr
	}

	// InstanceDecl is Type(Args) Name = {Body}. For an array of instances,
	// "T(args) name[n]", Type is an [ArrayType].
	InstanceDecl struct {
		Named
		Type Type
		Args []*Argument
		Body []Decl // of *FunctionDecl and *InstanceDecl; nil without "= {...}"
	}

	// TypedefDecl is typedef Type Name or, if Distinct, type Type Name. The
	// parser splits "typedef struct S {...} T" into two declarations.
	TypedefDecl struct {
		Named
		Distinct bool
		Type     Type
	}

	// StructDecl declares a struct, header or header union.
	StructDecl struct {
		Named
		Kind       StructKind
		TypeParams []*Ident
		Fields     []*Field
	}

	// EnumDecl declares an enum.
	EnumDecl struct {
		Named
		Underlying Type // nil unless the enum is serializable
		Members    []*EnumMember
	}

	// ErrorDecl is error {Members}.
	ErrorDecl struct {
		At
		Members []*Ident
	}

	// MatchKindDecl is match_kind {Members}.
	MatchKindDecl struct {
		At
		Members []*Ident
	}

	// ExternDecl declares an extern object type. The forward declaration
	// "extern Name;" only tells the parser of a type, and leaves no node.
	ExternDecl struct {
		Named
		TypeParams []*Ident
		Methods    []*FunctionDecl // with the constructors
	}

	// FunctionDecl declares a function. Without a Body it is an extern function
	// or a method, and without a Result too it is a constructor.
	FunctionDecl struct {
		Named
		Abstract   bool
		Result     Type
		TypeParams []*Ident
		Params     []*Param
		Body       *BlockStmt
	}

	// ActionDecl declares an action.
	ActionDecl struct {
		Named
		Params []*Param
		Body   *BlockStmt
	}

	// BlockTypeDecl declares a package, or a parser or control with no body.
	BlockTypeDecl struct {
		Named
		Kind       BlockKind
		TypeParams []*Ident
		Params     []*Param
	}

	// ParserDecl declares a parser.
	ParserDecl struct {
		Named
		TypeParams        []*Ident
		Params            []*Param
		ConstructorParams []*Param
		Locals            []Decl // of *ConstDecl, *VarDecl, *InstanceDecl and *ValueSetDecl
		States            []*State
	}

	// ControlDecl declares a control.
	ControlDecl struct {
		Named
		TypeParams        []*Ident
		Params            []*Param
		ConstructorParams []*Param
		Locals            []Decl // of *ConstDecl, *VarDecl, *InstanceDecl, *ActionDecl and *TableDecl
		Body              *BlockStmt
	}

	// ValueSetDecl is value_set<Elem>(Size) Name.
	ValueSetDecl struct {
		Named
		Elem Type
		Size Expr
	}

	// TableDecl declares a table. The parser refuses a property that is given
	// twice.
	TableDecl struct {
		Named
		Key        *KeyProperty     // may be nil
		Actions    *ActionsProperty // may be nil
		Entries    *EntriesProperty // may be nil
		Properties []*Property      // all others, in order
	}
)

// State is a parser state. With no transition, Next and Select are both nil.
type State struct {
	Named
	Stmts  []Stmt
	Next   *Ident // transition Next;
	Select *Select
}

// Select is transition select(Exprs) {Cases}.
type Select struct {
	At
	Exprs []Expr
	Cases []*SelectCase
}

// SelectCase is Keyset: Next.
type SelectCase struct {
	At
	Keyset *Keyset
	Next   *Ident
}

// Keyset is what a select case or a table entry matches. An element is a
// [DontCare], a [Binary] with the operator Mask or Range, or any expression.
type Keyset struct {
	At
	Elems []Expr // at least one
	Tuple bool   // written as (a, b), (a &&& b), (a .. b) or (_)
}

// KeyProperty is key = {Elems}.
type KeyProperty struct {
	At
	Elems []*KeyElement
}

// KeyElement is Expr: MatchKind Annotations.
type KeyElement struct {
	At
	Expr        Expr
	MatchKind   *Ident
	Annotations Annotations
}

// ActionsProperty is actions = {Refs}.
type ActionsProperty struct {
	At
	Refs []*ActionRef
}

// ActionRef is Name or Name(Args), in a list of actions or in an entry.
type ActionRef struct {
	At
	Annotations Annotations // only in a list of actions
	Name        *Name
	Called      bool // written with parentheses
	Args        []*Argument
}

// EntriesProperty is entries = {Entries}.
type EntriesProperty struct {
	At
	Annotations Annotations
	Const       bool
	Entries     []*Entry
}

// Entry is const priority=Priority: Keyset: Action Annotations.
type Entry struct {
	At
	Const       bool
	Priority    Expr // may be nil
	Keyset      *Keyset
	Action      *ActionRef
	Annotations Annotations
}

// Property is Name = Value in a table, such as size or default_action.
type Property struct {
	Named
	Const bool
	Value Expr
}

func (*ConstDecl) isDecl()     {}
func (*VarDecl) isDecl()       {}
func (*InstanceDecl) isDecl()  {}
func (*TypedefDecl) isDecl()   {}
func (*StructDecl) isDecl()    {}
func (*EnumDecl) isDecl()      {}
func (*ErrorDecl) isDecl()     {}
func (*MatchKindDecl) isDecl() {}
func (*ExternDecl) isDecl()    {}
func (*FunctionDecl) isDecl()  {}
func (*ActionDecl) isDecl()    {}
func (*BlockTypeDecl) isDecl() {}
func (*ParserDecl) isDecl()    {}
func (*ControlDecl) isDecl()   {}
func (*ValueSetDecl) isDecl()  {}
func (*TableDecl) isDecl()     {}

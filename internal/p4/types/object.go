package types

import (
	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// ObjectKind says what an [Object] is.
type ObjectKind uint8

// The kinds of objects, each with the type of its Decl.
const (
	Constant  ObjectKind = iota + 1 // *ConstDecl, or the *Ident of a match kind
	Variable                        // *VarDecl
	Parameter                       // *Param
	Instance                        // *InstanceDecl
	TypeName                        // the declaration of a type, or the *Ident of a type parameter
	Function                        // *FunctionDecl: also an extern function, a method or a constructor
	Action                          // *ActionDecl
	Table                           // *TableDecl
	ValueSet                        // *ValueSetDecl
	State                           // *State; accept and reject have no Decl
)

// Object is whatever a name can stand for.
type Object struct {
	Kind ObjectKind
	Name string
	Decl syntax.Node
	// Type is the type of a value, the type that a TypeName names, the result of a
	// Function, or the element of a ValueSet. It is Void for anything else.
	Type Type
	// Value is a Constant's value. It is nil if that depends on parameters: see
	// [Info.Eval].
	Value     constant.Value
	Direction syntax.Direction // of a Parameter

	TypeParams []*TypeParam
	// Params are those of a Function or Action, or of a parser's or control's apply.
	Params []*Object
	// ConstructorParams are those of a parser, control or package.
	ConstructorParams []*Object

	// members are the methods and constructors of an extern type.
	members *scope
	// required are the abstract methods that an instance of an extern type must define.
	required []*Object
	// optional and pure say whether a parameter or a function has that annotation.
	optional, pure bool
	// actions are those that a table lists. The implied NoAction has no ActionRef.
	actions map[*Object]*syntax.ActionRef
}

var kindNames = [...]string{
	Constant: "constant", Variable: "variable", Parameter: "parameter", Instance: "instance", TypeName: "type",
	Function: "function", Action: "action", Table: "table", ValueSet: "value set", State: "state",
}

// String returns the kind's name, as messages have it.
func (k ObjectKind) String() string { return kindNames[k] }

// defaultValue returns a parameter's default, or nil.
func (o *Object) defaultValue() syntax.Expr { return o.Decl.(*syntax.Param).Default }

// mayBeAbsent reports whether a call may leave a parameter out.
func (o *Object) mayBeAbsent() bool { return o.defaultValue() != nil || o.optional }

// isWritten reports whether a parameter is out or inout.
func (o *Object) isWritten() bool { return o.Direction == syntax.Out || o.Direction == syntax.InOut }

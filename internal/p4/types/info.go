// Package types resolves the names of a P4_16 program, checks its types and
// evaluates what is known at compile time.
//
// It accepts the language as the reference compiler, p4c, does. Its findings go
// into the side tables of an [Info]; the syntax tree is not changed. A generic
// body is checked once, in terms of its type parameters.
package types

import (
	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// Info is all that is known of a valid program. It is not safe for concurrent
// use, since Substitute and Eval may make new types.
type Info struct {
	// Defs has the object of each declaration: a Decl, a Param, a State, or the
	// Ident of a type parameter or match kind.
	Defs map[syntax.Node]*Object
	// Uses has the object of each Name and NamedType, and of each Ident that names
	// a state or a match kind. For a callee it is the chosen overload.
	Uses map[syntax.Node]*Object
	// Types has the type that each type expression stands for.
	Types map[syntax.Type]Type
	// Exprs describes each expression that has a value. Callees, the type before
	// a dot, and action names in switch labels have none. In a keyset, "_", a
	// mask, a range and a value set have the type of what they match.
	Exprs map[syntax.Expr]*Operand
	// Calls describes each Call, InstanceDecl and ActionRef, and the Value of each
	// default_action, which may be a bare Name.
	Calls map[syntax.Node]*Call
	// Annotations has the evaluated body of each structured annotation, and of
	// each other one whose body is a list of constants or of "key = constant".
	Annotations map[*syntax.Annotation][]AnnotationValue
	// Errors are the members of the type error, in order of declaration.
	Errors []*syntax.Ident
	// Main is the instance "main" of a package, or nil if there is none.
	Main *Object

	table *typeTable
}

// Operand describes an expression.
//
// A list, a struct expression, "{#}", "..." and "_" take their Type from their
// context: a list that initializes a header has that header's type, and its
// elements are converted to the fields' types.
type Operand struct {
	// Type is the expression's own type. It can be Integer where the value is not
	// known until run time, as in "(int)x + 1": p4c lets that pass.
	Type Type
	// Converted is the type that the context uses it as. It differs from Type
	// where an int gains a width or a number loses its own, where a serializable enum stands for its
	// underlying type, and where a parser or control is passed as its abstract type.
	Converted Type
	// Value is the value, as Type has it, if that needs no parameter. Eval gives
	// the converted one.
	Value constant.Value

	// assignable marks what the specification calls an l-value.
	assignable bool
	// known marks what the specification calls compile-time known, which includes
	// instances and parameters that have no direction.
	known bool
}

// CallKind says what a call does.
type CallKind uint8

// The kinds of calls.
const (
	CallFunction       CallKind = iota + 1 // a function that has a body
	CallExternFunction                     // verify among them
	CallMethod                             // a method of the extern object Receiver
	CallAction
	ApplyTable  // Callee is the table
	ApplyBlock  // Receiver is an instance of a parser or control, of the type Callee
	ApplyDirect // Callee.apply(...), where Callee is a parser's or control's type
	Construct   // Result is an Extern, with Callee its constructor, or a Block, with Callee its type

	// These have a Receiver and no Callee. PushFront and PopFront have one
	// argument, which has no Param.
	IsValid
	SetValid
	SetInvalid
	PushFront
	PopFront

	// These are constants, whose operands are not evaluated at run time.
	MinSizeInBits
	MinSizeInBytes
	MaxSizeInBits
	MaxSizeInBytes
	StaticAssert
)

// Call describes a call or an instantiation.
type Call struct {
	Kind     CallKind
	Callee   *Object
	Receiver syntax.Expr
	// Args has one element for each parameter, in the parameters' order.
	Args []Arg
	// TypeArgs are those of a function or method, or of the type that is
	// constructed or directly applied, whether written or inferred.
	TypeArgs []Type
	// Bindings gives the callee's type parameters, and its receiver's, their
	// arguments. These may mention the type parameters of the caller.
	Bindings Substitution
	Result   Type

	// measured is the type whose size MinSizeInBits and its kin give.
	measured Type
}

// Arg is the argument for one parameter.
type Arg struct {
	Param *Object
	// Type is the parameter's type under the call's Bindings.
	Type Type
	// Value is the argument or the parameter's default. It is nil for an absent
	// optional argument, and for action data that a table's list leaves open.
	Value syntax.Expr
	// Order is the argument's place in the call, which is the order of evaluation.
	// It is -1 if none was written. A default for a parameter of a generic type may
	// be an int, still to be converted to Type.
	Order int
}

// AnnotationValue is a constant in an annotation's body, with its key if it has one.
type AnnotationValue struct {
	Key   string
	Type  Type
	Value constant.Value
}

// Substitution gives type parameters their arguments.
type Substitution map[*TypeParam]Type

// Substitute returns t with the type parameters of s replaced.
func (info *Info) Substitute(t Type, s Substitution) Type { return info.table.substitute(t, s) }

// Env is what an instantiation or a call has bound. The zero Env binds nothing.
type Env struct {
	Types Substitution
	// Value returns the value of a parameter or variable, or nil if it is not
	// known. The function itself may be nil.
	Value func(*Object) constant.Value
}

// Eval returns the value of e, as its Converted type has it, or nil if that is
// not known under env. The error is a source.Diagnostic, such as for a division
// by a parameter that is zero.
func (info *Info) Eval(e syntax.Expr, env Env) (constant.Value, error) {
	ev := evaluator{info: info, env: env, deep: true}
	value := ev.converted(e)
	return value, ev.err
}

// Package ir is the lowered form of a P4 program, which every back end reads.
//
// A lowered program is typed, and these rules hold for it:
//
//   - Typedefs, named constants and generics are gone, constant expressions are
//     folded, and every conversion is a Cast.
//   - Sub-parsers, sub-controls, functions and calls between actions are
//     inlined, and loops are unrolled. There is no return statement.
//   - Expressions have no side effects. Whatever has one is a statement, and
//     statements stand in the order of the language's evaluation.
//   - Nodes refer to declarations by pointer. A Name is the author's and need
//     not be unique: the printer keeps identifiers apart.
//   - A statement stands at one place. Expressions and types are never changed
//     once built, so they may be shared.
//   - Source positions and control-plane names are kept.
//
// The package knows core.p4 and no architecture.
package ir

import "github.com/sublet-p4/sublet/internal/p4/source"

// Program is the instance "main" and all that it reaches.
type Program struct {
	Architecture Architecture
	// Errors lists the members of the type error in order of declaration. A
	// member's index is its number at run time.
	Errors []string
	// Instances are the externs declared outside every block, which blocks share.
	Instances []*Instance
	// Types are the program's named types in order of declaration, used or not.
	// A type that a block reaches need not be listed.
	Types []Type
	Main  *Package
}

// Architecture says which architecture's declarations a program was written for.
type Architecture struct {
	// Name is the include file without its ending, such as "v1model".
	Name string
	// Version tells the forms of that file apart, as V1MODEL_VERSION does.
	Version int
}

// Decl is what all declarations have in common.
type Decl struct {
	Name string
	Pos  source.Pos
	// ControlPlaneName is the full name in the P4Info, such as "Ingress.acl",
	// with no leading dot. It is empty for what the control plane cannot see.
	ControlPlaneName string
	// Annotations hold all but @name, which ControlPlaneName stands for.
	Annotations Annotations
}

// Declaration returns d, so that code can treat all declarations alike.
func (d *Decl) Declaration() *Decl { return d }

// Package is an instance of one of the architecture's packages.
type Package struct {
	Decl
	// TypeName is the package's type, such as "V1Switch".
	TypeName string
	// Args stand in the order of the package's parameters. Each is a node of its
	// own, also where the source passes one control twice.
	Args []Block
}

// Block is a *Parser, a *Control or a nested *Package. Its Name is that of its
// type in the source.
type Block interface {
	Declaration() *Decl
	block()
}

// Scope is what a parser or control declares, inlined blocks' declarations included.
type Scope struct {
	Params []*Var
	// Locals are all the variables of the block and of its actions. They live for
	// one run of the block. Where the language makes a variable's headers
	// invalid, a SetValid says so.
	Locals    []*Var
	Instances []*Instance
}

// Parser is a top-level parser. It has at most one packet_in parameter, which
// Extract, Lookahead and Advance use.
type Parser struct {
	Decl
	Scope
	ValueSets []*ValueSet
	// States holds the start state first, and neither Accept nor Reject.
	States []*State
}

// Control is a top-level control. It has at most one packet_out parameter,
// which Emit uses.
type Control struct {
	Decl
	Scope
	// Actions are all that Tables and Body name. An action declared outside the
	// control, NoAction too, stands here as a copy.
	Actions []*Action
	Tables  []*Table
	Body    []Stmt
}

func (*Package) block() {}
func (*Parser) block()  {}
func (*Control) block() {}

// Direction is how a parameter or argument is passed.
type Direction uint8

// The directions. Action data, packets and variables have None.
const (
	None Direction = iota
	In
	Out
	InOut
)

// Var is a parameter or a local variable. The ControlPlaneName of an action's
// parameter is its name in the P4Info.
type Var struct {
	Decl
	Type      Type
	Direction Direction
}

// Instance is an extern object, such as a counter or a register.
type Instance struct {
	Decl
	Type *Extern
	// Args are the constructor's arguments in the order of its parameters:
	// constants, or an *InstanceRef.
	Args []Expr
}

// Action is an action whose parameters are all action data. Parameters with a
// direction are bound by lowering, so an action that is used with different
// bindings becomes several, which share one ControlPlaneName. Its Body has no
// Apply and no CallAction.
type Action struct {
	Decl
	Params []*Var
	Body   []Stmt
}

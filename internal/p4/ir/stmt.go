package ir

import "github.com/sublet-p4/sublet/internal/p4/source"

// Stmt is a statement.
type Stmt interface {
	Position() source.Pos
	stmt()
}

// At is a statement's place in the source.
type At struct{ Pos source.Pos }

// Position returns the place.
func (a At) Position() source.Pos { return a.Pos }

func (At) stmt() {}

// Assign is Dst = Src, for identical types. All of Src is read before any of
// Dst is written. Copying a header copies its validity.
type Assign struct {
	At
	Dst, Src Expr
}

// If is a conditional. It occurs in controls and actions.
type If struct {
	At
	Cond       Expr
	Then, Else []Stmt
}

// Switch runs the case that lists the value of X, or else Default. It occurs in
// a control's body.
type Switch struct {
	At
	X       Expr
	Cases   []SwitchCase
	Default []Stmt
}

// SwitchCase is a branch of a Switch. Its values are constants.
type SwitchCase struct {
	Values []Expr
	Body   []Stmt
}

// Apply looks a table up and runs the action. It then branches either on the
// lookup, to Hit or Miss, or on the action that ran, to one of Cases or else
// Default. One Apply uses at most one of the two ways.
type Apply struct {
	At
	Table     *Table
	Hit, Miss []Stmt
	Cases     []ActionCase
	Default   []Stmt
}

// ActionCase is a branch on the action that a table ran.
type ActionCase struct {
	Actions []*Action
	Body    []Stmt
}

// CallAction runs an action from a control's body, with Args as its action data.
type CallAction struct {
	At
	Action *Action
	Args   []Expr
}

// Call calls an extern function, or a method of an extern object. The functions
// and methods of core.p4 have statements of their own, packet_in.length aside.
type Call struct {
	At
	// Object is nil for a function, and otherwise an *InstanceRef or a *Ref.
	Object   Expr
	Name     string
	TypeArgs []Type
	// Alias is the control-plane name of the typedef that the one type argument
	// was written as, or "". The P4Info names a digest after it.
	Alias string
	// Args stand in the order of the parameters. All are read before any is
	// written, and those that are written never overlap one another.
	Args []Arg
	// Result is where the returned value goes, or nil.
	Result Expr
}

// Arg is an argument of a Call.
type Arg struct {
	Direction Direction
	Value     Expr
}

// SetValid is Header.setValid() or Header.setInvalid(). Making a member of a
// union valid makes the others invalid.
type SetValid struct {
	At
	Header Expr
	Valid  bool
}

// Shift is Stack.push_front(Count) if Push, and otherwise Stack.pop_front(Count).
type Shift struct {
	At
	Stack Expr
	Push  bool
	Count int
}

// Exit ends the top-level control. The copies out of inlined controls and
// actions that the language requires stand before it.
type Exit struct{ At }

// Extract reads Header from the packet. VarbitWidth is nil unless the header has
// a varbit field.
type Extract struct {
	At
	Header      Expr
	VarbitWidth Expr
}

// Lookahead reads Dst from the packet and consumes nothing.
type Lookahead struct {
	At
	Dst Expr
}

// Advance skips Bits bits of the packet.
type Advance struct {
	At
	Bits Expr
}

// Verify ends parsing with Error unless Cond holds.
type Verify struct {
	At
	Cond, Error Expr
}

// Emit appends the valid headers in X to the packet. X is a header, a union, a
// stack, or a struct or tuple of these.
type Emit struct {
	At
	X Expr
}

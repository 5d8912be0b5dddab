package syntax

// Stmt is a statement. [VarDecl], [ConstDecl] and [InstanceDecl] are statements
// too, though the checker must refuse the last in a block.
type Stmt interface {
	Node
	isStmt()
}

type (
	// AssignStmt is Left = Right if Op is Assign. Otherwise Op is the binary
	// operator of a compound assignment: Plus for "+=".
	AssignStmt struct {
		At
		Op          Kind
		Left, Right Expr
	}

	// CallStmt is a call whose result is not used.
	CallStmt struct {
		At
		Call *Call
	}

	// BlockStmt is {Stmts}.
	BlockStmt struct {
		At
		Annotations Annotations
		Stmts       []Stmt
	}

	// IfStmt is if (Cond) Then else Else. Else may be nil.
	IfStmt struct {
		At
		Cond       Expr
		Then, Else Stmt
	}

	// SwitchStmt is switch (Tag) {Cases}.
	SwitchStmt struct {
		At
		Tag   Expr
		Cases []*SwitchCase
	}

	// ForStmt is for (Init; Cond; Update) Body.
	ForStmt struct {
		At
		Annotations Annotations
		Init        []Stmt // of *VarDecl, *AssignStmt and *CallStmt
		Cond        Expr
		Update      []Stmt // of *AssignStmt and *CallStmt
		Body        Stmt
	}

	// ForInStmt is for (Var in Collection) Body. A range "low .. high" is a
	// [Binary] with the operator Range.
	ForInStmt struct {
		At
		Annotations Annotations
		Var         *VarDecl
		Collection  Expr
		Body        Stmt
	}

	// ReturnStmt is return Value. Value may be nil.
	ReturnStmt struct {
		At
		Value Expr
	}

	// ExitStmt is exit.
	ExitStmt struct{ At }

	// BreakStmt is break.
	BreakStmt struct{ At }

	// ContinueStmt is continue.
	ContinueStmt struct{ At }

	// EmptyStmt is a lone semicolon.
	EmptyStmt struct{ At }
)

// SwitchCase is Label: Body.
type SwitchCase struct {
	At
	Label Expr       // *DontCare for default
	Body  *BlockStmt // nil if the case falls through
}

func (*AssignStmt) isStmt()   {}
func (*CallStmt) isStmt()     {}
func (*BlockStmt) isStmt()    {}
func (*IfStmt) isStmt()       {}
func (*SwitchStmt) isStmt()   {}
func (*ForStmt) isStmt()      {}
func (*ForInStmt) isStmt()    {}
func (*ReturnStmt) isStmt()   {}
func (*ExitStmt) isStmt()     {}
func (*BreakStmt) isStmt()    {}
func (*ContinueStmt) isStmt() {}
func (*EmptyStmt) isStmt()    {}
func (*VarDecl) isStmt()      {}
func (*ConstDecl) isStmt()    {}
func (*InstanceDecl) isStmt() {}

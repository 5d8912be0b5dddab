package syntax

import "strings"

// place is where a statement stands, which decides what it may be.
type place uint8

const (
	inCode  place = iota // a control, action or function
	inState              // a parser state
)

func (p *parser) block(annotations Annotations, where place) *BlockStmt {
	p.grow(1)
	outer := p.enter()
	p.names.open()
	block := &BlockStmt{p.here(), annotations, braced(p, func() Stmt { return p.stmtOrDecl(where) })}
	p.names.close()
	p.leave(outer)
	return block
}

func (p *parser) stmtOrDecl(where place) Stmt {
	annotations := p.annotations()
	switch {
	case p.atWord("const"):
		return p.constDecl(annotations)
	case p.atVariable():
		if where == inState && p.peek(2).Kind == Semicolon {
			p.checkKeyword("transition")
		}
		return p.variableOrInstance(annotations)
	default:
		return p.stmt(annotations, where)
	}
}

// atVariable reports whether the declaration of a variable or an instance
// starts here.
func (p *parser) atVariable() bool {
	m, size := p.meaningAt(0)
	if m == typeName {
		return p.peek(p.pastTypeArgs(size)).Kind != Dot
	}
	// Two names in a row are a declaration, whose type the checker will question.
	if after := p.peek(size); size > 0 && isName(after) && !after.StartsLine && !IsContextual(p.token.Text) {
		return p.peek(size+1).Kind == Semicolon || p.peek(size+1).Kind == Assign
	}
	return p.typeStartsAt(0)
}

// body parses what an if or a for governs, which cannot be a declaration. The
// grammar allows any statement there, even in a parser.
func (p *parser) body() Stmt {
	annotations := p.annotations()
	if p.atWord("const") || p.atVariable() {
		p.fail(p.token.Pos, "a declaration cannot stand alone here; put it in braces")
	}
	outer := p.enter()
	stmt := p.stmt(annotations, inCode)
	p.leave(outer)
	return stmt
}

func (p *parser) stmt(annotations Annotations, where place) Stmt {
	p.grow(1)
	at := p.here()
	switch word := p.token.Text; word {
	case "return", "exit", "break", "continue", "switch", "for":
		if where == inState {
			p.report(at.Pos, "a parser state cannot use %q", word)
		}
	case "transition":
		p.fail(at.Pos, "a transition can only be the last statement of a parser state")
	}
	switch {
	case p.at(LeftBrace):
		return p.block(annotations, where)
	case p.acceptWord("for"):
		p.names.open()
		loop := p.forStmt(at, annotations)
		p.names.close()
		return loop
	case annotations != nil:
		p.expected("a block, a loop or a declaration after an annotation")
	case p.acceptWord("if"):
		stmt := &IfStmt{At: at, Cond: p.parenthesized(), Then: p.body()}
		if p.acceptWord("else") {
			stmt.Else = p.body()
		}
		return stmt
	case p.acceptWord("switch"):
		return &SwitchStmt{at, p.parenthesized(), braced(p, p.switchCase)}
	}
	stmt := p.unterminatedStmt()
	p.semicolon()
	return stmt
}

// unterminatedStmt parses a statement that ends in a semicolon, up to it.
func (p *parser) unterminatedStmt() Stmt {
	at := p.here()
	switch {
	case p.at(Semicolon):
		return &EmptyStmt{at}
	case p.acceptWord("exit"):
		return &ExitStmt{at}
	case p.acceptWord("break"):
		return &BreakStmt{at}
	case p.acceptWord("continue"):
		return &ContinueStmt{at}
	case p.acceptWord("return"):
		if p.at(Semicolon) || p.at(RightBrace) {
			return &ReturnStmt{At: at}
		}
		return &ReturnStmt{at, p.expr()}
	default:
		return p.assignmentOrCall()
	}
}

func (p *parser) assignmentOrCall() Stmt {
	first := p.token
	if !isName(first) && !p.at(Dot) && !p.at(LeftParen) && !p.atWord("this") {
		p.expected("a statement")
	}
	outer := p.enter()
	left := p.suffixes(p.primary(), true)
	p.leave(outer)
	if op, ok := p.assignmentOperator(); ok {
		p.checkPlace(left)
		return &AssignStmt{At{first.Pos}, op, left, p.expr()}
	}
	call, ok := left.(*Call)
	if !ok {
		if name, ok := left.(*Name); ok {
			p.misspelled(name.At, name.Name, "transition", "return", "exit", "break", "continue", "else", "const")
		}
		p.expected(`an assignment or a call`)
	}
	p.checkPlace(call.Func)
	return &CallStmt{At{first.Pos}, call}
}

// checkPlace refuses what the grammar's lvalue is not.
func (p *parser) checkPlace(x Expr) {
	for {
		switch part := x.(type) {
		case *Name, *This, *TypeExpr:
			return
		case *Member:
			x = part.X
		case *Index:
			x = part.X
		case *Slice:
			x = part.X
		case *PlusSlice:
			x = part.X
		default:
			p.report(x.Position(), "a statement can only assign to or call a name, or a member, element or slice of one")
			return
		}
	}
}

func (p *parser) assignmentOperator() (Kind, bool) {
	switch {
	case p.accept(Assign):
		return Assign, true
	case p.at(CompoundAssign):
		op, _ := operator(strings.TrimSuffix(p.next().Text, "="))
		return op, true
	case p.at(Greater) && p.joinedTo(GreaterEqual):
		p.seek(p.index + 2)
		return ShiftRight, true
	default:
		return EOF, false
	}
}

func (p *parser) switchCase() *SwitchCase {
	p.grow(HeavyNode)
	result := &SwitchCase{At: p.here()}
	switch {
	case p.acceptWord("default"):
		result.Label = &DontCare{result.At}
	case p.at(LeftBrace):
		p.expected("a label")
	default:
		result.Label = p.expr()
	}
	p.expect(Colon)
	if p.at(LeftBrace) || p.at(AtSign) {
		result.Body = p.block(p.annotations(), inCode)
	}
	return result
}

func (p *parser) forStmt(at At, annotations Annotations) Stmt {
	p.expect(LeftParen)
	loop := &ForStmt{At: at, Annotations: annotations}
	for more := !p.at(Semicolon); more; more = p.accept(Comma) {
		annotations := p.annotations()
		if annotations == nil && !p.atVariable() && p.peek(2).Text != "in" {
			loop.Init = append(loop.Init, p.assignmentOrCall())
			continue
		}
		variable := p.varDecl(annotations, p.typeRef())
		if loop.Init == nil && variable.Value == nil && p.acceptWord("in") {
			return &ForInStmt{at, loop.Annotations, variable, p.collection(), p.body()}
		}
		loop.Init = append(loop.Init, variable)
	}
	p.expect(Semicolon)
	loop.Cond = p.expr()
	p.expect(Semicolon)
	loop.Update = commaList(p, RightParen, false, p.assignmentOrCall)
	loop.Body = p.body()
	return loop
}

// collection parses what a loop ranges over, and the closing parenthesis.
func (p *parser) collection() Expr {
	x := p.expr()
	if p.at(Range) {
		x = &Binary{At{p.next().Pos}, Range, x, p.expr()}
	}
	p.expect(RightParen)
	return x
}

func (p *parser) state(annotations Annotations) *State {
	p.expectWord("state")
	state := &State{Named: p.named(annotations, "a state's name")}
	open := p.token
	p.expect(LeftBrace)
	p.names.open()
	for !p.at(RightBrace) && !p.at(EOF) {
		p.item(func() {
			switch {
			case state.Next != nil || state.Select != nil:
				p.expected(`"}" after the transition`)
			case p.acceptWord("transition"):
				p.transition(state)
			default:
				state.Stmts = append(state.Stmts, p.stmtOrDecl(inState))
			}
		})
	}
	p.names.close()
	p.closeBrace(open)
	return state
}

func (p *parser) transition(state *State) {
	at := p.here()
	if !p.acceptWord("select") {
		next := p.ident(`a state's name or "select"`)
		if p.at(LeftParen) {
			p.misspelled(next.At, next.Name, "select")
		}
		p.semicolon()
		state.Next = next
		return
	}
	p.expect(LeftParen)
	state.Select = &Select{at, commaList(p, RightParen, false, p.expr), braced(p, func() *SelectCase {
		result := &SelectCase{At: p.here(), Keyset: p.keyset()}
		p.expect(Colon)
		result.Next = p.ident("a state's name")
		p.semicolon()
		return result
	})}
}

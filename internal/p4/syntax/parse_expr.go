package syntax

import (
	"math/big"
	"strconv"
	"strings"
)

func (p *parser) expr() Expr {
	outer := p.enter()
	x := p.binary(1)
	// p4c groups "a ? b : c ? d : e" from the left, unlike C.
	for p.at(Question) {
		p.growExpr()
		p.deepen()
		conditional := &Conditional{At: At{p.next().Pos}, Cond: x, Then: p.enclosedExpr()}
		p.expect(Colon)
		conditional.Else = p.binary(1)
		x = conditional
	}
	p.leave(outer)
	return x
}

// enclosedExpr parses an expression that a token other than ">" will end.
func (p *parser) enclosedExpr() Expr {
	outer := p.inWidth
	p.inWidth = false
	x := p.expr()
	p.inWidth = outer
	return x
}

func (p *parser) parenthesized() Expr {
	p.expect(LeftParen)
	x := p.enclosedExpr()
	p.expect(RightParen)
	return x
}

// binary parses operands joined by operators of at least the given precedence.
func (p *parser) binary(precedence int) Expr {
	outer := p.enter()
	x := p.unary()
	for op := p.binaryOperator(); op.Precedence() >= precedence; op = p.binaryOperator() {
		at := At{p.next().Pos}
		if op == ShiftRight {
			p.next()
		}
		p.growExpr()
		p.deepen()
		x = &Binary{at, op, x, p.binary(op.Precedence() + 1)}
	}
	p.leave(outer)
	return x
}

func (p *parser) binaryOperator() Kind {
	switch {
	case !p.at(Greater):
		return p.token.Kind
	case p.inWidth:
		return EOF
	case p.joinedTo(Greater):
		return ShiftRight
	default:
		return Greater
	}
}

// joinedTo reports whether a token of the kind directly follows this one.
func (p *parser) joinedTo(kind Kind) bool { return p.peek(1).Kind == kind && !p.peek(1).Spaced }

func (p *parser) unary() Expr {
	at := p.here()
	switch kind := p.token.Kind; {
	case kind == Not, kind == Complement, kind == Minus, kind == Plus:
		p.next()
		return &Unary{at, kind, p.operand()}
	case kind == LeftParen && p.atCast():
		p.next()
		cast := &Cast{At: at, Type: p.typeRef()}
		p.expect(RightParen)
		cast.X = p.operand()
		return cast
	default:
		return p.suffixes(p.primary(), false)
	}
}

// operand parses what a prefix operator applies to.
func (p *parser) operand() Expr {
	p.growExpr()
	outer := p.enter()
	x := p.unary()
	p.leave(outer)
	return x
}

// atCast reports whether the "(" here opens a cast.
func (p *parser) atCast() bool {
	m, size := p.meaningAt(1)
	if m == typeName {
		// "(C(1))" and "(C<T>(1))" are constructor calls.
		after := p.peek(p.pastTypeArgs(1 + size)).Kind
		return after != LeftParen && after != Dot
	}
	if size > 0 && p.peek(1+size).Kind == RightParen {
		// Only a cast can go on like this, so the checker gets to say that the
		// name is no type.
		after := p.peek(2 + size)
		return m == undeclared && (after.Kind == Number || isName(after))
	}
	return p.typeStartsAt(1)
}

// pastTypeArgs returns how far ahead the token is that follows any type
// arguments which start some tokens ahead. The search is bounded, to keep
// parsing linear.
func (p *parser) pastTypeArgs(ahead int) int {
	const reach = 256
	open := 0
	for i := ahead; i < ahead+reach; i++ {
		if kind := p.peek(i).Kind; kind == Less {
			open++
		} else if kind == Greater && open > 0 {
			open--
			continue
		}
		if open == 0 {
			return i
		}
	}
	return ahead
}

// suffixes parses the members, indexes and calls that follow x. At the start of
// a statement, "<" cannot be a comparison.
func (p *parser) suffixes(x Expr, statement bool) Expr {
	for {
		switch {
		case p.accept(Dot):
			name := p.ident("a member's name")
			x = &Member{name.At, x, name.Name}
		case p.accept(LeftBracket):
			x = p.subscript(x)
		case p.at(LeftParen):
			x = &Call{At: At{x.Position()}, Func: x, Args: p.arguments()}
		case p.at(Less) && (statement || p.atTypeArgs()):
			x = &Call{At{x.Position()}, x, p.typeArgs(), p.arguments()}
		default:
			return x
		}
		p.growExpr()
		p.deepen()
	}
}

// atTypeArgs reports whether the "<" here opens the type arguments of a call.
func (p *parser) atTypeArgs() bool {
	if word := p.peek(1).Text; word == "void" || word == "_" || p.typeStartsAt(1) {
		return true
	}
	m, size := p.meaningAt(1)
	return m == undeclared && size > 0 && p.peek(1+size).Kind == Greater && p.peek(2+size).Kind == LeftParen
}

func (p *parser) subscript(x Expr) Expr {
	at, first := At{x.Position()}, p.enclosedExpr()
	switch {
	case p.accept(Colon):
		x = &Slice{at, x, first, p.enclosedExpr()}
	case p.accept(PlusColon):
		x = &PlusSlice{at, x, first, p.enclosedExpr()}
	default:
		x = &Index{at, x, first}
	}
	p.expect(RightBracket)
	return x
}

func (p *parser) arguments() []*Argument {
	p.grow(HeavyNode - 1) // The caller counts one.
	p.expect(LeftParen)
	return commaList(p, RightParen, false, func() *Argument {
		argument := &Argument{At: p.here()}
		if p.atKeyValue() {
			argument.Name = p.ident("a parameter's name")
			p.next()
		}
		if at := p.here(); p.acceptWord("_") {
			argument.Value = &DontCare{at}
		} else {
			argument.Value = p.expr()
		}
		return argument
	})
}

func (p *parser) primary() Expr {
	p.growExpr()
	at := p.here()
	switch {
	case p.at(Number):
		return p.intLit(p.next())
	case p.at(String):
		text := p.next().Text
		return &StringLit{at, text[1 : len(text)-1]}
	case p.accept(Ellipsis):
		return &Dots{at}
	case p.at(LeftParen):
		return p.parenthesized()
	case p.accept(LeftBrace):
		return p.braceExpr(at)
	case p.atWord("true"), p.atWord("false"):
		return &BoolLit{at, p.next().Text == "true"}
	case p.acceptWord("this"):
		return &This{at}
	case p.atWord("error") && p.peek(1).Kind == Dot:
		p.next()
		return &TypeExpr{at, &BaseType{at, ErrorType}}
	}
	m, size := p.meaningAt(0)
	if m == typeName && p.peek(size).Kind == Less && p.peek(p.pastTypeArgs(size)).Kind == Dot {
		return &TypeExpr{at, p.typeRef()}
	}
	name := p.name("an expression")
	if m == typeName && !p.at(Dot) && !p.at(LeftParen) && !p.at(Less) {
		p.fail(at.Pos, "%q is a type, but a value is needed here", name.Name)
	}
	return name
}

func (p *parser) name(what string) *Name {
	name := &Name{At: p.here(), Global: p.accept(Dot)}
	if !isName(p.token) {
		p.expected(what)
	}
	name.Name = p.next().Text
	return name
}

// braceExpr parses what follows the "{" of an expression.
func (p *parser) braceExpr(at At) Expr {
	if p.accept(Hash) {
		p.expect(RightBrace)
		return &Invalid{at}
	}
	if !p.atKeyValue() {
		return &ListExpr{at, commaList(p, RightBrace, true, p.expr)}
	}
	result := &StructExpr{At: at}
	result.Fields = commaList(p, RightBrace, true, func() *KeyValue {
		if result.Dots {
			p.expected(`"}" after "..."`)
		}
		if result.Dots = p.accept(Ellipsis); result.Dots {
			return nil
		}
		return p.keyValue()
	})
	if result.Dots {
		result.Fields = result.Fields[:len(result.Fields)-1]
	}
	return result
}

func (p *parser) atKeyValue() bool { return isName(p.token) && p.peek(1).Kind == Assign }

func (p *parser) keyValue() *KeyValue {
	name := p.ident(`"name = value"`)
	p.expect(Assign)
	return &KeyValue{name.At, name, p.expr()}
}

// intLit reads a Number token.
func (p *parser) intLit(token *Token) *IntLit {
	literal := &IntLit{At: At{token.Pos}, Base: 10}
	digits := token.Text
	if mark := strings.IndexAny(digits, "ws"); mark > 0 && strings.Trim(digits[:mark], "0123456789") == "" {
		width, err := strconv.Atoi(digits[:mark])
		if err != nil || width > MaxLiteralWidth {
			p.fail(token.Pos, "the width of %s is more than the limit of %d bits", describe(token), MaxLiteralWidth)
		}
		literal.Sized, literal.Width, literal.Signed = true, width, digits[mark] == 's'
		digits = digits[mark+1:]
	}
	if len(digits) > 2 && digits[0] == '0' {
		if i := strings.IndexByte("bodx", digits[1]|0x20); i >= 0 {
			literal.Base, digits = [...]int{2, 8, 10, 16}[i], digits[2:]
		}
	}
	if digits != "" {
		literal.Value = p.digits(token, strings.ReplaceAll(digits, "_", ""), literal.Base)
	}
	if literal.Value == nil {
		p.fail(token.Pos, "%s is not a valid number; write it like 42, 0x2a, 0b1010, 8w42 or 8s42", describe(token))
	}
	return literal
}

// digits returns nil if a digit is not of the base.
func (p *parser) digits(token *Token, digits string, base int) *big.Int {
	if small, err := strconv.ParseUint(digits, base, 64); err == nil || digits == "" {
		return new(big.Int).SetUint64(small)
	}
	// Conversion takes quadratic time, so the length is checked before it too.
	if len(digits) <= MaxLiteralWidth {
		p.grow(len(digits) / digitsPerNode)
		if value, _ := new(big.Int).SetString(digits, base); value == nil || value.BitLen() <= MaxLiteralWidth {
			return value
		}
	}
	p.fail(token.Pos, "the number %s is larger than the limit of %d bits", describe(token), MaxLiteralWidth)
	return nil
}

func (p *parser) keyset() *Keyset {
	p.grow(HeavyNode)
	keyset := &Keyset{At: p.here(), Tuple: p.atTupleKeyset()}
	if keyset.Tuple {
		p.next()
		keyset.Elems = commaList(p, RightParen, false, p.keysetElement)
	} else {
		keyset.Elems = []Expr{p.keysetElement()}
	}
	return keyset
}

// atTupleKeyset reports whether parentheses start here that hold something
// that an expression cannot.
func (p *parser) atTupleKeyset() bool {
	if !p.at(LeftParen) || p.atCast() {
		return false
	}
	if word := p.peek(1).Text; word == "_" || word == "default" {
		return true
	}
	for ahead, open := 1, 1; open > 0; ahead++ {
		switch p.peek(ahead).Kind {
		case LeftParen, LeftBrace, LeftBracket:
			open++
		case RightParen, RightBrace, RightBracket:
			open--
		case Comma, Mask, Range:
			if open == 1 {
				return true
			}
		case Semicolon, EOF:
			return false
		default:
		}
	}
	return false
}

func (p *parser) keysetElement() Expr {
	if at := p.here(); p.acceptWord("_") || p.acceptWord("default") {
		return &DontCare{at}
	}
	x := p.expr()
	if p.at(Mask) || p.at(Range) {
		op := p.next()
		return &Binary{At{op.Pos}, op.Kind, x, p.expr()}
	}
	return x
}

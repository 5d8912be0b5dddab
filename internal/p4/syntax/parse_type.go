package syntax

var baseTypes = map[string]BaseKind{
	"bool": BoolType, "error": ErrorType, "match_kind": MatchKindType, "string": StringType, "int": IntegerType,
}

var bitsTypes = map[string]BitsKind{"bit": Unsigned, "int": Signed, "varbit": Varbit}

// meaningAt returns the meaning of the name, with or without a leading dot,
// that starts some tokens ahead, and how many tokens it has: 0 if it is no name.
func (p *parser) meaningAt(ahead int) (meaning, int) {
	switch token := p.peek(ahead); {
	case isName(token):
		return p.names.visible[token.Text], 1
	case token.Kind == Dot && isName(p.peek(ahead+1)):
		return p.names.global[p.peek(ahead+1).Text], 2
	default:
		return undeclared, 0
	}
}

// typeStartsAt reports whether a type, and no expression, starts some tokens
// ahead. "E.member" and "error.Member" are expressions.
func (p *parser) typeStartsAt(ahead int) bool {
	switch p.peek(ahead).Text {
	case "bit", "int", "varbit", "bool", "string", "match_kind", "tuple":
		return true
	case "list":
		return p.peek(ahead+1).Kind == Less
	case "error":
		return p.peek(ahead+1).Kind != Dot
	}
	m, size := p.meaningAt(ahead)
	return m == typeName && p.peek(ahead+size).Kind != Dot
}

// typeRef parses a type. It takes any name for one, and leaves it to the
// checker to say that there is no such type.
func (p *parser) typeRef() Type {
	p.grow(1)
	outer := p.enter()
	result := p.dimensions(p.elementType())
	p.leave(outer)
	return result
}

// dimensions wraps a type in the "[size]" suffixes that follow.
func (p *parser) dimensions(elem Type) Type {
	for p.accept(LeftBracket) {
		p.deepen()
		elem = &ArrayType{At{elem.Position()}, elem, p.enclosedExpr()}
		p.expect(RightBracket)
	}
	return elem
}

func (p *parser) elementType() Type {
	at, word := p.here(), p.token.Text
	if kind, ok := bitsTypes[word]; ok && (word != "int" || p.peek(1).Kind == Less) {
		p.next()
		return &BitsType{at, kind, p.width(at, kind)}
	}
	if kind, ok := baseTypes[word]; ok {
		p.next()
		return &BaseType{at, kind}
	}
	switch {
	case p.acceptWord("tuple"):
		return &TupleType{at, p.typeArgs()}
	case p.acceptWord("list"):
		p.expect(Less)
		list := &ListType{at, p.typeArg()}
		p.expect(Greater)
		return list
	case IsContextual(word):
		p.expected("a type")
	}
	named := &NamedType{At: at, Global: p.accept(Dot)}
	named.Name = p.ident("a type").Name
	if p.at(Less) {
		named.Args = p.typeArgs()
	}
	return named
}

func (p *parser) width(at At, kind BitsKind) Expr {
	if kind == Unsigned && !p.at(Less) {
		return p.intLit(&Token{Text: "1", Pos: at.Pos})
	}
	p.expect(Less)
	outer := p.inWidth
	p.inWidth = true
	width := p.expr()
	p.inWidth = outer
	p.expect(Greater)
	return width
}

// typeArgs returns a list that is not nil.
func (p *parser) typeArgs() []Type {
	p.expect(Less)
	if p.accept(Greater) {
		return []Type{}
	}
	return commaList(p, Greater, false, p.typeArg)
}

func (p *parser) typeArg() Type {
	if at := p.here(); p.acceptWord("_") {
		return &BaseType{at, DontCareType}
	}
	return p.resultType()
}

func (p *parser) resultType() Type {
	if at := p.here(); p.acceptWord("void") {
		return &BaseType{at, VoidType}
	}
	return p.typeRef()
}

// typeParams parses the type parameters, if there are any, and declares them.
func (p *parser) typeParams() []*Ident {
	if !p.accept(Less) {
		return nil
	}
	if p.at(Greater) {
		p.expected("a type parameter")
	}
	return commaList(p, Greater, false, func() *Ident {
		p.grow(HeavyNode)
		name := p.ident("a type parameter")
		p.names.declare(name, typeName)
		return name
	})
}

package syntax

import "github.com/sublet-p4/sublet/internal/p4/source"

var declarationKeywords = []string{
	"action", "const", "control", "enum", "extern", "header", "header_union", "package", "parser", "struct", "typedef",
}

var structKinds = map[string]StructKind{"struct": Struct, "header": Header, "header_union": HeaderUnion}

var directions = map[string]Direction{"in": In, "out": Out, "inout": InOut}

func (p *parser) file() *File {
	file := &File{}
	for !p.at(EOF) {
		if !p.accept(Semicolon) {
			p.item(func() { file.Decls = p.topLevel(file.Decls) })
		}
	}
	return file
}

// topLevel parses one declaration, and appends its nodes to decls.
func (p *parser) topLevel(decls []Decl) []Decl {
	annotations := p.annotations()
	var decl Decl
	switch p.token.Text {
	case "const":
		decl = p.constDecl(annotations)
	case "action":
		decl = p.actionDecl(annotations)
	case "extern":
		if decl = p.externDecl(annotations); decl == nil {
			return decls
		}
	case "parser", "control", "package":
		decl = p.blockDecl(annotations)
	case "struct", "header", "header_union", "enum":
		decl, _ = p.derivedType(annotations)
	case "typedef", "type":
		return p.typedef(decls, annotations)
	case "table":
		p.fail(p.token.Pos, "a table must be declared in a control")
	default:
		if annotations == nil && p.peek(1).Kind == LeftBrace && (p.atWord("error") || p.atWord("match_kind")) {
			decl = p.memberList()
		} else {
			decl = p.functionOrInstance(annotations)
		}
	}
	return append(decls, decl)
}

// misspelled fails if word, a name where none fits, is close to a keyword.
func (p *parser) misspelled(at At, word string, keywords ...string) {
	if hint := source.DidYouMean(word, keywords); hint != "" {
		p.fail(at.Pos, "unexpected name %q%s", word, hint)
	}
}

// checkKeyword fails if the declaration here starts with a misspelled keyword.
// A generic function may start with a type parameter that is not yet declared.
func (p *parser) checkKeyword(keywords ...string) {
	if m, size := p.meaningAt(0); m == undeclared && size == 1 && p.peek(2).Kind != Less {
		p.misspelled(p.here(), p.token.Text, keywords...)
	}
}

func (p *parser) named(annotations Annotations, what string) Named {
	p.grow(HeavyNode)
	name := p.ident(what)
	return Named{name.At, annotations, name}
}

// declared parses a name, and gives it a meaning from here on.
func (p *parser) declared(annotations Annotations, what string, m meaning) Named {
	named := p.named(annotations, what)
	p.names.declare(named.Name, m)
	return named
}

// declarator parses a name with any dimensions after it, which it adds to typ.
func (p *parser) declarator(annotations Annotations, typ Type, what string) (Named, Type) {
	named := p.named(annotations, what)
	outer := p.enter()
	typ = p.dimensions(typ)
	p.leave(outer)
	return named, typ
}

func (p *parser) constDecl(annotations Annotations) *ConstDecl {
	p.next()
	decl := &ConstDecl{}
	decl.Named, decl.Type = p.declarator(annotations, p.typeRef(), "a constant's name")
	p.expect(Assign)
	decl.Value = p.expr()
	p.names.declare(decl.Name, valueName)
	p.semicolon()
	return decl
}

type declStmt interface {
	Decl
	Stmt
}

func (p *parser) variableOrInstance(annotations Annotations) declStmt {
	typ := p.typeRef()
	if p.at(LeftParen) {
		return p.instanceDecl(annotations, typ)
	}
	decl := p.varDecl(annotations, typ)
	p.semicolon()
	return decl
}

// varDecl parses what follows a variable's type, up to the semicolon.
func (p *parser) varDecl(annotations Annotations, typ Type) *VarDecl {
	decl := &VarDecl{}
	decl.Named, decl.Type = p.declarator(annotations, typ, "a variable's name")
	if p.accept(Assign) {
		decl.Value = p.expr()
	}
	p.names.declare(decl.Name, valueName)
	return decl
}

// instanceDecl parses what follows an instance's type.
func (p *parser) instanceDecl(annotations Annotations, typ Type) *InstanceDecl {
	decl := &InstanceDecl{Args: p.arguments()}
	decl.Named, decl.Type = p.declarator(annotations, typ, "a name for the instance")
	if p.accept(Assign) {
		outer := p.enter()
		p.names.open()
		decl.Body = append([]Decl{}, braced(p, func() Decl { return p.functionOrInstance(p.annotations()) })...)
		p.names.close()
		p.leave(outer)
	}
	p.names.declare(decl.Name, valueName)
	p.semicolon()
	return decl
}

func (p *parser) functionOrInstance(annotations Annotations) Decl {
	if _, size := p.meaningAt(0); size == 0 && !p.typeStartsAt(0) && !p.atWord("void") {
		p.expected("a declaration")
	}
	p.checkKeyword(declarationKeywords...)
	typ := p.resultType()
	if p.at(LeftParen) {
		return p.instanceDecl(annotations, typ)
	}
	if after := p.peek(1).Kind; isName(p.token) && (after == Semicolon || after == Assign) {
		p.fail(p.token.Pos, "the variable %q must be declared in a parser, control, action or function; "+
			"write \"const\" for a constant", p.token.Text)
	}
	decl := p.prototype(annotations, typ)
	decl.Body = p.block(nil, inCode)
	p.names.close()
	return decl
}

// prototype parses what follows a function's result type, up to its body. It
// leaves the scope of the parameters open.
func (p *parser) prototype(annotations Annotations, result Type) *FunctionDecl {
	decl := &FunctionDecl{Named: p.declared(annotations, "a function's name", valueName), Result: result}
	p.names.open()
	decl.TypeParams, decl.Params = p.typeParams(), p.params()
	return decl
}

// params parses parameters in parentheses, and declares them after the last.
func (p *parser) params() []*Param {
	p.expect(LeftParen)
	params := commaList(p, RightParen, false, func() *Param {
		annotations := p.annotations()
		param := &Param{Direction: directions[p.token.Text]}
		if param.Direction != Directionless {
			p.next()
		}
		param.Named, param.Type = p.declarator(annotations, p.typeRef(), "a parameter's name")
		if p.accept(Assign) {
			param.Default = p.expr()
		}
		return param
	})
	for _, param := range params {
		p.names.declare(param.Name, valueName)
	}
	return params
}

func (p *parser) actionDecl(annotations Annotations) *ActionDecl {
	p.next()
	decl := &ActionDecl{Named: p.declared(annotations, "an action's name", valueName)}
	p.names.open()
	decl.Params = p.params()
	decl.Body = p.block(p.annotations(), inCode)
	p.names.close()
	return decl
}

// externDecl returns nil for a forward declaration.
func (p *parser) externDecl(annotations Annotations) Decl {
	p.next()
	if isName(p.token) && p.peek(1).Kind == Semicolon {
		p.declared(nil, "an extern's name", typeName)
		p.next()
		return nil
	}
	if !isName(p.token) || p.peek(p.pastTypeArgs(1)).Kind != LeftBrace {
		return p.signature(annotations)
	}
	decl := &ExternDecl{Named: p.declared(annotations, "an extern's name", typeName)}
	p.names.open()
	decl.TypeParams = p.typeParams()
	decl.Methods = braced(p, func() *FunctionDecl { return p.method(decl.Name.Name) })
	p.names.close()
	return decl
}

// signature parses a function that has no body.
func (p *parser) signature(annotations Annotations) *FunctionDecl {
	decl := p.prototype(annotations, p.resultType())
	p.names.close()
	p.semicolon()
	return decl
}

func (p *parser) method(extern string) *FunctionDecl {
	annotations := p.annotations()
	if !isName(p.token) || p.peek(1).Kind != LeftParen {
		abstract := p.acceptWord("abstract")
		decl := p.signature(annotations)
		decl.Abstract = abstract
		return decl
	}
	if !p.atWord(extern) {
		p.fail(p.token.Pos, "the method %q has no result type; a constructor must be named %q", p.token.Text, extern)
	}
	decl := &FunctionDecl{Named: p.named(annotations, "a constructor")}
	p.names.open()
	decl.Params = p.params()
	p.names.close()
	p.semicolon()
	return decl
}

// derivedType parses a struct, header, header union or enum.
func (p *parser) derivedType(annotations Annotations) (Decl, *Ident) {
	keyword := p.next().Text
	if keyword == "enum" {
		decl := p.enumDecl(annotations)
		return decl, decl.Name
	}
	decl := &StructDecl{Named: p.declared(annotations, "a name for the "+keyword, typeName), Kind: structKinds[keyword]}
	p.names.open()
	decl.TypeParams = p.typeParams()
	decl.Fields = braced(p, func() *Field {
		field := &Field{}
		field.Named, field.Type = p.declarator(p.annotations(), p.typeRef(), "a field's name")
		p.semicolon()
		return field
	})
	p.names.close()
	return decl, decl.Name
}

func (p *parser) enumDecl(annotations Annotations) *EnumDecl {
	decl := &EnumDecl{}
	if p.peek(1).Kind != LeftBrace {
		decl.Underlying = p.typeRef()
	}
	decl.Named = p.declared(annotations, "a name for the enum", typeName)
	p.openMembers()
	decl.Members = commaList(p, RightBrace, true, func() *EnumMember {
		member := &EnumMember{At: p.here(), Name: p.member()}
		switch {
		case decl.Underlying != nil:
			p.expect(Assign)
			member.Value = p.expr()
		case p.at(Assign):
			p.fail(p.token.Pos, "only an enum with an underlying type has values; write \"enum bit<8> %s\"", decl.Name.Name)
		}
		return member
	})
	return decl
}

// openMembers parses the "{" of a list of members, which cannot be empty.
func (p *parser) openMembers() {
	p.expect(LeftBrace)
	if p.at(RightBrace) {
		p.expected("a member's name")
	}
}

func (p *parser) member() *Ident {
	p.grow(HeavyNode)
	return p.ident("a member's name")
}

// memberList parses an error or match_kind declaration.
func (p *parser) memberList() Decl {
	keyword := p.next()
	p.openMembers()
	if keyword.Text == "error" {
		return &ErrorDecl{At{keyword.Pos}, commaList(p, RightBrace, false, p.member)}
	}
	return &MatchKindDecl{At{keyword.Pos}, commaList(p, RightBrace, true, p.member)}
}

func (p *parser) typedef(decls []Decl, annotations Annotations) []Decl {
	decl := &TypedefDecl{Distinct: p.next().Text == "type"}
	var typ Type
	if _, isStruct := structKinds[p.token.Text]; !decl.Distinct && (isStruct || p.atWord("enum") || p.at(AtSign)) {
		inner := p.annotations()
		if _, isStruct := structKinds[p.token.Text]; !isStruct && !p.atWord("enum") {
			p.expected("a struct, header, header union or enum")
		}
		derived, name := p.derivedType(inner)
		decls, typ = append(decls, derived), &NamedType{At: name.At, Name: name.Name}
	} else {
		typ = p.typeRef()
	}
	decl.Named, decl.Type = p.declarator(annotations, typ, "a name for the type")
	p.names.declare(decl.Name, typeName)
	p.semicolon()
	return append(decls, decl)
}

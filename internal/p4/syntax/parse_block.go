package syntax

var blockKinds = map[string]BlockKind{"parser": ParserBlock, "control": ControlBlock, "package": PackageBlock}

// blockDecl parses a parser, control or package, with or without a body.
func (p *parser) blockDecl(annotations Annotations) Decl {
	keyword := p.next().Text
	head := &BlockTypeDecl{Named: p.declared(annotations, "a name for the "+keyword, typeName), Kind: blockKinds[keyword]}
	p.names.open()
	head.TypeParams, head.Params = p.typeParams(), p.params()
	var decl Decl
	switch {
	case head.Kind == PackageBlock || p.at(Semicolon):
		p.semicolon()
		decl = head
	case head.Kind == ParserBlock:
		decl = p.parserDecl(head, p.constructorParams())
	default:
		decl = p.controlDecl(head, p.constructorParams())
	}
	p.names.close()
	return decl
}

func (p *parser) constructorParams() []*Param {
	if !p.at(LeftParen) {
		return nil
	}
	return p.params()
}

func (p *parser) parserDecl(head *BlockTypeDecl, constructorParams []*Param) *ParserDecl {
	decl := &ParserDecl{Named: head.Named, TypeParams: head.TypeParams, Params: head.Params, ConstructorParams: constructorParams}
	errors := len(p.errors)
	braced(p, func() (none struct{}) {
		annotations := p.annotations()
		switch {
		case p.atWord("state") || decl.States != nil:
			decl.States = append(decl.States, p.state(annotations))
		case p.acceptWord("value_set"):
			decl.Locals = append(decl.Locals, p.valueSetDecl(annotations))
		default:
			decl.Locals = append(decl.Locals, p.local(annotations, "a declaration or a state", "state", "value_set"))
		}
		return none
	})
	if decl.States == nil && len(p.errors) == errors {
		p.report(decl.Pos, "the parser %q has no states; it needs at least \"state start\"", decl.Name.Name)
	}
	return decl
}

func (p *parser) valueSetDecl(annotations Annotations) *ValueSetDecl {
	p.expect(Less)
	decl := &ValueSetDecl{Elem: p.typeRef()}
	p.expect(Greater)
	decl.Size = p.parenthesized()
	decl.Named = p.declared(annotations, "a name for the value set", valueName)
	p.semicolon()
	return decl
}

func (p *parser) controlDecl(head *BlockTypeDecl, constructorParams []*Param) *ControlDecl {
	decl := &ControlDecl{Named: head.Named, TypeParams: head.TypeParams, Params: head.Params, ConstructorParams: constructorParams}
	errors := len(p.errors)
	braced(p, func() (none struct{}) {
		if decl.Body != nil {
			p.expected(`"}", since the apply block comes last in a control`)
		}
		if p.acceptWord("apply") {
			decl.Body = p.block(p.annotations(), inCode)
			return none
		}
		switch annotations := p.annotations(); p.token.Text {
		case "action":
			decl.Locals = append(decl.Locals, p.actionDecl(annotations))
		case "table":
			decl.Locals = append(decl.Locals, p.tableDecl(annotations))
		default:
			decl.Locals = append(decl.Locals, p.local(annotations, `a declaration or "apply"`, "action", "table", "apply"))
		}
		return none
	})
	if decl.Body == nil && len(p.errors) == errors {
		p.report(decl.Pos, "the control %q has no apply block; add \"apply { }\"", decl.Name.Name)
	}
	return decl
}

// local parses a constant, variable or instance of a parser or control. The
// keywords are what else could start here.
func (p *parser) local(annotations Annotations, what string, keywords ...string) Decl {
	if p.atWord("const") {
		return p.constDecl(annotations)
	}
	if m, size := p.meaningAt(0); (size == 0 || m == valueName) && !p.typeStartsAt(0) {
		p.expected(what)
	}
	if after := p.peek(2).Kind; after == LeftBrace || after == LeftParen || p.peek(1).Kind == LeftBrace {
		p.checkKeyword(keywords...)
	}
	return p.variableOrInstance(annotations)
}

func (p *parser) tableDecl(annotations Annotations) *TableDecl {
	p.next()
	table := &TableDecl{Named: p.declared(annotations, "a table's name", valueName)}
	if p.at(LeftBrace) && p.peek(1).Kind == RightBrace {
		p.report(table.Pos, "the table %q is empty; it needs at least \"actions\"", table.Name.Name)
	}
	seen := map[string]bool{}
	braced(p, func() (none struct{}) {
		name := p.property(table)
		if seen[name.Name] {
			p.report(name.Pos, "the table %q has the property %q twice", table.Name.Name, name.Name)
		}
		seen[name.Name] = true
		return none
	})
	return table
}

// property parses a property into the table, and returns its name.
func (p *parser) property(table *TableDecl) *Ident {
	annotations := p.annotations()
	isConst := p.acceptWord("const")
	named := p.named(annotations, "a table property")
	name := named.Name
	if (name.Name == "key" || name.Name == "actions") && (isConst || annotations != nil) {
		p.report(name.Pos, "%q can be neither const nor annotated", name.Name)
	}
	p.expect(Assign)
	switch name.Name {
	case "key":
		table.Key = &KeyProperty{name.At, braced(p, p.keyElement)}
	case "actions":
		table.Actions = &ActionsProperty{name.At, braced(p, p.listedAction)}
	case "entries":
		table.Entries = &EntriesProperty{name.At, annotations, isConst, braced(p, p.entry)}
	default:
		if p.at(LeftBrace) && !p.atListProperty() {
			p.misspelled(name.At, name.Name, "key", "actions", "entries")
		}
		table.Properties = append(table.Properties, &Property{named, isConst, p.expr()})
		p.semicolon()
	}
	return name
}

// atListProperty reports whether the braces here are an expression, which has
// no semicolon inside.
func (p *parser) atListProperty() bool {
	ahead := 0
	for ; p.peek(ahead).Kind != Semicolon && p.peek(ahead).Kind != EOF; ahead++ {
		if p.peek(ahead).Kind == RightBrace {
			return true
		}
	}
	return false
}

func (p *parser) keyElement() *KeyElement {
	element := &KeyElement{At: p.here(), Expr: p.expr()}
	p.expect(Colon)
	element.MatchKind = p.ident("a match kind")
	element.Annotations = p.annotations()
	p.semicolon()
	return element
}

func (p *parser) listedAction() *ActionRef {
	annotations := p.annotations()
	ref := p.actionRef()
	ref.Annotations = annotations
	p.semicolon()
	return ref
}

func (p *parser) actionRef() *ActionRef {
	ref := &ActionRef{At: p.here(), Name: p.name("an action's name")}
	if ref.Called = p.at(LeftParen); ref.Called {
		ref.Args = p.arguments()
	}
	return ref
}

func (p *parser) entry() *Entry {
	entry := &Entry{At: p.here(), Const: p.acceptWord("const")}
	if p.atWord("priority") && p.peek(1).Kind == Assign {
		p.seek(p.index + 2)
		if p.at(Number) {
			entry.Priority = p.intLit(p.next())
		} else {
			entry.Priority = p.parenthesized()
		}
		p.expect(Colon)
	}
	entry.Keyset = p.keyset()
	p.expect(Colon)
	entry.Action = p.actionRef()
	entry.Annotations = p.annotations()
	p.semicolon()
	return entry
}

package syntax

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

// annotations returns nil if there are none.
func (p *parser) annotations() Annotations {
	var list Annotations
	for p.at(AtSign) {
		list = append(list, p.annotation())
	}
	return list
}

func (p *parser) annotation() *Annotation {
	p.grow(HeavyNode)
	annotation := &Annotation{At: At{p.next().Pos}}
	pragma := !p.token.Spaced && p.acceptWord("pragma")
	if !p.at(Word) {
		p.expected("an annotation's name")
	}
	annotation.Name = p.next().Text
	open, start := p.token, p.index
	switch {
	case pragma:
		// "@pragma name body" is P4_14's spelling, and ends with its line.
		for !p.at(EOF) && !p.token.StartsLine {
			p.next()
		}
		p.readBody(annotation, p.tokens[start:p.index:p.index])
	case p.accept(LeftParen):
		if !p.skipTo(LeftParen, RightParen) {
			p.fail(open.Pos, "this \"(\" is never closed")
		}
		p.readBody(annotation, p.tokens[start+1:p.index-1:p.index-1])
	case p.accept(LeftBracket):
		annotation.Structured = true
		if p.atKeyValue() {
			annotation.Pairs = commaList(p, RightBracket, true, p.keyValue)
		} else {
			annotation.List = commaList(p, RightBracket, true, p.expr)
		}
	}
	return annotation
}

// readBody gives the annotation its body and both readings of it. The first
// tokens show which one can succeed.
func (p *parser) readBody(annotation *Annotation, body []Token) {
	if len(body) == 0 {
		return
	}
	// The body is kept as tokens, and as the nodes that those make.
	p.grow(2 * len(body))
	// A copy lets the tree outlive the tokens of the whole program.
	annotation.Body = slices.Clone(body)
	inner := &parser{tokens: body, names: p.names, depth: p.depth}
	inner.end = Token{Text: ")", Pos: endOf(&body[len(body)-1])}
	inner.seek(0)
	if inner.atKeyValue() {
		annotation.exprsErr = source.Diagnostic{Pos: body[1].Pos, Message: `expected expressions, found "name = value"`}
		annotation.keyValues, annotation.keyValuesErr = readList(inner, inner.keyValue)
	} else {
		annotation.keyValuesErr = source.Diagnostic{Pos: body[0].Pos, Message: `expected "name = value"`}
		annotation.exprs, annotation.exprsErr = readList(inner, inner.expr)
	}
}

func readList[T any](p *parser, element func() T) (list []T, err error) {
	p.attempt(func() {
		for more := true; more; more = p.accept(Comma) {
			list = append(list, element())
		}
		if !p.at(EOF) {
			p.expected(`"," or ")"`)
		}
	})
	if len(p.errors) > 0 {
		return nil, p.errors[0]
	}
	return list, nil
}

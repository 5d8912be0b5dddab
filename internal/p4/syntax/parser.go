package syntax

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

// Parse returns the tree of a preprocessed program. The error is a
// source.Diagnostics with up to [MaxErrors] syntax errors.
func Parse(tokens []Token) (*File, error) {
	p := &parser{tokens: tokens, names: newScopes()}
	if len(tokens) > 0 {
		p.end.Pos = endOf(&tokens[len(tokens)-1])
	}
	p.seek(0)
	file := p.file()
	if len(p.errors) == 0 {
		file.Exprs = p.exprs
		return file, nil
	}
	if pos, ok := findP414(tokens); ok {
		return nil, source.Diagnostics{source.Errorf(pos,
			"this is a P4_14 program, and only P4_16 is supported; convert it with \"p4test --std p4-14 --pp OUT.p4\"")}
	}
	return nil, p.errors
}

type parser struct {
	tokens []Token
	index  int
	token  *Token // tokens[index], or &end
	end    Token

	names *scopes
	// depth is that of the node being parsed, and peak that of its deepest
	// descendant so far.
	depth, peak int
	// size is what has been used of MaxSize, and exprs the expressions among that.
	size, exprs int
	// inWidth is set directly inside bit<...>, where ">" is no operator.
	inWidth bool

	errors  source.Diagnostics
	echoes  int // errors that were left out
	stopped bool
}

// bailout is the panic that abandons a construct after an error. It never
// leaves [parser.attempt].
type bailout struct{}

func (p *parser) seek(index int) {
	p.index = min(index, len(p.tokens))
	p.token = p.peek(0)
}

func (p *parser) peek(ahead int) *Token {
	if p.index+ahead < len(p.tokens) {
		return &p.tokens[p.index+ahead]
	}
	return &p.end
}

// next returns the current token and moves past it.
func (p *parser) next() *Token {
	token := p.token
	p.seek(p.index + 1)
	return token
}

func (p *parser) here() At { return At{p.token.Pos} }

func (p *parser) at(kind Kind) bool { return p.token.Kind == kind }

// atWord needs no check of the kind, since a string's text has quotes.
func (p *parser) atWord(word string) bool { return p.token.Text == word }

func (p *parser) accept(kind Kind) bool {
	if !p.at(kind) {
		return false
	}
	p.next()
	return true
}

func (p *parser) acceptWord(word string) bool {
	if !p.atWord(word) {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(kind Kind) {
	if !p.accept(kind) {
		p.expected(strconv.Quote(kind.String()))
	}
}

func (p *parser) expectWord(word string) {
	if !p.acceptWord(word) {
		p.expected(strconv.Quote(word), word)
	}
}

// semicolon ends a construct. One that is missing at the end of a line is
// reported there, and parsing goes on as if it had been written.
func (p *parser) semicolon() {
	if p.accept(Semicolon) {
		return
	}
	if p.token.StartsLine && !p.at(Illegal) || p.at(RightBrace) || p.at(EOF) {
		previous := &p.tokens[p.index-1]
		p.report(endOf(previous), "missing \";\" after %s", describe(previous))
		return
	}
	p.expected(`";"`)
}

func isName(token *Token) bool { return token.Kind == Word && !IsReserved(token.Text) }

// ident parses a name; what says what it is for, with its article.
func (p *parser) ident(what string) *Ident {
	if !isName(p.token) {
		p.expected(what)
	}
	token := p.next()
	return &Ident{At{token.Pos}, token.Text}
}

// commaList parses elements up to and including the closing token.
func commaList[T any](p *parser, closing Kind, trailingComma bool, element func() T) []T {
	outer := p.inWidth
	p.inWidth = false
	var list []T
	for more := !p.at(closing); more; {
		list = append(list, element())
		more = p.accept(Comma) && (!trailingComma || !p.at(closing))
	}
	if !p.accept(closing) {
		p.expected(fmt.Sprintf("\",\" or %q", closing))
	}
	p.inWidth = outer
	return list
}

// braced parses "{", items and "}", and goes on after an error in an item.
func braced[T any](p *parser, item func() T) []T {
	open := p.token
	p.expect(LeftBrace)
	var list []T
	for !p.at(RightBrace) && !p.at(EOF) {
		p.item(func() { list = append(list, item()) })
	}
	p.closeBrace(open)
	return list
}

func (p *parser) closeBrace(open *Token) {
	if p.at(EOF) {
		p.report(open.Pos, "this \"{\" is never closed")
		p.stop()
	}
	p.expect(RightBrace)
}

// enter starts a node, and returns what leave needs.
func (p *parser) enter() (outerPeak int) {
	outerPeak = p.peak
	p.depth++
	p.peak = p.depth - 1
	p.deepen()
	return outerPeak
}

func (p *parser) leave(outerPeak int) {
	p.depth--
	p.peak = max(p.peak, outerPeak)
}

// deepen records that all that was parsed since enter gets a new parent, as the
// left operand of an operator does.
func (p *parser) deepen() {
	if p.peak++; p.peak > MaxNesting {
		p.report(p.token.Pos, "the program nests more than %d levels deep; split this statement or expression", MaxNesting)
		p.stop()
	}
}

// grow counts nodes against MaxSize.
func (p *parser) grow(nodes int) {
	if p.size += nodes; p.size > MaxSize {
		p.report(p.token.Pos, "the program is larger than the limit of %d expressions, statements and declarations", MaxSize)
		p.stop()
	}
}

func (p *parser) growExpr() {
	p.exprs++
	p.grow(1)
}

func (p *parser) report(pos source.Pos, format string, args ...any) {
	// A second error on a line is most often an echo of the first.
	if last := len(p.errors) - 1; last >= 0 && (p.stopped || p.errors[last].Pos.File == pos.File && p.errors[last].Pos.Line == pos.Line) {
		p.echoes++
	} else {
		p.errors.Add(pos, format, args...)
	}
	if len(p.errors) == MaxErrors || p.echoes == maxEchoes {
		p.stop()
	}
}

func (p *parser) fail(pos source.Pos, format string, args ...any) {
	p.report(pos, format, args...)
	panic(bailout{})
}

// stop gives up on the rest of the file.
func (p *parser) stop() {
	p.stopped = true
	panic(bailout{})
}

// expected fails at the current token, which may be a misspelling of one of
// the keywords.
func (p *parser) expected(what string, keywords ...string) {
	token := p.token
	switch {
	case token.Kind != Illegal:
		hint := cmp.Or(source.DidYouMean(token.Text, keywords), p.likelyMistake(what))
		p.report(token.Pos, "expected %s, found %s%s", what, describe(token), hint)
		if hint == missingBrace {
			p.stop() // Each later declaration would be out of place too.
		}
		panic(bailout{})
	case strings.HasPrefix(token.Text, `"`):
		p.fail(token.Pos, "this string is never closed")
	default:
		p.fail(token.Pos, "the character %+q cannot appear in P4 outside a string or comment", token.Text)
	}
}

func describe(token *Token) string {
	const longest = 40
	switch {
	case token.Kind == EOF && token.Text == "":
		return "the end of the file"
	case token.Kind == String:
		return "a string"
	case IsReserved(token.Text):
		return fmt.Sprintf("the keyword %q", token.Text)
	case len(token.Text) > longest:
		return strconv.Quote(token.Text[:longest] + "...")
	default:
		return strconv.Quote(token.Text)
	}
}

func endOf(token *Token) source.Pos {
	pos := token.Pos
	pos.Column += int32(len(token.Text))
	return pos
}

// attempt runs parse, and reports whether it got to its end.
func (p *parser) attempt(parse func()) (ok bool) {
	depth, peak, inWidth, scope := p.depth, p.peak, p.inWidth, p.names.level()
	defer func() {
		if ok {
			return
		}
		if cause := recover(); cause != (bailout{}) {
			panic(cause)
		}
		p.depth, p.peak, p.inWidth = depth, peak, inWidth
		p.names.closeTo(scope)
	}()
	parse()
	return true
}

// item parses one element of a sequence. After an error it moves to where the
// next one is likely to start, which is at least one token further.
func (p *parser) item(parse func()) {
	start := p.index
	if p.attempt(parse) {
		return
	}
	if p.stopped {
		p.seek(len(p.tokens))
		return
	}
	failed := p.index
	for p.seek(start); !p.at(EOF); {
		if p.at(RightBrace) && p.index > start {
			return
		}
		if p.skipPhrase() && p.index > failed && !p.atWord("else") && !p.at(Semicolon) {
			return
		}
	}
	// Unbalanced braces would make each enclosing block report the same fault.
	p.stopped = true
}

// skipPhrase moves past one token, or past a whole pair of braces or the head
// of a for loop. It reports whether a statement can end there.
func (p *parser) skipPhrase() bool {
	token := p.next()
	switch {
	case token.Text == "for" && p.accept(LeftParen):
		p.skipTo(LeftParen, RightParen)
		return false
	case token.Kind == LeftBrace:
		p.skipTo(LeftBrace, RightBrace)
		return p.token.Kind != Comma && p.token.Kind != RightParen
	default:
		return token.Kind == Semicolon || token.Kind == RightBrace
	}
}

// skipTo moves past the closing token that matches an opening one just passed.
// It reports false if the tokens end first.
func (p *parser) skipTo(opening, closing Kind) bool {
	for open := 1; !p.at(EOF); {
		if kind := p.next().Kind; kind == opening {
			open++
		} else if kind == closing {
			if open--; open == 0 {
				return true
			}
		}
	}
	return false
}

// findP414 looks for a declaration that only P4_14 has, in a program that shows
// no sign of P4_16.
func findP414(tokens []Token) (pos source.Pos, found bool) {
	for i := 0; i+2 < len(tokens); i++ {
		if tokens[i].Text == "apply" && tokens[i+1].Kind == LeftBrace {
			return pos, false
		}
		if tokens[i+1].Kind != Word || tokens[i+2].Kind != LeftBrace {
			continue
		}
		switch tokens[i].Text {
		case "state":
			return pos, false
		case "header_type", "field_list", "parser", "control":
			if !found {
				pos, found = tokens[i].Pos, true
			}
		}
	}
	return pos, found
}

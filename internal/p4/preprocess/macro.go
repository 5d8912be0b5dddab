package preprocess

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// token is a token on its way through macro expansion.
type token struct {
	syntax.Token
	// param is, in the body of a macro, 1 more than the index of the parameter
	// that the token names, and otherwise 0.
	param int32
	// painted marks the name of a macro that was met in its own expansion. It
	// is never expanded, which is what ends recursion.
	painted bool
}

// appendToken doubles the capacity, which leaves less garbage than append.
func appendToken(tokens []token, next token) []token {
	if len(tokens) == cap(tokens) {
		tokens = slices.Grow(tokens, max(len(tokens), 4))
	}
	return append(tokens, next)
}

type macro struct {
	functionLike bool
	variadic     bool // the last parameter takes all further arguments
	params       int
	body         []token
	// compute makes the body of a macro such as __LINE__.
	compute func(p *preprocessor, use source.Pos) string
	// expanding is set while the macro's expansion is being read.
	expanding bool
}

func dynamicMacros() map[string]*macro {
	return map[string]*macro{
		"__LINE__": {compute: func(_ *preprocessor, use source.Pos) string { return strconv.Itoa(int(use.Line)) }},
		"__FILE__": {compute: func(_ *preprocessor, use source.Pos) string { return quote(use.File) }},
		"__COUNTER__": {compute: func(p *preprocessor, _ source.Pos) string {
			p.counter++
			return strconv.Itoa(p.counter - 1)
		}},
	}
}

var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", " ")

func quote(text string) string { return `"` + escaper.Replace(text) + `"` }

// define reads what follows "#define". A later definition replaces an earlier
// one, as in C compilers, which only warn of it.
func (p *preprocessor) define(pos source.Pos, line []token) {
	name := macroName(pos, "define", line)
	if name == "defined" {
		fail(line[0].Pos, `"defined" cannot be the name of a macro`)
	}
	m := &macro{body: line[1:]}
	if len(m.body) > 0 && m.body[0].Kind == syntax.LeftParen && !m.body[0].Spaced {
		params := m.readParams()
		for i := range m.body {
			m.body[i].param = params[m.body[i].Text]
		}
	}
	if last := len(m.body) - 1; last >= 0 && (m.body[0].Kind == syntax.HashHash || m.body[last].Kind == syntax.HashHash) {
		fail(line[0].Pos, `"##" cannot start or end the macro %q`, name)
	}
	p.macros[name] = m
}

// readParams takes the parameters off the body, and numbers them from 1.
func (m *macro) readParams() map[string]int32 {
	open := m.body[0].Pos
	end := slices.IndexFunc(m.body, func(t token) bool { return t.Kind == syntax.RightParen })
	if end < 0 {
		fail(open, `the parameters of this macro have no ")"`)
	}
	list := m.body[1 : end+1]
	m.functionLike, m.body = true, m.body[end+1:]
	params := map[string]int32{}
	for more := end > 1; more; list = list[1:] {
		first := list[0]
		name := first.Text
		switch {
		case first.Kind == syntax.Ellipsis:
			name, m.variadic = "__VA_ARGS__", true
		case first.Kind != syntax.Word:
			fail(first.Pos, "expected the name of a macro parameter, found %q", first.Text)
		case list[1].Kind == syntax.Ellipsis:
			list, m.variadic = list[1:], true
		}
		if params[name] != 0 {
			fail(first.Pos, "the macro has the parameter %q twice", name)
		}
		m.params++
		params[name] = int32(m.params)
		list = list[1:]
		if more = list[0].Kind == syntax.Comma && !m.variadic; !more && list[0].Kind != syntax.RightParen {
			fail(list[0].Pos, `expected ")" after the macro's parameters, found %q`, list[0].Text)
		}
	}
	return params
}

// invocation is one use of a macro.
type invocation struct {
	*preprocessor
	macro    *macro
	pos      source.Pos
	args     [][]token
	expanded map[int32][]token // arguments are expanded once, and only if needed
}

// substitute returns part of the macro's body with the arguments in place.
func (c *invocation) substitute(body []token) []token {
	c.spendTokens(c.pos, len(body)+1)
	out := make([]token, 0, len(body))
	// joinable is set if the last token of out can be the left side of "##".
	joinable, pasting := false, false
	for len(body) > 0 {
		first := body[0]
		if first.Kind == syntax.HashHash {
			pasting, body = true, body[1:]
			continue
		}
		var piece []token
		piece, body = c.piece(body, pasting)
		switch {
		case pasting && joinable && c.isRest(first) && out[len(out)-1].Kind == syntax.Comma:
			// ", ## __VA_ARGS__" joins nothing, but drops the comma if no argument follows.
			if len(piece) == 0 {
				out = out[:len(out)-1]
			}
			out, joinable = append(out, piece...), len(piece) > 0
		case len(piece) == 0:
			joinable = joinable && pasting
		case pasting && joinable:
			last := len(out) - 1
			out = append(append(out[:last], c.paste(out[last], piece[0])...), piece[1:]...)
		default:
			start := len(out)
			out, joinable = append(out, piece...), true
			out[start].Spaced = first.Spaced
			if first.param == 0 {
				out[start].Pos = c.pos
			}
		}
		pasting = false
	}
	return out
}

func (c *invocation) isRest(t token) bool { return c.macro.variadic && int(t.param) == c.macro.params }

// piece returns what the start of body stands for, and the rest of body.
func (c *invocation) piece(body []token, afterPaste bool) (piece, rest []token) {
	first, rest := body[0], body[1:]
	switch {
	case first.Kind == syntax.Hash && len(rest) > 0 && rest[0].param > 0:
		first.Kind, first.Text = syntax.String, quote(c.spell(c.args[rest[0].param-1]))
		c.spendBytes(c.pos, len(first.Text))
		return []token{first}, rest[1:]
	case first.Text == "__VA_OPT__" && c.macro.variadic:
		return c.optional(rest)
	case first.param == 0:
		return body[:1], rest
	case afterPaste || len(rest) > 0 && rest[0].Kind == syntax.HashHash:
		piece = c.args[first.param-1]
	default:
		piece = c.expandedArg(first.param)
	}
	c.spendTokens(c.pos, len(piece))
	return piece, rest
}

func (c *invocation) expandedArg(param int32) []token {
	arg, ok := c.expanded[param]
	if !ok {
		arg = c.expandAll(c.pos, c.args[param-1])
		if c.expanded == nil {
			c.expanded = map[int32][]token{}
		}
		c.expanded[param] = arg
	}
	return arg
}

// optional reads the "(tokens)" of __VA_OPT__, which stand only if there are
// variable arguments.
func (c *invocation) optional(body []token) (piece, rest []token) {
	open := 0
	end := slices.IndexFunc(body, func(t token) bool {
		open += parenthesisStep(t.Kind)
		return open <= 0
	})
	if end < 1 {
		fail(c.pos, "__VA_OPT__ in this macro needs tokens in parentheses")
	}
	if len(c.expandedArg(int32(c.macro.params))) > 0 {
		c.enter(c.pos)
		piece = c.substitute(body[1:end])
		c.leave()
	}
	return piece, body[end+1:]
}

func parenthesisStep(kind syntax.Kind) int {
	switch kind {
	case syntax.LeftParen:
		return 1
	case syntax.RightParen:
		return -1
	default:
		return 0
	}
}

// paste joins two tokens. As in p4c, texts that make no one token stay apart.
func (c *invocation) paste(left, right token) []token {
	c.spendBytes(c.pos, len(left.Text)+len(right.Text))
	text := left.Text + right.Text
	if joined := syntax.NewScanner("", text).Next(); joined.Text == text {
		left.Kind, left.Text, left.Pos, left.painted = joined.Kind, text, c.pos, false
		return []token{left}
	}
	right.Pos, right.Spaced = c.pos, false
	return []token{left, right}
}

package preprocess

import (
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// expander reads tokens and replaces the macros among them.
type expander struct {
	*preprocessor
	// pending holds the tokens to read first, those of the last element first.
	pending []pendingTokens
	// readsFiles is set if the files go on where the pending tokens end.
	readsFiles bool
	// unread is a token that was taken to look for "(", if its kind is not EOF.
	unread token
	// The layout of a macro's name passes to the first token that follows.
	spaced, startsLine, replaced bool
}

type pendingTokens struct {
	tokens []token
	from   *macro // may be nil
}

// expandAll returns tokens with all their macros replaced.
func (p *preprocessor) expandAll(pos source.Pos, tokens []token) []token {
	p.enter(pos)
	input := &expander{preprocessor: p, pending: []pendingTokens{{tokens: tokens}}}
	out := make([]token, 0, len(tokens))
	for next := input.next(); next.Kind != syntax.EOF; next = input.next() {
		out = appendToken(out, next)
	}
	p.leave()
	return out
}

// raw returns the next token as it is.
func (e *expander) raw() token {
	if next := e.unread; next.Kind != syntax.EOF {
		e.unread = token{}
		return next
	}
	for len(e.pending) > 0 {
		top := &e.pending[len(e.pending)-1]
		if len(top.tokens) > 0 {
			next := top.tokens[0]
			top.tokens = top.tokens[1:]
			if next.Kind == syntax.Word && !next.painted {
				m := e.macros[next.Text]
				next.painted = m != nil && m.expanding
			}
			return next
		}
		if top.from != nil {
			top.from.expanding = false
		}
		e.pending = e.pending[:len(e.pending)-1]
	}
	if e.readsFiles {
		return token{Token: e.fileToken()}
	}
	return token{}
}

// next returns the next token that is no use of a macro.
func (e *expander) next() token {
	for {
		next := e.raw()
		if e.replaced {
			next.Spaced, next.StartsLine = next.Spaced || e.spaced, next.StartsLine || e.startsLine
			e.replaced = false
		}
		if next.Kind != syntax.Word || next.painted {
			return next
		}
		m := e.lookup(&next.Token)
		if m == nil || !e.replace(&next, m) {
			return next
		}
		e.spaced, e.startsLine, e.replaced = next.Spaced, next.StartsLine, true
	}
}

// replace makes the expansion of a macro the next tokens. It reports false if
// the macro needs arguments and none follow.
func (e *expander) replace(name *token, m *macro) bool {
	call := invocation{preprocessor: e.preprocessor, macro: m, pos: name.Pos}
	if m.functionLike {
		if after := e.raw(); after.Kind != syntax.LeftParen {
			e.unread = after
			return false
		}
		call.args = e.arguments(name.Pos, name.Text, m)
	}
	body := m.body
	if m.compute != nil {
		text := m.compute(e.preprocessor, name.Pos)
		e.spendBytes(name.Pos, len(text))
		body = []token{{Token: syntax.NewScanner("", text).Next()}}
	}
	tokens := call.substitute(body)
	for i := range tokens {
		tokens[i].param, tokens[i].StartsLine = 0, false
		e.spendBytes(name.Pos, len(tokens[i].Text))
	}
	if len(tokens) > 0 {
		tokens[0].Spaced = false
	}
	m.expanding = true
	e.pending = append(e.pending, pendingTokens{tokens, m})
	return true
}

// arguments reads what follows the "(" of a macro's use.
func (e *expander) arguments(pos source.Pos, name string, m *macro) [][]token {
	args := [][]token{nil}
	for open := 1; ; {
		next := e.raw()
		if next.Kind == syntax.EOF {
			fail(pos, `the arguments of the macro %q have no ")"`, name)
		}
		e.spendTokens(pos, 1)
		if open += parenthesisStep(next.Kind); open == 0 {
			break
		}
		if next.Kind == syntax.Comma && open == 1 && (!m.variadic || len(args) < m.params) {
			args = append(args, nil)
		} else {
			args[len(args)-1] = appendToken(args[len(args)-1], next)
		}
	}
	switch {
	case m.params == 0 && len(args) == 1 && args[0] == nil:
		return nil
	case m.variadic && len(args) == m.params-1:
		return append(args, nil)
	case len(args) != m.params:
		fail(pos, "the macro %q has %d parameters, but is given %d arguments", name, m.params, len(args))
	}
	return args
}

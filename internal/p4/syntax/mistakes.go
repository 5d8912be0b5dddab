package syntax

const missingBrace = `; is a "}" missing above?`

// likelyMistake returns the end of a message about the current token, if it looks
// like a common slip or a habit from another language.
func (p *parser) likelyMistake(expected string) string {
	if p.index < 2 {
		return ""
	}
	earlier, previous := p.tokens[p.index-2].Kind, p.tokens[p.index-1].Kind
	startsItem := p.token.StartsLine && (previous == Semicolon || previous == RightBrace)
	switch {
	case startsItem && p.names.level() > 0 && (p.atWord("control") || p.atWord("parser")):
		return missingBrace
	case startsItem && expected == "a statement" && (p.atWord("table") || p.atWord("action")):
		return `; declare it before "apply", or add a "}" that is missing above`
	case p.at(Assign) && expected == `")"`:
		return `; to compare, write "=="`
	case p.at(Number) && previous == Dot && earlier == Number:
		return "; P4 has no fractions or dotted addresses, so write one number, as in 0x0a000001"
	case p.at(Semicolon) && (previous == Concat || previous == Minus && earlier == Minus), p.at(Concat) && p.peek(1).Kind == Semicolon:
		return `; to count, write "+= 1" or "-= 1"`
	default:
		return ""
	}
}

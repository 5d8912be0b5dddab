package stf

import (
	"math/big"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

// line reads the words of one line. It keeps its first fault, after which it is
// at its end and all that it returns is to be thrown away.
type line struct {
	start  source.Pos
	text   string
	offset int
	fault  *source.Diagnostic
}

// word is a piece of a line.
type word struct {
	text string
	pos  source.Pos
}

func (l *line) fail(pos source.Pos, format string, args ...any) {
	if l.fault == nil {
		l.fault = new(source.Errorf(pos, format, args...))
	}
	l.offset = len(l.text)
}

func (l *line) failed() bool { return l.fault != nil }

// rest skips spaces, and returns what is left, or "" at a comment.
func (l *line) rest() string {
	rest := strings.TrimLeftFunc(l.text[l.offset:], isSpace)
	l.offset = len(l.text) - len(rest)
	if strings.HasPrefix(rest, "#") {
		return ""
	}
	return rest
}

// isSpace includes the invisible characters that come with pasted or joined text.
func isSpace(char rune) bool { return unicode.IsSpace(char) || char == '\uFEFF' || char == '\u200B' }

func isDigit(char byte) bool { return '0' <= char && char <= '9' }

// pos returns where the next word starts.
func (l *line) pos() source.Pos {
	l.rest()
	pos := l.start
	pos.Column = int32(l.offset) + 1
	return pos
}

func (l *line) atEnd() bool { return l.rest() == "" }

func (l *line) atNumber() bool { return !l.atEnd() && isDigit(l.rest()[0]) }

func (l *line) accept(text string) bool {
	found := strings.HasPrefix(l.rest(), text)
	if found {
		l.offset += len(text)
	}
	return found
}

func (l *line) require(text string) {
	if !l.accept(text) {
		l.missing(strconv.Quote(text))
	}
}

// missing fails because the next word is not what is needed.
func (l *line) missing(what string) {
	if l.atEnd() {
		l.fail(l.pos(), "expected %s, but the line ends", what)
	} else {
		l.fail(l.pos(), "expected %s, but found %.40q", what, strings.FieldsFunc(l.rest(), isSpace)[0])
	}
}

func (l *line) take(length int, what string) word {
	w := word{l.rest()[:length], l.pos()}
	if length == 0 {
		l.missing(what)
	} else {
		l.offset += length
	}
	return w
}

// name reads a name such as a.b[0].$valid$, or any text in quotes.
func (l *line) name(what string) word {
	rest := l.rest()
	if quoted, ok := strings.CutPrefix(rest, `"`); ok {
		text, _, closed := strings.Cut(quoted, `"`)
		if !closed {
			l.fail(l.pos(), "this quote is not closed")
			return word{}
		}
		return word{text, l.take(len(text)+2, what).pos}
	}
	length, inBrackets := 0, false
	for length < len(rest) {
		char, size := utf8.DecodeRuneInString(rest[length:])
		if strings.HasPrefix(rest[length:], ".isValid()") {
			size = len(".isValid()")
		} else if !isNamePart(char) && (char != ':' || !inBrackets) {
			break
		}
		inBrackets = char == '[' || inBrackets && char != ']'
		length += size
	}
	return l.take(length, what)
}

func isNamePart(char rune) bool {
	return unicode.IsLetter(char) || unicode.IsDigit(char) || strings.ContainsRune("_$.[]", char)
}

// literal reads the text of a number or an address.
func (l *line) literal(what string) word {
	rest, length := l.rest(), 0
	for length < len(rest) && !strings.HasPrefix(rest[length:], "..") {
		char := rest[length]
		negative := char == '-' && length == 0
		if char >= utf8.RuneSelf || !negative && !unicode.IsLetter(rune(char)) && !isDigit(char) && !strings.ContainsRune("*.:_", rune(char)) {
			break
		}
		length++
	}
	return l.take(length, what)
}

// value reads a number or an address of at most that many bits.
func (l *line) value(what string, width int) *big.Int { return l.valueOf(l.literal(what), what, width) }

// valueOf takes a negative number for its two's complement.
func (l *line) valueOf(w word, what string, width int) *big.Int {
	n, ok := p4rt.ParseValue(w.text)
	switch {
	case !ok:
		l.fail(w.pos, "expected a number for %s, but found %.40q", what, w.text)
	case n.Sign() < 0 && new(big.Int).Not(n).BitLen() < width:
		return n.And(n, ones(width))
	case n.Sign() < 0 || n.BitLen() > width:
		l.fail(w.pos, "%.40s does not fit in the %d bits of %s", w.text, width, what)
	default:
		return n
	}
	return new(big.Int)
}

// count reads a number from 0 to limit.
func (l *line) count(what string, limit int64) int64 {
	w := l.literal(what)
	n, ok := p4rt.ParseValue(w.text)
	if !ok || strings.ContainsAny(w.text, ".:") || n.Sign() < 0 || n.Cmp(big.NewInt(limit)) > 0 {
		l.fail(w.pos, "%s is a number from 0 to %d, not %.40q", what, limit, w.text)
		return 0
	}
	return n.Int64()
}

func (l *line) port() uint32 { return uint32(l.count("a port", p4rt.MaxPort)) }

// ones returns the largest number of that many bits.
func ones(width int) *big.Int {
	return new(big.Int).Not(new(big.Int).Lsh(big.NewInt(-1), uint(width)))
}

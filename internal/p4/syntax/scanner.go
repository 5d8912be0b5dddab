package syntax

import (
	"strings"
	"unicode/utf8"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

// Scanner splits a decoded file into tokens, without allocating. It works as
// the C preprocessor's lexer does: a number is any word that starts with a
// digit, and a string that its line does not close is an Illegal token.
type Scanner struct {
	text      string  // without line continuations
	splices   []int32 // the offsets in text, still ahead, where one was removed
	offset    int
	file      string
	line      int32
	lineStart int
	midLine   bool // a token has been returned from this line
}

// NewScanner returns a scanner whose positions are in the named file.
func NewScanner(file, text string) *Scanner {
	s := &Scanner{text: text, file: file, line: 1}
	s.splice()
	return s
}

// splice removes each backslash that ends a line, with the line ending.
func (s *Scanner) splice() {
	var joined strings.Builder
	copied := 0
	for i := 0; ; {
		found := strings.IndexByte(s.text[i:], '\\')
		if found < 0 {
			break
		}
		backslash := i + found
		rest := strings.TrimLeft(s.text[backslash+1:], " \t")
		i = len(s.text) - len(rest)
		if strings.HasPrefix(rest, "\n") {
			if copied == 0 {
				joined.Grow(len(s.text))
				s.splices = make([]int32, 0, strings.Count(s.text, "\\\n"))
			}
			joined.WriteString(s.text[copied:backslash])
			s.splices = append(s.splices, int32(joined.Len()))
			copied = i + 1
		}
	}
	if copied > 0 {
		joined.WriteString(s.text[copied:])
		s.text = joined.String()
	}
}

// Relocate gives the next line a number and a file, as #line does.
func (s *Scanner) Relocate(file string, line int32) {
	s.position()
	s.file, s.line = file, line-1
}

// Next returns the next token. A comment that is never closed is the Illegal
// token "/*".
func (s *Scanner) Next() Token { return s.scan(true) }

// NextInLine is like Next, but returns EOF at the end of the line.
func (s *Scanner) NextInLine() Token { return s.scan(false) }

// NextLine moves to the start of the next line, and returns that line as it is
// written. It reports false at the end of the file.
func (s *Scanner) NextLine() (string, bool) {
	_, rest, ok := strings.Cut(s.text[s.offset:], "\n")
	s.advance(len(s.text) - len(rest))
	s.midLine = false
	line, _, _ := strings.Cut(rest, "\n")
	return line, ok
}

// Skip moves past the first count bytes of the line that NextLine returned.
func (s *Scanner) Skip(count int) {
	s.offset += count
	s.midLine = true
}

func (s *Scanner) scan(crossLines bool) Token {
	start := s.offset
	s.skipSpace(crossLines)
	token := Token{Pos: s.position(), Spaced: s.offset > start, StartsLine: !s.midLine}
	rest := s.text[s.offset:]
	switch {
	case rest == "" || rest[0] == '\n':
	case strings.HasPrefix(rest, "/*"):
		token.Kind, token.Text = Illegal, rest[:2]
		s.advance(len(s.text))
	default:
		kind, size := classify(rest)
		token.Kind, token.Text = kind, rest[:size]
		s.offset += size
		s.midLine = true
	}
	return token
}

func (s *Scanner) skipSpace(crossLines bool) {
	for s.offset < len(s.text) {
		switch s.text[s.offset] {
		case ' ', '\t', '\f', '\v':
			s.offset++
		case '\n':
			if !crossLines {
				return
			}
			s.offset++
			s.line++
			s.lineStart, s.midLine = s.offset, false
		case '/':
			size := commentLength(s.text[s.offset:])
			if size == 0 {
				return
			}
			s.advance(s.offset + size)
		default:
			return
		}
	}
}

// commentLength returns 0 unless text starts with a whole comment.
func commentLength(text string) int {
	if strings.HasPrefix(text, "//") {
		line, _, _ := strings.Cut(text, "\n")
		return len(line)
	}
	if strings.HasPrefix(text, "/*") {
		if end := strings.Index(text[2:], "*/"); end >= 0 {
			return end + len("/**/")
		}
	}
	return 0
}

// advance moves to an offset that may be on a later line.
func (s *Scanner) advance(offset int) {
	passed := s.text[s.offset:offset]
	if last := strings.LastIndexByte(passed, '\n'); last >= 0 {
		s.line += int32(strings.Count(passed, "\n"))
		s.lineStart = s.offset + last + 1
	}
	s.offset = offset
}

func (s *Scanner) position() source.Pos {
	for len(s.splices) > 0 && int(s.splices[0]) <= s.offset {
		s.line++
		s.lineStart = max(s.lineStart, int(s.splices[0]))
		s.splices = s.splices[1:]
	}
	return source.Pos{File: s.file, Line: s.line, Column: int32(s.offset-s.lineStart) + 1}
}

// classify returns the kind and the length of the token that starts text.
func classify(text string) (Kind, int) {
	first := text[0]
	switch {
	case isWordByte(first):
		size := 1
		for size < len(text) && isWordByte(text[size]) {
			size++
		}
		if first <= '9' {
			return Number, size
		}
		return Word, size
	case first == '"':
		end, closed := StringEnd(text[1:])
		if closed {
			return String, 1 + end + 1
		}
		return Illegal, 1 + end
	default:
		return operator(text)
	}
}

// StringEnd returns the offset in text, the inside of a string, of the closing
// quote. If there is none on the line, it returns the line's end and false.
func StringEnd(text string) (int, bool) {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			return i, true
		case '\n':
			return i, false
		case '\\':
			if i+1 < len(text) && text[i+1] != '\n' {
				i++
			}
		}
	}
	return len(text), false
}

func isWordByte(char byte) bool {
	return char == '_' || 'a' <= char|0x20 && char|0x20 <= 'z' || '0' <= char && char <= '9'
}

// operators lists, for each first character, the operators from longest to
// shortest.
var operators = [utf8.RuneSelf][]Kind{
	'+': {Concat, PlusColon, Plus}, '-': {Minus}, '*': {Star}, '/': {Slash}, '%': {Percent},
	'|': {SatPlus, SatMinus, Or, BitOr}, '&': {Mask, And, BitAnd}, '^': {BitXor}, '~': {Complement},
	'<': {ShiftLeft, LessEqual, Less}, '>': {GreaterEqual, Greater}, '=': {Equal, Assign}, '!': {NotEqual, Not},
	'.': {Ellipsis, Range, Dot}, '#': {HashHash, Hash}, '@': {AtSign}, '?': {Question},
	'(': {LeftParen}, ')': {RightParen}, '[': {LeftBracket}, ']': {RightBracket}, '{': {LeftBrace}, '}': {RightBrace},
	':': {Colon}, ';': {Semicolon}, ',': {Comma},
}

func operator(text string) (Kind, int) {
	char, size := utf8.DecodeRuneInString(text)
	if char >= utf8.RuneSelf {
		return Illegal, size
	}
	for _, kind := range operators[char] {
		rest, ok := strings.CutPrefix(text, kind.String())
		if !ok {
			continue
		}
		if Plus <= kind && kind <= BitXor && strings.HasPrefix(rest, "=") {
			return CompoundAssign, len(kind.String()) + 1
		}
		return kind, len(kind.String())
	}
	return Illegal, size
}

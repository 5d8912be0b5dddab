// Package preprocess is the C preprocessor, as P4 programs use it. It turns the
// files of a bundle into one sequence of tokens.
//
// A token keeps the position at which its author wrote it. One that comes from
// the body of a macro is at the use of the macro.
package preprocess

import (
	"io/fs"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/arch"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// Limits on a program. It is untrusted, and a few lines of macros or includes
// can ask for more than any machine has.
const (
	// MaxSourceBytes is the most text that is read. A file counts each time that
	// it is included, and so does the text that macros make.
	MaxSourceBytes = 16 << 20
	// MaxTokens is the most tokens in the preprocessed program.
	MaxTokens = 1_000_000
	// MaxNameLength is the most characters in an identifier.
	MaxNameLength = 1024
	// MaxIncludeDepth is the most files that are open at once.
	MaxIncludeDepth = 64
	// MaxIncludes is the most files that are looked for.
	MaxIncludes = 50_000
	// MaxExpansion is the most tokens that all directives and uses of macros
	// together read or make.
	MaxExpansion = 500_000
	// MaxNesting bounds macros in the arguments of macros, conditional
	// directives in one another, and operators in a condition.
	MaxNesting = 200
)

// predefined is what p4c defines when it compiles for BMv2.
const predefined = "__TARGET_BMV2__"

// Run preprocesses a bundle. The error is a source.Diagnostics.
func Run(bundle source.Bundle) ([]syntax.Token, error) {
	read := func(name string) ([]byte, error) {
		if contents, ok := bundle.Files[name]; ok {
			return contents, nil
		}
		return nil, fs.ErrNotExist
	}
	tokens := make([]syntax.Token, 0, firstCapacity)
	err := run(bundle, read, func(next syntax.Token) {
		if len(tokens) == cap(tokens) {
			tokens = grow(tokens)
		}
		tokens = append(tokens, next)
	})
	if err != nil {
		return nil, err
	}
	return tokens, nil
}

// firstCapacity holds the tokens of the built-in files and a small program.
const firstCapacity = 2048

// grow leaves far less garbage than append does. A long program gets all the room
// at once, since memory that is never written costs nothing.
func grow(tokens []syntax.Token) []syntax.Token {
	capacity := 4 * len(tokens)
	if capacity > MaxTokens/4 {
		capacity = MaxTokens
	}
	return append(make([]syntax.Token, 0, capacity), tokens...)
}

// Gather returns the bundle of the files that preprocessing main reads. With an
// error, which is a source.Diagnostics, it returns those read so far.
func Gather(main string, includeDirs, defines []string, read func(name string) ([]byte, error)) (source.Bundle, error) {
	bundle := source.Bundle{Main: clean(main), Files: map[string][]byte{}, Defines: defines}
	for _, dir := range includeDirs {
		bundle.IncludeDirs = append(bundle.IncludeDirs, clean(dir))
	}
	err := run(bundle, func(name string) ([]byte, error) {
		if contents, ok := bundle.Files[name]; ok {
			return contents, nil
		}
		contents, err := read(name)
		if err == nil {
			bundle.Files[name] = contents
		}
		return contents, err
	}, func(syntax.Token) {})
	return bundle, err
}

type preprocessor struct {
	read        func(name string) ([]byte, error)
	includeDirs []string
	files       []*file // the innermost is last
	once        map[string]bool
	macros      map[string]*macro
	counter     int // the next value of __COUNTER__

	// What has been used of the limits.
	sourceBytes, includes, expansion, nesting int
}

// run hands each token to emit. It stops at the first error, since all that follows
// depends on it. Errors travel up as a panic with a source.Diagnostic.
func run(bundle source.Bundle, read func(string) ([]byte, error), emit func(syntax.Token)) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case source.Diagnostic:
			err = source.Diagnostics{cause}
		default:
			panic(cause)
		}
	}()
	p := &preprocessor{read: read, includeDirs: bundle.IncludeDirs, once: map[string]bool{}, macros: dynamicMacros()}
	p.defineFlag(predefined)
	for _, define := range bundle.Defines {
		p.defineFlag(define)
	}
	p.openMain(bundle.Main)

	input, count := &expander{preprocessor: p, readsFiles: true}, 0
	for next := input.next(); next.Kind != syntax.EOF; next = input.next() {
		if next.Kind == syntax.Word && len(next.Text) > MaxNameLength {
			fail(next.Pos, "this name is longer than the limit of %d characters", MaxNameLength)
		}
		if count++; count > MaxTokens {
			fail(next.Pos, "the program is longer than the limit of %d tokens", MaxTokens)
		}
		emit(next.Token)
	}
	return nil
}

func fail(pos source.Pos, format string, args ...any) {
	panic(source.Errorf(pos, format, args...))
}

// defineFlag defines "NAME" or "NAME=VALUE".
func (p *preprocessor) defineFlag(flag string) {
	name, value, ok := strings.Cut(flag, "=")
	if !ok {
		value = "1"
	}
	const origin = "<command line>"
	pos := source.Pos{File: origin}
	p.spendBytes(pos, len(flag))
	p.define(pos, p.restOfLine(syntax.NewScanner(origin, name+" "+value)))
}

func (p *preprocessor) spendBytes(pos source.Pos, count int) {
	if p.sourceBytes += count; p.sourceBytes > MaxSourceBytes {
		fail(pos, "the program with its includes and macros is larger than the limit of %d MiB", MaxSourceBytes>>20)
	}
}

func (p *preprocessor) spendTokens(pos source.Pos, count int) {
	if p.expansion += count; p.expansion > MaxExpansion {
		fail(pos, "macros and directives come to more than the limit of %d tokens", MaxExpansion)
	}
}

func (p *preprocessor) enter(pos source.Pos) {
	if p.nesting++; p.nesting > MaxNesting {
		fail(pos, "macro arguments or a condition nest more than %d levels deep", MaxNesting)
	}
}

func (p *preprocessor) leave() { p.nesting-- }

// fileToken returns the next token that is neither in a directive nor skipped
// by one.
func (p *preprocessor) fileToken() syntax.Token {
	for len(p.files) > 0 {
		f := p.files[len(p.files)-1]
		next := f.scanner.Next()
		switch {
		case next.Kind == syntax.EOF:
			p.closeFile()
		case next.Kind == syntax.Hash && next.StartsLine:
			p.directive(f, next.Pos)
		case next.Kind == syntax.Illegal && next.Text == "/*":
			fail(next.Pos, "this comment is never closed")
		case f.skipping():
		case next.Kind == syntax.Illegal && next.Text[0] == '"':
			return p.longString(f, next)
		default:
			return next
		}
	}
	return syntax.Token{}
}

// longString completes a string that goes on past its line. P4 allows that but
// C does not, so to p4c's preprocessor the later lines are code: directives and
// macros work in them, and constraint annotations rely on it.
func (p *preprocessor) longString(f *file, opening syntax.Token) syntax.Token {
	var text strings.Builder
	text.WriteString(opening.Text)
	for {
		line, ok := f.scanner.NextLine()
		if !ok || p.files[len(p.files)-1] != f {
			fail(opening.Pos, "this string is never closed")
		}
		p.spendTokens(opening.Pos, 1)
		text.WriteByte('\n')
		if strings.HasPrefix(strings.TrimLeft(line, " \t"), "#") {
			if hash := f.scanner.Next(); hash.Kind == syntax.Hash {
				p.directive(f, hash.Pos)
			}
			continue
		}
		if f.skipping() {
			continue
		}
		end, closed := syntax.StringEnd(line)
		text.WriteString(p.expandText(opening.Pos, line[:end], closed))
		if closed {
			f.scanner.Skip(end + 1)
			opening.Kind, opening.Text = syntax.String, text.String()+`"`
			return opening
		}
	}
}

// expandText returns a line of a long string as the C preprocessor writes it:
// indented as it was, with macros expanded, and with one space for many.
func (p *preprocessor) expandText(pos source.Pos, line string, last bool) string {
	code := line
	for _, verbatim := range []string{"//", "/*", `\"`, "'"} {
		code, _, _ = strings.Cut(code, verbatim)
	}
	tail, words := line[len(code):], strings.TrimLeft(code, " \t")
	if words == "" && tail == "" && !last {
		return ""
	}
	tokens := p.restOfLine(syntax.NewScanner(pos.File, words))
	for i := range tokens {
		tokens[i].Pos = pos
	}
	text := strings.Repeat(" ", len(code)-len(words)) + p.spell(p.expandAll(pos, tokens))
	if (tail != "" || last) && words != strings.TrimRight(words, " \t") {
		text += " "
	}
	if _, closes := syntax.StringEnd(text); closes {
		fail(pos, "a macro in this string of several lines puts a quote into it")
	}
	return text + tail
}

// spell returns tokens as text.
func (p *preprocessor) spell(tokens []token) string {
	var text strings.Builder
	for i, t := range tokens {
		p.spendBytes(t.Pos, len(t.Text))
		if i > 0 && t.Spaced {
			text.WriteByte(' ')
		}
		text.WriteString(t.Text)
	}
	return text.String()
}

// lookup returns the macro that a word means, or nil. A program's macros must
// not alter the built-in declarations, on whose shape the switch relies.
func (p *preprocessor) lookup(word *syntax.Token) *macro {
	m := p.macros[word.Text]
	if m != nil && word.Text != arch.VersionMacro && arch.IsBuiltin(word.Pos) {
		return nil
	}
	return m
}

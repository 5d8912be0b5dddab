package preprocess

import (
	"strconv"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// condition is an #if that has not met its #endif.
type condition struct {
	pos     source.Pos
	active  bool // the current branch is kept
	settled bool // no later branch can be kept
	sawElse bool
}

func (f *file) skipping() bool {
	return len(f.conditions) > 0 && !f.conditions[len(f.conditions)-1].active
}

func (p *preprocessor) restOfLine(scanner *syntax.Scanner) []token {
	var line []token
	for next := scanner.NextInLine(); next.Kind != syntax.EOF; next = scanner.NextInLine() {
		if next.Kind == syntax.Illegal && next.Text == "/*" {
			fail(next.Pos, "this comment is never closed")
		}
		p.spendTokens(next.Pos, 1)
		line = appendToken(line, token{Token: next})
	}
	return line
}

// directive runs the line whose "#" is at pos.
func (p *preprocessor) directive(f *file, pos source.Pos) {
	p.spendTokens(pos, 1)
	line := p.restOfLine(f.scanner)
	if len(line) == 0 {
		return
	}
	name, rest := line[0].Text, line[1:]
	switch name {
	case "if", "ifdef", "ifndef":
		if len(f.conditions) == MaxNesting {
			fail(pos, "#if directives nest more than %d deep", MaxNesting)
		}
		skipping := f.skipping()
		active := !skipping && p.test(pos, name, rest)
		f.conditions = append(f.conditions, condition{pos: pos, active: active, settled: active || skipping})
	case "elif", "elifdef", "elifndef", "else", "endif":
		p.branch(f, pos, name, rest)
	default:
		if !f.skipping() {
			p.command(f, pos, line)
		}
	}
}

func (p *preprocessor) branch(f *file, pos source.Pos, name string, rest []token) {
	last := len(f.conditions) - 1
	if last < 0 {
		fail(pos, "this #%s has no #if", name)
	}
	if name == "endif" {
		f.conditions = f.conditions[:last]
		return
	}
	open := &f.conditions[last]
	if open.sawElse {
		fail(pos, "this #%s follows the #else of the #if at line %d", name, open.pos.Line)
	}
	open.sawElse = name == "else"
	open.active = !open.settled && (open.sawElse || p.test(pos, name, rest))
	open.settled = open.settled || open.active
}

func (p *preprocessor) test(pos source.Pos, directive string, rest []token) bool {
	switch directive {
	case "ifdef", "elifdef":
		return p.macros[macroName(pos, directive, rest)] != nil
	case "ifndef", "elifndef":
		return p.macros[macroName(pos, directive, rest)] == nil
	default:
		return p.evaluate(pos, rest)
	}
}

func macroName(pos source.Pos, directive string, rest []token) string {
	if len(rest) == 0 || rest[0].Kind != syntax.Word {
		fail(pos, "#%s needs the name of a macro", directive)
	}
	return rest[0].Text
}

// command runs a directive that is not conditional. Like p4c, it ignores those
// that it does not know.
func (p *preprocessor) command(f *file, pos source.Pos, line []token) {
	switch name, rest := line[0].Text, line[1:]; name {
	case "define":
		p.define(pos, rest)
	case "undef":
		delete(p.macros, macroName(pos, name, rest))
	case "include":
		p.include(f, pos, rest)
	case "error":
		const longest = 100
		fail(pos, "#error %s", p.spell(rest[:min(len(rest), longest)]))
	case "pragma":
		if len(rest) > 0 && rest[0].Text == "once" {
			p.once[f.name] = true
		}
	case "line":
		relocate(f, pos, p.expandAll(pos, rest))
	default:
		// The output of a C preprocessor has lines such as: # 12 "main.p4" 2
		if line[0].Kind == syntax.Number && len(rest) > 0 && rest[0].Kind == syntax.String {
			relocate(f, pos, line)
		}
	}
}

func relocate(f *file, pos source.Pos, line []token) {
	if len(line) == 0 {
		fail(pos, "#line needs a line number")
	}
	const bits = 30 // leaves room for the lines that follow
	number, err := strconv.ParseUint(line[0].Text, 10, bits)
	if err != nil {
		fail(line[0].Pos, "#line needs a line number")
	}
	name := pos.File
	if len(line) > 1 && line[1].Kind == syntax.String && len(line[1].Text) > len(`""`) {
		name = line[1].Text[1 : len(line[1].Text)-1]
	}
	if isBuiltinName(name) || len(name) > maxPathLength {
		fail(pos, "#line cannot use this file name, which is reserved or too long")
	}
	f.scanner.Relocate(name, int32(number))
}

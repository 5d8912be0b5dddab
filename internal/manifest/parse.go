package manifest

import (
	"errors"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

// maxNesting bounds the parser, whose memory is quadratic in the depth.
const maxNesting = 64

// parse returns the documents of a YAML or JSON text whose lines end in "\n".
// A syntax error costs only the document that it is in.
func parse(file, text string, diagnostics *source.Diagnostics) []*node {
	tokens := lexer.Tokenize(text)
	var bodies []ast.Node
	var faults []fault
	for _, document := range splitDocuments(tokens) {
		parsed, f := parseDocument(document)
		if f != nil {
			faults = append(faults, *f)
		}
		bodies = append(bodies, parsed...)
	}

	lines := strings.Split(text, "\n")
	correctColumns(tokens, lines)
	for _, f := range faults {
		pos := position(file, f.at)
		diagnostics.Add(pos, "not valid YAML: %s", f.explain(lines, int(pos.Line)))
	}
	r := resolver{file: file, anchors: map[string]*node{}, diagnostics: diagnostics}
	documents := make([]*node, len(bodies))
	for i, body := range bodies {
		documents[i] = r.resolve(body)
	}
	return documents
}

// splitDocuments cuts at "---" and "...", and drops comments. Given a whole
// stream, the parser silently loses all that follows an empty document.
func splitDocuments(tokens token.Tokens) []token.Tokens {
	documents := []token.Tokens{nil}
	directiveLine := 0
	for _, t := range tokens {
		last := len(documents) - 1
		switch {
		case t.Type == token.DocumentHeaderType, t.Type == token.DocumentEndType:
			documents = append(documents, nil)
		case t.Type == token.DirectiveType && len(documents[last]) == 0:
			directiveLine = t.Position.Line
		case t.Type != token.CommentType && t.Position.Line != directiveLine:
			documents[last] = append(documents[last], t)
		}
	}
	return documents
}

// fault is a syntax error.
type fault struct {
	at      *token.Token
	message string
}

func parseDocument(tokens token.Tokens) ([]ast.Node, *fault) {
	if len(tokens) == 0 {
		return nil, nil
	}
	if at := tooDeep(tokens); at != nil {
		return nil, &fault{at, "the value is nested too deeply"}
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		if syntaxError, ok := errors.AsType[yaml.Error](err); ok {
			return nil, &fault{syntaxError.GetToken(), syntaxError.GetMessage()}
		}
		return nil, &fault{tokens[0], err.Error()}
	}
	var bodies []ast.Node
	for _, document := range file.Docs {
		bodies = append(bodies, document.Body)
	}
	return bodies, nil
}

// tooDeep returns the token at which brackets, or dashes in a row, pass
// maxNesting. Other nesting needs ever longer lines, so the file's size bounds it.
func tooDeep(tokens token.Tokens) *token.Token {
	brackets, dashes, line := 0, 0, 0
	for _, t := range tokens {
		if t.Position.Line != line {
			dashes, line = 0, t.Position.Line
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets--
		case token.SequenceEntryType:
			dashes++
		}
		if brackets+dashes > maxNesting {
			return t
		}
	}
	return nil
}

// explain adds to the parser's message what its usual causes are.
func (f fault) explain(lines []string, line int) string {
	text := ""
	if line >= 1 && line <= len(lines) {
		text = lines[line-1]
	}
	content := strings.TrimLeft(text, " \t")
	switch {
	case strings.Contains(text[:len(text)-len(content)], "\t") && f.at != nil && f.at.Type == token.InvalidType:
		return "the line is indented with a tab; use spaces"
	case strings.ContainsRune(text, '\u00A0'):
		return "the line has a no-break space (U+00A0); use plain spaces"
	case strings.HasPrefix(content, "```"):
		return "remove the Markdown fence"
	case strings.HasPrefix(content, "//"), strings.HasPrefix(content, "/*"):
		return `a comment starts with "#"`
	case strings.Contains(text, ": [:"):
		return f.message + "; put an IPv6 address in quotes"
	case strings.Contains(f.message, "not allowed in this context"):
		return f.message + "; check the indentation here and on the next line, and quote a value that holds \": \""
	default:
		return f.message
	}
}

// correctColumns finds each token in its line again, in bytes as source.Pos has
// it. The lexer's columns leave out tabs and count the spaces after a value. The
// parser needs them as they are, so this comes after it.
func correctColumns(tokens token.Tokens, lines []string) {
	line, column, rest := 0, 0, ""
	for _, t := range tokens {
		if t.Position.Line < 1 || t.Position.Line > len(lines) {
			continue
		}
		if t.Position.Line != line {
			line, column, rest = t.Position.Line, 1, lines[t.Position.Line-1]
		}
		written, _, _ := strings.Cut(strings.TrimSpace(t.Origin), "\n")
		if before, after, found := strings.Cut(rest, written); found && written != "" {
			t.Position.Column = column + len(before)
			column, rest = t.Position.Column+len(written), after
		}
	}
}

package printer

import (
	"slices"
	"strings"
	"unicode"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// Tokens returns the body of an annotation as the printed program has it.
func Tokens(a ir.Annotation) []string {
	if !a.Structured && (len(a.Values) == 0 || len(a.Tokens) > 0 && !isEvaluated(a.Name)) {
		return safeTokens(a.Tokens)
	}
	var tokens []string
	for i, v := range a.Values {
		if i > 0 {
			tokens = append(tokens, ",")
		}
		if v.Key != "" {
			tokens = append(tokens, identifier(v.Key), "=")
		}
		tokens = appendValue(tokens, v.Value)
	}
	return tokens
}

// isEvaluated reports whether the compiler uses the value of an annotation's
// body. Its tokens may name constants, which the printed program does not have.
func isEvaluated(name string) bool {
	switch name {
	case "brief", "controller_header", "deprecated", "description", "field_list", "id", "length", "max_group_size",
		"max_member_weight", "noWarn", "pkginfo", "platform_property", "selector_size_semantics":
		return true
	default:
		return false
	}
}

func appendValue(tokens []string, value ir.Expr) []string {
	switch value := value.(type) {
	case *ir.Text:
		return append(tokens, quote(value.Value))
	case *ir.Symbol:
		return append(tokens, identifier(value.Name))
	case *ir.Const:
		if ir.Underlying(value.Of) == ir.Bool {
			return append(tokens, truth(value))
		}
		digits, negative := strings.CutPrefix(value.Value.String(), "-")
		if negative {
			tokens = append(tokens, "-")
		}
		return append(tokens, digits)
	default:
		tokens = append(tokens, "{")
		for _, part := range ir.Operands(value) {
			tokens = append(appendValue(tokens, part), ",")
		}
		return append(tokens, "}")
	}
}

// safeTokens turns into a string each token that could reach out of its
// annotation, or the whole body if its parentheses do not match.
func safeTokens(tokens []string) []string {
	open := 0
	for _, token := range tokens {
		if token == "(" {
			open++
		} else if token == ")" {
			if open--; open < 0 {
				break
			}
		}
	}
	if open != 0 {
		return []string{quote(strings.Join(tokens, " "))}
	}
	return each(tokens, func(text string) string {
		if len(text) >= 2 && text[0] == '"' && text[len(text)-1] == '"' {
			return quote(text[1 : len(text)-1])
		}
		token := syntax.NewScanner("", text).Next()
		switch {
		case token.Text != text, token.Kind == syntax.EOF, token.Kind == syntax.Hash, token.Kind == syntax.HashHash,
			token.Kind == syntax.Illegal && text != "$", isMacro(text):
			return quote(text)
		default:
			return text
		}
	})
}

// quote returns a string literal. The value has its escapes as they were
// written, so one that came from a program is changed only if it is dangerous.
func quote(value string) string {
	keepLines := strings.Contains(value, "\n") && isInertCode(value)
	var text strings.Builder
	text.WriteByte('"')
	escaped := false // the last character written is a backslash that starts an escape
	for _, char := range value {
		switch {
		case char == '\n' && keepLines, char == '\t':
			text.WriteRune(char)
		case char == '"', char == '\n', char == '\r':
			if !escaped {
				text.WriteByte('\\')
			}
			text.WriteByte(`"nr`[strings.IndexRune("\"\n\r", char)])
		case unicode.IsControl(char):
			text.WriteRune(unicode.ReplacementChar)
		default:
			text.WriteRune(char)
		}
		escaped = char == '\\' && !escaped
	}
	if escaped {
		text.WriteByte('\\')
	}
	text.WriteByte('"')
	return text.String()
}

// isInertCode reports whether a C preprocessor does nothing to text. It takes
// all but the first line of a string for code.
func isInertCode(text string) bool {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "#") || strings.HasPrefix(line, "%:") || strings.HasSuffix(line, `\`) {
			return false
		}
	}
	words := strings.FieldsFunc(text, func(char rune) bool { return !isWordChar(char) })
	return !strings.Contains(text, "/*") && !strings.Contains(text, "??") && !slices.ContainsFunc(words, isMacro)
}

// annotation returns "" for one that must not be printed.
func annotation(a ir.Annotation) string {
	name := word(a.Name)
	switch {
	case name == "name":
		return ""
	case name == "command_line", name == "diagnostic":
		// Wherever these stand, p4c takes them as options for the whole program.
		return ""
	case strings.HasPrefix(name, "pragma"):
		// "@pragma" is a token that takes the rest of its line.
		name = " " + name
	}
	tokens := Tokens(a)
	switch {
	case a.Structured:
		return "@" + name + "[" + spell(tokens) + "]"
	case len(tokens) > 0:
		return "@" + name + "(" + spell(tokens) + ")"
	default:
		return "@" + name
	}
}

// spell joins tokens so that no two become one.
func spell(tokens []string) string {
	var text strings.Builder
	for i, token := range tokens {
		if i > 0 && token != "," && token != ")" && tokens[i-1] != "(" {
			text.WriteByte(' ')
		}
		text.WriteString(endLongString(token))
	}
	return text.String()
}

// endLongString ends the line after a string of several lines. To a C
// preprocessor its closing quote opens a string, which would turn the inside of
// the next one on that line into code.
func endLongString(token string) string {
	if strings.Contains(token, "\n") {
		return token + "\n"
	}
	return token
}

// annotationTexts returns the annotations, after an @name if name is not empty.
func annotationTexts(list ir.Annotations, name string) []string {
	texts := each(list, annotation)
	if name != "" {
		texts = slices.Insert(texts, 0, "@name("+endLongString(quote(name))+")")
	}
	return slices.DeleteFunc(texts, func(text string) bool { return text == "" })
}

// annotated returns text with annotations before it.
func annotated(list ir.Annotations, name, text string) string {
	return strings.Join(append(annotationTexts(list, name), text), " ")
}

func (p *printer) annotationLines(list ir.Annotations, name string) {
	for _, text := range annotationTexts(list, name) {
		p.line(text)
	}
}

// objectAnnotations writes the annotations of what the control plane can see,
// with those that give it its name or hide it.
func (p *printer) objectAnnotations(decl *ir.Decl, identifier string) {
	name := ""
	switch {
	case decl.ControlPlaneName == "" && !decl.Annotations.Has("hidden"):
		p.line("@hidden")
	case decl.ControlPlaneName != "" && decl.ControlPlaneName != p.prefix+identifier:
		name = "." + decl.ControlPlaneName
	}
	p.annotationLines(decl.Annotations, name)
}

// unlessDefault returns the text for an @name, or "" if none is needed.
func unlessDefault(name, identifier string) string {
	if name == identifier {
		return ""
	}
	return name
}

package source

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// excerptReach is how many characters Render shows on each side of a position.
const excerptReach = 100

// Render returns the text of err with, under each diagnostic that points into
// the bundle, the source line and a caret. It ends without a newline.
func Render(err error, bundle Bundle) string {
	list, ok := errors.AsType[Diagnostics](err)
	if !ok {
		one, ok := errors.AsType[Diagnostic](err)
		if !ok {
			return err.Error()
		}
		list = Diagnostics{one}
	}
	files := map[string]string{}
	parts := make([]string, len(list))
	for i, d := range list {
		text, ok := files[d.Pos.File]
		if !ok {
			text = Decode(bundle.Files[d.Pos.File])
			files[d.Pos.File] = text
		}
		parts[i] = strings.Map(printable, d.Error()) + excerpt(text, d.Pos)
	}
	return strings.Join(parts, "\n")
}

func excerpt(text string, pos Pos) string {
	line := lineOf(text, pos.Line)
	if strings.TrimSpace(line) == "" {
		return ""
	}
	split := min(max(int(pos.Column)-1, 0), len(line))
	before, after := []rune(line[:split]), []rune(line[split:])
	if len(before) > excerptReach {
		before = append([]rune("..."), before[len(before)-excerptReach:]...)
	}
	if len(after) > excerptReach {
		after = append(after[:excerptReach], []rune("...")...)
	}
	shown := fmt.Sprintf("\n%5d | %s", pos.Line, strings.Map(printable, string(before)+string(after)))
	if pos.Column == 0 {
		return shown
	}
	indent := strings.Map(func(char rune) rune {
		if char == '\t' {
			return char
		}
		return ' '
	}, string(before))
	return fmt.Sprintf("%s\n%*s | %s^", shown, max(5, len(fmt.Sprint(pos.Line))), "", indent)
}

func lineOf(text string, number int32) string {
	for line := range strings.SplitSeq(text, "\n") {
		if number--; number == 0 {
			return line
		}
	}
	return ""
}

// printable keeps a program's control characters away from the terminal.
func printable(char rune) rune {
	if char == '\t' || char == '\n' || unicode.IsGraphic(char) {
		return char
	}
	return unicode.ReplacementChar
}

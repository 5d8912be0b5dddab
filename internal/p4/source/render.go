package source

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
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
		parts[i] = strings.Map(printable, d.Error()) + excerpt(lineOf(text, int(d.Pos.Line)), d.Pos)
	}
	return strings.Join(parts, "\n")
}

func excerpt(line string, pos Pos) string {
	if strings.TrimSpace(line) == "" {
		return ""
	}
	split := min(max(int(pos.Column)-1, 0), len(line))
	// A line may be megabytes long.
	const reach = (excerptReach + 2) * utf8.UTFMax
	before, after := []rune(line[max(split-reach, 0):split]), []rune(line[split:min(split+reach, len(line))])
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

// lineOf passes over whole blocks by counting, which is far quicker than going
// line by line where there are millions.
func lineOf(text string, number int) string {
	const block = 4096
	for len(text) > block {
		count := strings.Count(text[:block], "\n")
		if count >= number-1 {
			break
		}
		text, number = text[block:], number-count
	}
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

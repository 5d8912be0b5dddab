package manifest

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/source"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Problem is a reason for which a manifest's resources were refused.
type Problem struct {
	// Field is a path in the resources, such as "switches[1].ports[2]", or empty.
	Field string
	// Message is the cause. For a program or an entries file, it has a line
	// "file:line:column: cause" for each diagnostic, with the resource's file names.
	Message string
}

// Explain returns problems as one error like that of Load, or nil if there are
// none. Each is put at its key or, if the manifest leaves that out, at the nearest
// enclosing one. They come in the manifest's order.
func (m *Manifest) Explain(problems []Problem) error {
	problems = slices.Clone(problems)
	slices.SortStableFunc(problems, func(a, b Problem) int {
		return comparePositions(m.position(a.Field), m.position(b.Field))
	})
	var diagnostics source.Diagnostics
	for _, problem := range problems {
		pos := m.position(problem.Field)
		if s, key := m.fileField(problem.Field); s != nil {
			diagnostics = append(diagnostics, m.quote(pos, key, s, problem.Message)...)
		} else {
			diagnostics.Add(pos, "%s", problem.Message)
		}
	}
	return m.report(diagnostics)
}

func (m *Manifest) position(field string) source.Pos {
	for field != "" {
		if pos, found := m.positions[field]; found {
			return pos
		}
		field = field[:max(strings.LastIndexAny(field, ".["), 0)]
	}
	return source.Pos{File: m.path}
}

var fileFieldPattern = regexp.MustCompile(`^switches\[(\d+)\]\.(` + programKey + `|` + entriesKey + `)\b`)

// fileField returns the switch and the key of a path that stands for files.
func (m *Manifest) fileField(field string) (*subletv1.Switch, string) {
	if match := fileFieldPattern.FindStringSubmatch(field); match != nil {
		if i, err := strconv.Atoi(match[1]); err == nil && i < len(m.Resources.GetSwitches()) {
			return m.Resources.GetSwitches()[i], match[2]
		}
	}
	return nil, ""
}

// quote returns what a message says of a switch's files, under a line that leads
// there from the manifest.
func (m *Manifest) quote(pos source.Pos, key string, s *subletv1.Switch, message string) source.Diagnostics {
	heading := fmt.Sprintf("in the %s of switch %s/%s:", key, s.GetTenant(), s.GetName())
	diagnostics := source.Diagnostics{{Pos: pos, Message: heading}}
	located := false
	for line := range strings.SplitSeq(strings.TrimRight(message, "\n"), "\n") {
		diagnostic := m.relocate(line, s)
		diagnostics, located = append(diagnostics, diagnostic), located || diagnostic.Pos.IsValid()
	}
	if !located {
		return source.Diagnostics{{Pos: pos, Message: message}}
	}
	return diagnostics
}

var linePattern = regexp.MustCompile(`^(.+?)(?::(\d{1,9}))?(?::(\d{1,9}))?: (.*)$`)

// relocate reads a line as a diagnostic in one of the switch's files, with a path
// from the working directory. Any other line gets no position.
func (m *Manifest) relocate(line string, s *subletv1.Switch) source.Diagnostic {
	match := linePattern.FindStringSubmatch(line)
	if match == nil {
		return source.Diagnostic{Message: line}
	}
	name := match[1]
	if _, inProgram := s.GetProgram().GetFiles()[name]; !inProgram && name != s.GetEntries().GetName() {
		return source.Diagnostic{Message: line}
	}
	// An absent number is 0, which is how Pos says that it is unknown.
	number, _ := strconv.Atoi(match[2])
	column, _ := strconv.Atoi(match[3])
	return source.Diagnostic{
		Pos:     source.Pos{File: m.locate(name), Line: int32(number), Column: int32(column)},
		Message: match[4],
	}
}

// maxShown keeps a file that is wrong throughout from filling the screen.
const maxShown = 30

// report is diagnostics with the files that they point into.
type report struct {
	diagnostics source.Diagnostics
	files       map[string][]byte
}

// report returns nil for no diagnostics.
func (m *Manifest) report(diagnostics source.Diagnostics) error {
	if len(diagnostics) == 0 {
		return nil
	}
	return &report{diagnostics: diagnostics, files: m.files}
}

func (r *report) Error() string {
	shown := r.diagnostics[:min(len(r.diagnostics), maxShown)]
	text := source.Render(shown, source.Bundle{Files: r.files})
	if more := len(r.diagnostics) - len(shown); more > 0 {
		text += fmt.Sprintf("\nand %d more", more)
	}
	return text
}

func (r *report) Unwrap() error { return r.diagnostics }

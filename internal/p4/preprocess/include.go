package preprocess

import (
	"errors"
	"io/fs"
	"path"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/arch"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// maxPathLength bounds the name of an included file, as file systems do.
const maxPathLength = 4096

// file is a file that is being read.
type file struct {
	name       string
	scanner    *syntax.Scanner
	conditions []condition // the open #if directives, the innermost last
}

func clean(name string) string { return path.Clean(strings.ReplaceAll(name, `\`, "/")) }

func isBuiltinName(name string) bool { return arch.IsBuiltin(source.Pos{File: name}) }

func (p *preprocessor) openMain(name string) {
	if name == "" {
		fail(source.Pos{}, "the program has no main file")
	}
	pos := source.Pos{File: name}
	contents, err := p.read(name)
	if err != nil {
		fail(pos, "cannot read the program: %v", cause(err))
	}
	p.openOwn(pos, name, contents)
}

// cause strips the name of the file, which the message has already.
func cause(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	return err
}

// openOwn starts to read a file of the program.
func (p *preprocessor) openOwn(pos source.Pos, name string, contents []byte) {
	if isBuiltinName(name) {
		fail(pos, "the file name %q is reserved", name)
	}
	p.spendBytes(pos, len(contents))
	if builtin, ok := arch.Replacement(name, contents); ok {
		p.openBuiltin(pos, builtin)
	} else {
		p.open(pos, name, source.Decode(contents))
	}
}

func (p *preprocessor) openBuiltin(pos source.Pos, builtin arch.File) {
	p.spendBytes(pos, len(builtin.Text))
	p.open(pos, builtin.Name, builtin.Text)
}

func (p *preprocessor) open(pos source.Pos, name, text string) {
	if len(p.files) == MaxIncludeDepth {
		fail(pos, "includes nest more than %d deep; does %q include itself without an #ifndef guard?", MaxIncludeDepth, name)
	}
	if !p.once[name] {
		p.files = append(p.files, &file{name: name, scanner: syntax.NewScanner(name, text)})
	}
}

func (p *preprocessor) closeFile() {
	last := len(p.files) - 1
	if open := p.files[last].conditions; len(open) > 0 {
		fail(open[len(open)-1].pos, "this #if has no #endif")
	}
	p.files = p.files[:last]
}

// include looks beside the including file if the name is in quotes, then in the
// include directories, then among the built-in files.
func (p *preprocessor) include(from *file, pos source.Pos, line []token) {
	name, quoted := p.includedName(pos, line)
	var dirs []string
	switch {
	case isBuiltinName(from.name):
	case path.IsAbs(name):
		dirs = []string{"/"}
	case quoted:
		dirs = append([]string{path.Dir(from.name)}, p.includeDirs...)
	default:
		dirs = p.includeDirs
	}
	pos = line[0].Pos
	var unreadable error
	for _, dir := range dirs {
		if p.includes++; p.includes > MaxIncludes {
			fail(pos, "the program looks for more than the limit of %d included files", MaxIncludes)
		}
		candidate := path.Join(dir, name)
		p.spendBytes(pos, len(candidate))
		contents, err := p.read(candidate)
		if err == nil {
			p.openOwn(pos, candidate, contents)
			return
		}
		if !errors.Is(err, fs.ErrNotExist) && unreadable == nil {
			unreadable = err
		}
	}
	builtin, ok := arch.Lookup(name)
	if !ok {
		failInclude(pos, name, quoted, unreadable)
	}
	p.openBuiltin(pos, builtin)
}

func failInclude(pos source.Pos, name string, quoted bool, unreadable error) {
	if unreadable != nil {
		fail(pos, "cannot read the included file %q: %v", name, cause(unreadable))
	}
	if foreign := arch.Foreign(name); foreign != "" {
		fail(pos, "%s belongs to %s; only P4_16 programs for v1model are supported", name, foreign)
	}
	hint := source.DidYouMean(path.Base(name), []string{"core.p4", "v1model.p4"})
	switch {
	case hint != "":
	case quoted:
		hint = " beside this file or in an include directory"
	default:
		hint = " in an include directory; write the name in quotes to look beside this file"
	}
	fail(pos, "cannot find the included file %q%s", name, hint)
}

func (p *preprocessor) includedName(pos source.Pos, line []token) (name string, quoted bool) {
	if len(line) > 0 && line[0].Kind == syntax.Word {
		line = p.expandAll(pos, line)
	}
	text := p.spell(line)
	var closed bool
	if rest, ok := strings.CutPrefix(text, `"`); ok {
		name, _, closed = strings.Cut(rest, `"`)
		quoted = true
	} else if rest, ok := strings.CutPrefix(text, "<"); ok {
		name, _, closed = strings.Cut(rest, ">")
	}
	if !closed || name == "" || len(name) > maxPathLength {
		fail(pos, `#include needs a "file" or a <file>`)
	}
	return clean(name), quoted
}

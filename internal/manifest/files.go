package manifest

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// The keys of a switch that stand for files.
const (
	programKey     = "program"
	includeDirsKey = "include_dirs"
	definesKey     = "defines"
	entriesKey     = "entries"
)

// maxFileBytes is more than a request to the manager can carry.
const maxFileBytes = 128 << 20

// switchFiles reads a switch's program and entries.
func (d *decoder) switchFiles(pairs map[string]pair, s *subletv1.Switch) {
	includeDirs, defines := d.texts(pairs, includeDirsKey), d.texts(pairs, definesKey)
	if program, given := pairs[programKey]; !given {
		for _, key := range []string{includeDirsKey, definesKey} {
			if p, given := pairs[key]; given {
				d.diagnostics.Add(p.key.pos, "%q is for a switch that has a program", key)
			}
		}
	} else if main := d.file(program); main != nil {
		bundle, err := p4.Gather(main.GetName(), includeDirs, defines, d.read)
		s.Program = &subletv1.Program{Main: bundle.Main, Files: bundle.Files, IncludeDirs: bundle.IncludeDirs, Defines: bundle.Defines}
		if err != nil {
			d.fileDiagnostics = append(d.fileDiagnostics, d.quote(program.key.pos, programKey, s, err.Error())...)
		}
	}
	if entries, given := pairs[entriesKey]; given {
		s.Entries = d.file(entries)
	}
}

func (d *decoder) texts(pairs map[string]pair, key string) []string {
	p, given := pairs[key]
	if !given {
		return nil
	}
	var texts []string
	for _, item := range d.items(p.value, key) {
		if text, ok := d.text(item, fmt.Sprintf("an item of %q", key)); ok {
			texts = append(texts, text)
		}
	}
	return texts
}

// file reads the file that a key names, or reports why not and returns nil.
func (d *decoder) file(p pair) *subletv1.File {
	const wanted = "the name of a file"
	subject := fmt.Sprintf("%q", p.key.text)
	if !d.expect(p.value, scalar, subject, wanted) {
		return nil
	}
	name := strings.TrimSpace(p.value.text)
	if name == "" || strings.Contains(name, "\n") {
		d.diagnostics.Add(p.value.pos, "%s must be %s, on one line", subject, wanted)
		return nil
	}
	name = path.Clean(filepath.ToSlash(name))
	content, err := d.read(name)
	if err != nil {
		d.diagnostics.Add(p.value.pos, "cannot read %s: %v%s", d.locate(name), cause(err), d.hint(name, err))
		return nil
	}
	return &subletv1.File{Name: name, Content: content}
}

// hint says what was likely meant by the name of a missing file.
func (m *Manifest) hint(name string, err error) string {
	if !errors.Is(err, fs.ErrNotExist) {
		return ""
	}
	if strings.Contains(name, `\`) {
		return `; separate folders with "/"`
	}
	if _, err := os.Stat(name); err == nil {
		return "; a name is relative to the manifest, not to the working directory"
	}
	// A folder that cannot be listed gives no names, and so no hint.
	neighbours, _ := os.ReadDir(m.locate(path.Dir(name)))
	var names []string
	for _, neighbour := range neighbours {
		names = append(names, neighbour.Name())
	}
	if best := source.Suggest(path.Base(name), names); best != "" {
		return fmt.Sprintf("; did you mean %q?", path.Join(path.Dir(name), best))
	}
	return ""
}

// read returns the file of a name that is relative to the manifest.
func (m *Manifest) read(name string) ([]byte, error) {
	location := m.locate(name)
	if content, known := m.files[location]; known {
		return content, nil
	}
	content, err := readFile(location, maxFileBytes)
	if err == nil {
		m.files[location] = content
	}
	return content, err
}

// locate turns a name that is relative to the manifest into a path from the
// working directory.
func (m *Manifest) locate(name string) string {
	name = filepath.FromSlash(name)
	if filepath.IsAbs(name) {
		return name
	}
	dir := filepath.Dir(m.path)
	if strings.HasPrefix(name, "..") {
		// Join drops the folder before a "..", which is wrong if that is a symbolic link.
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			dir = resolved
		}
	}
	return filepath.Join(dir, name)
}

func readFile(path string, limit int64) (_ []byte, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	content, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(content)) > limit {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	}
	return content, err
}

// cause leaves out the operation and the path, for a message that has its own.
func cause(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}

// Package manifest reads a YAML or JSON file of resources, with the programs and
// entries that it names, and says where in those files a fault lies.
//
// It checks the form of each value. The rules between resources are admission's.
package manifest

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4/source"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// maxManifestBytes is room for tens of thousands of switches.
const maxManifestBytes = 8 << 20

// Manifest is a manifest that has been read.
type Manifest struct {
	// Resources has those of all documents, in order. The files of programs and
	// entries are named relative to the manifest.
	Resources *subletv1.Resources

	path string
	// positions has where each field path, such as "switches[1].ports[2]", was written.
	positions map[string]source.Pos
	// files has all that was read, by its path from the working directory.
	files map[string][]byte
}

// Load reads the manifest at path. The error prints as a user should see it, with
// source lines, and unwraps to source.Diagnostics.
func Load(path string) (*Manifest, error) {
	m := &Manifest{
		Resources: &subletv1.Resources{},
		path:      path,
		positions: map[string]source.Pos{},
		files:     map[string][]byte{},
	}
	content, err := readFile(path, maxManifestBytes)
	if err != nil {
		return nil, m.report(source.Diagnostics{source.Errorf(source.Pos{File: path}, "cannot read the manifest: %v", cause(err))})
	}
	m.files[path] = content
	text := source.Decode(content)
	if hint := foreign(path, text); hint != "" {
		return nil, m.report(source.Diagnostics{source.Errorf(source.Pos{File: path}, "%s", hint)})
	}

	d := &decoder{Manifest: m}
	documents := parse(path, text, &d.diagnostics)
	complete := len(d.diagnostics) == 0
	for _, document := range documents {
		d.document(document)
	}
	if complete {
		// Otherwise a link's switch may be in the part that could not be read.
		d.qualifyLinks()
	}
	if len(d.diagnostics)+len(d.fileDiagnostics) == 0 && proto.Size(m.Resources) == 0 {
		d.diagnostics.Add(source.Pos{File: path, Line: 1, Column: 1}, "the manifest has no devices, tenants, switches or links")
	}
	slices.SortFunc(d.diagnostics, func(a, b source.Diagnostic) int {
		return cmp.Or(comparePositions(a.Pos, b.Pos), cmp.Compare(a.Message, b.Message))
	})
	// A fault in an anchor was met once for each of its aliases.
	if err := m.report(append(slices.Compact(d.diagnostics), d.fileDiagnostics...)); err != nil {
		return nil, err
	}
	return m, nil
}

// foreign recognizes files that are given by mistake, where YAML's own errors
// would mislead.
func foreign(path, text string) string {
	switch {
	case strings.ContainsRune(text, 0):
		return "a manifest is YAML or JSON, but this is a binary file"
	case strings.EqualFold(filepath.Ext(path), ".p4"):
		return `a manifest is YAML or JSON, but this is a P4 program; name it in a manifest, as a switch's "program"`
	default:
		return ""
	}
}

func comparePositions(a, b source.Pos) int {
	return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
}

// Files returns the paths of the manifest and of all that it names.
func (m *Manifest) Files() []string { return slices.Sorted(maps.Keys(m.files)) }

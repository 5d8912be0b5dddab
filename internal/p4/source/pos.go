// Package source holds a P4 program's files, positions in them, and the
// diagnostics that point at those positions.
package source

import "fmt"

// Pos is a place in a file as its author sees it, before preprocessing. Lines
// and columns count from 1. The zero Pos belongs to generated code.
type Pos struct {
	File   string
	Line   int32
	Column int32
}

// IsValid reports whether p points into a file.
func (p Pos) IsValid() bool { return p.File != "" }

// String returns "file:line:column", without the parts that are unknown.
func (p Pos) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	default:
		return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
	}
}

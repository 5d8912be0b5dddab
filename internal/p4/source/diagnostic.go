package source

import (
	"fmt"
	"strings"
)

// Diagnostic says what is wrong with a file, and where.
type Diagnostic struct {
	Pos     Pos
	Message string
}

// Errorf returns a diagnostic at pos.
func Errorf(pos Pos, format string, args ...any) Diagnostic {
	return Diagnostic{Pos: pos, Message: fmt.Sprintf(format, args...)}
}

func (d Diagnostic) Error() string {
	if !d.Pos.IsValid() {
		return d.Message
	}
	return d.Pos.String() + ": " + d.Message
}

// Diagnostics is the error that every phase returns for bad input.
type Diagnostics []Diagnostic

// Add appends a diagnostic at pos.
func (l *Diagnostics) Add(pos Pos, format string, args ...any) {
	*l = append(*l, Errorf(pos, format, args...))
}

// Err returns the list as an error, or nil if it is empty.
func (l Diagnostics) Err() error {
	if len(l) == 0 {
		return nil
	}
	return l
}

// Error returns one line for each diagnostic.
func (l Diagnostics) Error() string {
	lines := make([]string, len(l))
	for i, d := range l {
		lines[i] = d.Error()
	}
	return strings.Join(lines, "\n")
}

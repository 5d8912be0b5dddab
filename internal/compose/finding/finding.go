// Package finding is how the passes over headers and parser states say what they
// shared, and what they did not and why.
package finding

// Use is something of a switch's, by its name in the switch's program.
type Use struct {
	Switch uint32
	Name   string
}

// Shared is something in the composed program that stands for several.
type Shared struct {
	Name string
	Uses []Use
}

// Apart is something that stays its switch's own.
type Apart struct {
	Use
	Reason Reason
}

// Reason says why something is not shared, as a clause that can follow "because".
type Reason string

// List is all that one pass found.
type List struct {
	Shared []Shared
	Apart  []Apart
}

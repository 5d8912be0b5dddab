package machine

import "github.com/sublet-p4/sublet/internal/p4/ir"

// Outline returns the offsets of the words that a value has beside its leaves, in
// order of declaration: each header's validity, and each varbit's length in bits.
func (c *Compiler) Outline(t ir.Type) []int { return c.appendOutline(nil, t, 0) }

func (c *Compiler) appendOutline(offsets []int, t ir.Type, at int) []int {
	if _, varbit := ir.Underlying(t).(ir.Varbit); varbit || isHeader(t) {
		offsets = append(offsets, at)
	}
	if ir.IsAggregate(ir.Underlying(t)) {
		c.parts(t, func(offset int, part ir.Type) { offsets = c.appendOutline(offsets, part, at+offset) })
	}
	return offsets
}

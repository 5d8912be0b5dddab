// Package machine runs the P4 language: it compiles lowered parsers and
// controls into closures over a Frame, a flat vector of words.
//
// It knows no architecture. A Target supplies externs, tables and value sets,
// and calls the compiled blocks in its pipeline's order.
//
// Where P4 leaves a result undefined, the machine does what BMv2 does. Where
// BMv2 would abort, it goes on: an element beyond a stack's end reads as zero
// and invalid and ignores writes, and a division by zero gives zero.
package machine

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// maxFrameWords bounds a frame, with the temporary values of all expressions.
const maxFrameWords = 1 << 22

// Step is a compiled statement. It returns false to end the block that it is in.
type Step func(*Frame) bool

// Scalar is a compiled expression of at most 64 bits. The bits of its result
// beyond the expression's width are zero.
type Scalar func(*Frame) uint64

// Test is a compiled condition.
type Test func(*Frame) bool

// Vector is a compiled expression of any type. Its result is laid out as in a
// frame. It must not be changed, and is valid until the next write to the frame.
type Vector func(*Frame) []uint64

// NoAction is the action of a Lookup after which nothing runs.
const NoAction = -1

// Lookup is a compiled table. It returns the action by its index in the table's
// Actions, with the action's data as consecutive bitvec numbers.
type Lookup func(*Frame) (action int, data []uint64, hit bool)

// Target compiles what the architecture defines. It is asked once for each
// call, table and value set.
type Target interface {
	// Call returns nil for a call that does nothing.
	Call(call *ir.Call) Step
	Table(table *ir.Table) Lookup
	// ValueSet returns a test for keys that are packed as by KeyLayout.
	ValueSet(set *ir.ValueSet) func(key []uint64) bool
}

// Compiler compiles the blocks of one program for frames of one layout.
type Compiler struct {
	target   Target
	errors   map[string]uint64
	problems source.Diagnostics
	// pos is the position of the statement that is being compiled.
	pos source.Pos

	shapes  map[ir.Type]*shape
	address map[*ir.Var]int
	// inHeader has an element for each word of a frame, which tells whether the
	// word belongs to a header or to a stack of them.
	inHeader []bool
	// written lists the pages that the current statement list may write.
	written []int32

	tables    map[*ir.Table]*table
	actions   map[*ir.Action]*action
	valueSets map[*ir.ValueSet]func(key []uint64) bool
}

// NewCompiler returns a compiler for a program's blocks.
func NewCompiler(program *ir.Program, target Target) *Compiler {
	c := &Compiler{
		target:    target,
		errors:    map[string]uint64{},
		shapes:    map[ir.Type]*shape{},
		address:   map[*ir.Var]int{},
		tables:    map[*ir.Table]*table{},
		actions:   map[*ir.Action]*action{},
		valueSets: map[*ir.ValueSet]func(key []uint64) bool{},
	}
	for number, name := range program.Errors {
		c.errors[name] = uint64(number)
	}
	return c
}

// Refuse records that the statement being compiled cannot run.
func (c *Compiler) Refuse(format string, args ...any) { c.problems.Add(c.pos, format, args...) }

// Err returns all that was refused, as source.Diagnostics.
func (c *Compiler) Err() error { return c.problems.Err() }

// Share gives variables of one type the same place, as the parameters of
// successive blocks have. Variables that are placed first are the cheapest to use.
func (c *Compiler) Share(variables ...*ir.Var) {
	address := c.variable(variables[0])
	for _, v := range variables[1:] {
		c.address[v] = address
	}
}

func (c *Compiler) variable(v *ir.Var) int {
	address, ok := c.address[v]
	if !ok {
		shape := c.shape(v.Type)
		address = c.Reserve(shape.size)
		c.address[v] = address
		if len(c.problems) == 0 {
			c.markHeaders(address, v.Type)
		}
	}
	return address
}

func (c *Compiler) markHeaders(address int, t ir.Type) {
	for _, s := range c.segments(t) {
		for i := range s.size {
			c.inHeader[address+s.offset+i] = s.kind != plainSegment
		}
	}
}

// Reserve returns the address of that many new words in a frame. They hold
// nothing in particular until they are written.
func (c *Compiler) Reserve(words int) int {
	address := len(c.inHeader)
	if address+words > maxFrameWords {
		if len(c.problems) == 0 {
			c.Refuse("the program needs more than %d MiB to process one packet; use smaller stacks and fewer wide values", maxFrameWords>>17)
		}
		return 0
	}
	c.inHeader = append(c.inHeader, make([]bool, words)...)
	return address
}

// Track compiles what build does, and returns beside it a step that must run
// first, so that a frame knows what to clear. That step is nil if it has nothing
// to do. Statement lists track themselves; a Target needs this only for what
// its Lookup stores.
func (c *Compiler) Track(build func()) Step {
	outer := c.written
	c.written = nil
	build()
	slices.Sort(c.written)
	pages := slices.Clone(slices.Compact(c.written))
	c.written = outer
	if len(pages) == 0 {
		return nil
	}
	return func(f *Frame) bool {
		for _, page := range pages {
			f.touch(page)
		}
		return true
	}
}

// wrote records that the current statement list may write a part of the frame.
func (c *Compiler) wrote(s span) {
	for page := max(s.start/pageWords, fixedPages); page*pageWords < s.start+s.size; page++ {
		c.written = append(c.written, int32(page))
	}
}

// sequence runs steps in order until one returns false. Nil steps are left out.
func sequence(steps ...Step) Step {
	steps = slices.DeleteFunc(steps, func(s Step) bool { return s == nil })
	switch len(steps) {
	case 0:
		return func(*Frame) bool { return true }
	case 1:
		return steps[0]
	case 2:
		first, second := steps[0], steps[1]
		return func(f *Frame) bool { return first(f) && second(f) }
	}
	return func(f *Frame) bool {
		for _, step := range steps {
			if !step(f) {
				return false
			}
		}
		return true
	}
}

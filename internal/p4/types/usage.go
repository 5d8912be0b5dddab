package types

import (
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// usage keeps the faults that count only in what the program puts to use. p4c
// finds them after it has dropped the rest, so a library may hold them.
type usage struct {
	// uses has what each block or function instantiates, applies or calls. The
	// nil user is the top level.
	uses   map[*Object][]*Object
	latent map[*Object]source.Diagnostics
}

func (c *checker) use(o *Object) {
	user := c.block
	if c.inRoutine(Function) {
		user = c.routine
	}
	if !c.unreachable && !c.quiet {
		c.uses[user] = append(c.uses[user], o)
	}
}

// errorIfUsed notes a fault of a block, table or function.
func (c *checker) errorIfUsed(o *Object, at syntax.Node, format string, args ...any) {
	if len(c.latent[o]) < MaxErrors {
		c.latent[o] = append(c.latent[o], source.Errorf(at.Position(), format, args...))
	}
}

func (c *checker) reportUsed() {
	seen := map[*Object]bool{}
	for queue := []*Object{nil}; len(queue) > 0; queue = queue[1:] {
		if o := queue[0]; !seen[o] {
			seen[o] = true
			for _, diagnostic := range c.latent[o] {
				c.report(diagnostic)
			}
			queue = append(queue, c.uses[o]...)
		}
	}
}

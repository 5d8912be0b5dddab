package types

import (
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// usage keeps the faults that count only in what the program puts to use. p4c
// finds them after it has dropped the rest, so a library may hold them.
type usage struct {
	// uses has the parsers, controls and tables that each block instantiates or
	// applies. The nil block is the top level.
	uses   map[*Object][]*Object
	latent map[*Object]source.Diagnostics
}

func (c *checker) use(o *Object) {
	if !c.unreachable {
		c.uses[c.block] = append(c.uses[c.block], o)
	}
}

// errorIfUsed notes a fault of a parser or table.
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

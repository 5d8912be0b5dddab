package admission

import (
	"errors"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/explicit"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/runtimejson"
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Compiled is a switch's program and its first entries.
type Compiled struct {
	*p4.Program
	Entries []*p4v1.Update
	// Shares says whether the program shares a table or a register by annotation.
	Shares bool
}

// compilation is the outcome for one program, which many switches may have.
type compilation struct {
	source  *subletv1.Program
	program *p4.Program
	schema  *p4rt.Schema
}

func (c *checker) compilePrograms() map[string]*Compiled {
	// What is wrong with ports and links has been said, and the composer would say it again.
	placed := len(c.violations) == 0
	var links []*subletv1.Link
	for _, l := range c.links.all {
		links = append(links, l.value)
	}
	composeLinks := resource.ComposeLinks(links)

	var done []compilation
	programs := map[string]*Compiled{}
	for _, s := range c.switches.all {
		if !s.isGiven() || s.value.GetProgram() == nil {
			continue
		}
		i := slices.IndexFunc(done, func(c compilation) bool { return proto.Equal(c.source, s.value.GetProgram()) })
		if i < 0 {
			i, done = len(done), append(done, compile(s))
		}
		if done[i].schema == nil {
			continue
		}
		compiled := &Compiled{Program: done[i].program, Entries: firstEntries(s, done[i]), Shares: explicit.HasClaims(done[i].program.IR)}
		programs[resource.SwitchName(s.value)] = compiled
		if !placed {
			continue
		}
		err := compose.Admit(resource.ComposeSwitch(s.value, 1, compiled.Program), composeLinks...)
		if refusal, ok := errors.AsType[*compose.SwitchError](err); ok {
			err = refusal.Err
		}
		if err != nil {
			s.fail("program", "%v", err)
		}
	}
	return programs
}

// compile leaves the schema nil if the program is refused.
func compile(s *item[*subletv1.Switch]) compilation {
	c := compilation{source: s.value.GetProgram()}
	var err error
	if c.program, err = p4.Compile(resource.Bundle(c.source)); err == nil {
		c.schema, err = p4rt.NewSchema(c.program.Info, c.program.IR)
	}
	if err != nil {
		s.fail("program", "%v", err)
	}
	return c
}

func firstEntries(s *item[*subletv1.Switch], c compilation) []*p4v1.Update {
	file := s.value.GetEntries()
	if file == nil {
		return nil
	}
	updates, err := runtimejson.Parse(file.GetName(), file.GetContent(), c.schema)
	if err != nil {
		s.fail("entries", "%v", err)
	}
	for _, name := range explicit.JoinedTables(c.program.IR) {
		if slices.ContainsFunc(updates, func(update *p4v1.Update) bool {
			entry := update.GetEntity().GetTableEntry()
			return !entry.GetIsDefaultAction() && entry.GetTableId() == c.schema.Tables.Named(name).GetPreamble().GetId()
		}) {
			s.fail("entries", "%s: table %q is shared, and another switch owns it; move its entries to that switch's file", file.GetName(), name)
		}
	}
	return updates
}

package conformance

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"text/tabwriter"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
	"github.com/sublet-p4/sublet/test/cluster"
)

// virtualSwitch is a switch of a composition, as its tenant has it.
type virtualSwitch interface {
	Write(ctx context.Context, updates ...*p4v1.Update) error
	Read(ctx context.Context, filters ...*p4v1.Entity) ([]*p4v1.Entity, error)
	// Exchange lets no case pass if a packet shows on a port that is not the switch's.
	Exchange(c corpus.Case) []corpus.Packet
}

// tenant is the Target for a virtualSwitch.
type tenant struct {
	virtualSwitch
	cases []corpus.Case
	// fill writes the entries of all cases, as far as they fit together, and empty deletes them.
	fill, empty []*p4v1.Update
	// blank gives all cells of each register their first value.
	blank []*p4v1.Update
}

func newTenant(t *testing.T, s virtualSwitch, g guest) *tenant {
	program, err := g.compile()
	cluster.Check(t, err)
	schema, err := p4rt.NewSchema(program.Info, program.IR)
	cluster.Check(t, err)
	own, state := &tenant{virtualSwitch: s, cases: g.Cases(t)}, p4rt.NewState(schema)
	for _, c := range own.cases {
		for _, entity := range c.Entities {
			if _, err := state.Apply(client.Insert(entity)); err == nil {
				own.fill, own.empty = append(own.fill, client.Insert(entity)), append(own.empty, client.Delete(entity))
			}
		}
	}
	slices.Reverse(own.empty)
	for _, register := range program.Info.GetRegisters() {
		first := &p4v1.RegisterEntry{RegisterId: register.GetPreamble().GetId(), Index: &p4v1.Index{}}
		cells, err := s.Read(t.Context(), &p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: first}})
		cluster.Check(t, err)
		cells[0].GetRegisterEntry().Index = nil
		own.blank = append(own.blank, client.Modify(cells[0]))
	}
	return own
}

// Load blanks the registers, which besides entries are all that a case can leave for the next to see.
func (t *tenant) Load(ctx context.Context) error { return t.writeAny(ctx, t.blank) }

func (t *tenant) writeAny(ctx context.Context, updates []*p4v1.Update) error {
	if len(updates) == 0 {
		return nil
	}
	return t.Write(ctx, updates...)
}

// runComposed runs the cases of each switch of a composition, while the others hold
// the entries of all their cases.
func (c *catalog) runComposed(t *testing.T, composition Composition, connect func(place int) virtualSwitch) (outcomes []error) {
	var tenants []*tenant
	for place, name := range composition.Programs {
		own := newTenant(t, connect(place), c.programs[name])
		cluster.Check(t, own.writeAny(t.Context(), own.fill))
		tenants = append(tenants, own)
	}
	for place, own := range tenants {
		cluster.Check(t, own.writeAny(t.Context(), own.empty))
		faults := RunCases(t.Context(), own, own.cases, len(own.blank) > 0)
		if err := errors.Join(faults...); err != nil {
			t.Errorf("%s, at place %d of %v:\n%v", composition.Programs[place], place, composition.Programs, err)
		}
		cluster.Check(t, own.writeAny(t.Context(), own.fill))
		outcomes = append(outcomes, faults...)
	}
	return outcomes
}

// tally counts compositions and their cases by company and sharing. It is safe for
// concurrent use.
type tally struct {
	mutex sync.Mutex // covers rows
	rows  map[tallyKey]tallyRow
}

type tallyKey struct {
	company Company
	sharing string
}

type tallyRow struct{ compositions, passed, cases int }

func (t *tally) add(composition Composition, outcomes []error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.rows == nil {
		t.rows = map[tallyKey]tallyRow{}
	}
	key := tallyKey{composition.Company, composition.Mode()}
	row := t.rows[key]
	t.rows[key] = tallyRow{row.compositions + 1, row.passed + len(outcomes) - failures(outcomes), row.cases + len(outcomes)}
}

func (t *tally) table(title string) string {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	var lines []string
	for key, row := range t.rows {
		lines = append(lines, fmt.Sprintf("%s: %s, sharing %s\t%4d of %4d\tin %d compositions\n", title, key.company, key.sharing, row.passed, row.cases, row.compositions))
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, strings.Join(slices.Sorted(slices.Values(lines)), ""))
	_ = table.Flush() // A strings.Builder takes every write.
	return text.String()
}

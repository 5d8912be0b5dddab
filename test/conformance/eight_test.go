package conformance

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose/blocks"
	"github.com/sublet-p4/sublet/internal/compose/report"
	"github.com/sublet-p4/sublet/internal/offline"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

// savingGroups is how many groups of eight the saving is measured on. They start
// with those of the plan, and so have every program.
const savingGroups = 50

// TestCasesPassInGroupsOfEight needs no services, and so can afford every program.
func TestCasesPassInGroupsOfEight(t *testing.T) {
	programs := openCatalog(t)
	var groups []Composition
	for i, group := range Groups(programs.names, 8, max(savingGroups, (len(programs.names)+7)/8)) {
		groups = append(groups, Composition{Eight, i, group, true})
	}
	var cases tally
	var saving savings
	inOrder(t, groups, func(t *testing.T, composition Composition) {
		device, err := offline.New(programs.device(t, composition))
		if err != nil {
			t.Fatalf("%v: %v", composition.Programs, err)
		}
		if composition.Index < savingGroups {
			saving.add(t, device.Result.Report)
		}
		cases.add(composition, programs.runComposed(t, composition, func(place int) virtualSwitch {
			return direct{t, device.Switch(switchName(place, composition))}
		}))
	})
	publish(t, cases.table("cases that pass without the services")+saving.String())
}

// direct is a switch that is written with no server between.
type direct struct {
	t   *testing.T
	own *offline.Switch
}

func (d direct) Write(_ context.Context, updates ...*p4v1.Update) error {
	for _, update := range updates {
		if err := d.own.Write(update); err != nil {
			return err
		}
	}
	return nil
}

func (d direct) Read(_ context.Context, filters ...*p4v1.Entity) (entities []*p4v1.Entity, err error) {
	for _, filter := range filters {
		found, err := d.own.Read(filter)
		if err != nil {
			return nil, err
		}
		entities = append(entities, found...)
	}
	return entities, nil
}

func (d direct) Exchange(c corpus.Case) (got []corpus.Packet) {
	outcome, err := d.own.Send(softswitch.Packet{Port: c.Send.Port, Data: c.Send.Data})
	if err != nil {
		d.t.Fatalf("sent %v: %v", c.Send, err)
	}
	for _, packet := range outcome.Packets {
		got = append(got, corpus.Packet{Port: packet.Port, Data: packet.Data})
	}
	return got
}

// savings gathers what sharing saved. It is safe for concurrent use.
type savings struct {
	mutex         sync.Mutex // covers the rest
	before, after blocks.Usage
	// percents has each composition's saving in blocks.
	percents []float64
}

func (s *savings) add(t *testing.T, figures report.Report) {
	if figures.After.Blocks > figures.Before.Blocks {
		t.Errorf("sharing takes %d blocks, and no sharing %d", figures.After.Blocks, figures.Before.Blocks)
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for sum, usage := range map[*blocks.Usage]blocks.Usage{&s.before: figures.Before, &s.after: figures.After} {
		sum.Blocks, sum.Tables, sum.ParserStates = sum.Blocks+usage.Blocks, sum.Tables+usage.Tables, sum.ParserStates+usage.ParserStates
	}
	s.percents = append(s.percents, saved(figures.Before.Blocks, figures.After.Blocks))
}

func saved(before, after int) float64 { return 100 * float64(before-after) / float64(before) }

func (s *savings) String() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	sorted, count := slices.Sorted(slices.Values(s.percents)), len(s.percents)
	if count == 0 {
		return ""
	}
	total := func(what string, before, after int) string {
		return fmt.Sprintf("%s of %d groups of eight: %d without sharing, %d with, %.1f%% fewer\n", what, count, before, after, saved(before, after))
	}
	return total("blocks", s.before.Blocks, s.after.Blocks) +
		fmt.Sprintf("blocks saved in a group: median %.1f%%, from %.1f%% to %.1f%%\n", (sorted[(count-1)/2]+sorted[count/2])/2, sorted[0], sorted[count-1]) +
		total("tables", s.before.Tables, s.after.Tables) + total("parser states", s.before.ParserStates, s.after.ParserStates)
}

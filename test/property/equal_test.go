package property

import (
	"flag"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
)

var seeds = flag.Uint64("seeds", 12, "how many scenarios to draw, from seed 0")

// sharing says which guests share, by their places.
type sharing func(place int) bool

func all(int) bool { return true }

// evidence counts what the scenarios reached.
type evidence struct {
	mutex  sync.Mutex // covers counts
	counts map[string]int
}

func (e *evidence) add(what string, count int) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.counts[what] += count
}

func (e *evidence) addEvents(transcript []events) {
	for _, step := range transcript {
		for _, event := range step {
			if kind, rest, _ := strings.Cut(event, " "); rest != "0" {
				e.add(kind, 1)
			}
		}
	}
}

func TestASwitchDoesTheSameComposedAsAlone(t *testing.T) {
	reached := &evidence{counts: map[string]int{}}
	t.Cleanup(func() {
		t.Logf("reached: %v", reached.counts)
		if t.Failed() || reached.counts["scenario"] < int(*seeds) {
			return
		}
		for _, what := range []string{"packet", "message", "digest", "state", "crossings", "faults", "shared header", "shared state", "shared action", "shared table"} {
			if reached.counts[what] < int(*seeds)/2 {
				t.Errorf("%d scenarios have only %d of %q, too few to tell anything", *seeds, reached.counts[what], what)
			}
		}
	})
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed-", seed), func(t *testing.T) {
			t.Parallel()
			checkScenario(t, seed, reached)
		})
	}
}

func checkScenario(t *testing.T, seed uint64, reached *evidence) {
	scenario, err := Draw(seed)
	must(t, err)
	defer func() {
		if t.Failed() {
			t.Log(scenario)
		}
	}()
	alone := runAlone(t, scenario)
	reached.add("scenario", 1)
	reached.addEvents(alone)
	modes := map[string]sharing{"on": all, "off": func(int) bool { return false }}
	if len(scenario.Guests) > 3 {
		modes["mixed"] = func(place int) bool { return place != 1 }
	}
	for name, shares := range modes {
		t.Run(name, func(t *testing.T) {
			result, err := compose.Compose(scenario.Device(shares))
			must(t, err)
			if difference := startShared(t, scenario, result, result.Source).differs(alone); difference != "" {
				t.Error(difference)
			}
			if report := result.Report; name == "on" {
				reached.add("shared header", len(report.Shared.Headers))
				reached.add("shared state", len(report.Shared.States))
				reached.add("shared action", len(report.Shared.Actions))
				reached.add("shared table", len(report.Shared.Tables))
			}
		})
	}
}

package conformance

import (
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

//go:embed misses.txt
var knownMisses string

var (
	accepted    = Figure{"accepted", "v1model, large: programs accepted", 99}
	large       = Figure{"large", "large: programs accepted", 100}
	sameInfo    = Figure{"p4info", "P4Infos equal to p4c's", 98}
	printed     = Figure{"printed", "accepted programs that check again when printed", 100}
	admitted    = Figure{"admitted", "accepted programs that the composer admits", 99}
	stfFiles    = Figure{"stf", ".stf files that pass from source", 99}
	sourceCases = Figure{"source-cases", "packet cases that pass from source", 99}
	jsonLoads   = Figure{"json", ".bmv2.json files that load", 99}
	jsonCases   = Figure{"json-cases", "packet cases that pass from .bmv2.json", 99}
	language    = Figure{"language", "language: programs accepted", 95}
	rejected    = Figure{"rejected", "invalid: programs rejected with a position", 85}
	noPanic     = Figure{"no-panic", "invalid: programs without a panic", 100}
)

// trial is the test of one program.
type trial struct {
	*testing.T
	card    *Scorecard
	program corpus.Program
}

// TestCorpus holds the figures of each program alone.
func TestCorpus(t *testing.T) {
	programs := corpus.Programs(t, "large", "v1model", "language", "invalid")
	misses, err := ParseMisses(knownMisses)
	if err != nil {
		t.Fatalf("misses.txt: %v", err)
	}
	card := NewScorecard(misses, accepted, large, sameInfo, printed, admitted, stfFiles, sourceCases, jsonLoads, jsonCases, language, rejected, noPanic)
	t.Cleanup(func() { conclude(t, card) })
	for _, program := range programs {
		t.Run(program.Name, func(t *testing.T) {
			t.Parallel()
			trial := trial{t, card, program}
			switch {
			case trial.isIn("language"):
				trial.record(language, trial.check())
			case trial.isIn("invalid"):
				trial.reject()
			default:
				trial.runSwitch()
			}
		})
	}
}

func conclude(t *testing.T, card *Scorecard) {
	t.Helper()
	publish(t, card.String())
	// A run of some programs, as with -run Corpus/large, has no figures to hold.
	if strings.Contains(flag.Lookup("test.run").Value.String(), "/") {
		return
	}
	if err := card.Verdict(); err != nil {
		t.Error(err)
	}
}

func (t trial) isIn(folder string) bool { return strings.HasPrefix(t.program.Name, folder+"/") }

func (t trial) record(figure Figure, outcomes ...error) {
	t.Helper()
	if err := t.card.Record(figure, t.program.Name, outcomes...); err != nil {
		t.Error(err)
	}
}

func (t trial) gather() (source.Bundle, error) {
	return p4.Gather(t.program.Path(".p4"), nil, nil, corpus.ReadFile)
}

// check does what "sublet check" does.
func (t trial) check() error {
	bundle, err := t.gather()
	if err == nil {
		_, err = p4.Check(bundle)
	}
	return err
}

func (t trial) reject() {
	refusal := t.check()
	var unplaced, panicked error
	switch list, _ := errors.AsType[source.Diagnostics](refusal); {
	case refusal == nil:
		unplaced = errors.New("the program is accepted")
	case strings.Contains(refusal.Error(), ": internal error in the compiler"):
		unplaced, panicked = refusal, refusal
	case len(list) == 0 || list[0].Pos.Line == 0:
		unplaced = fmt.Errorf("the refusal has no position: %w", refusal)
	}
	t.record(rejected, unplaced)
	t.record(noPanic, panicked)
}

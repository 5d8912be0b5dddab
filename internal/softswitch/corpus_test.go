package softswitch_test

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

const loopRunsOnce = "p4c's BMv2 back end runs the body of a loop that it cannot unroll once; this switch runs the loop"

// corpusMisses gives the cause for each program whose cases do not all pass.
var corpusMisses = map[string]string{
	"v1model/issue4739":             loopRunsOnce,
	"v1model/loop-3-clause-tricky2": loopRunsOnce,
	"v1model/forloop-bmv2":          "refused: a loop's bound comes from the packet, and the loop need not end",
}

// corpusConfig returns what to push for a program. A device config is one file,
// so a program of several is pushed as it prints.
func corpusConfig(program corpus.Program) (*p4v1.ForwardingPipelineConfig, error) {
	bundle, err := p4.Gather(program.Path(".p4"), nil, nil, corpus.ReadFile)
	if err != nil {
		return nil, err
	}
	compiled, err := p4.Compile(bundle)
	if err != nil {
		return nil, err
	}
	text := bundle.Files[bundle.Main]
	if len(bundle.Files) > 1 {
		text = printer.Print(compiled.IR)
	}
	return &p4v1.ForwardingPipelineConfig{P4Info: compiled.Info, P4DeviceConfig: text}, nil
}

func runCorpusCase(t *testing.T, s *switchtest.Switch, c corpus.Case) error {
	t.Helper()
	for _, entity := range c.Entities {
		if err := s.Client.Write(switchtest.Context(t), &p4v1.Update{Type: p4v1.Update_INSERT, Entity: entity}); err != nil {
			return err
		}
	}
	var got []corpus.Packet
	for _, packet := range s.Send(t, c.Send.Port, c.Send.Data) {
		got = append(got, corpus.Packet{Port: packet.Port, Data: packet.Data})
	}
	return c.Verify(got)
}

// runCorpusCases loads the program afresh only after a case that can have left
// entries or register values, so it also shows that nothing else outlives a packet.
func runCorpusCases(t *testing.T, program corpus.Program, cases []corpus.Case) (passed int, failures error) {
	t.Helper()
	config, err := corpusConfig(program)
	if err != nil {
		return 0, err
	}
	s := switchtest.Start(t, softswitch.Config{}, corpus.Ports)
	load := func() error {
		return s.Client.SetPipeline(switchtest.Context(t), p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, config)
	}
	if err := load(); err != nil {
		return 0, err
	}
	for i, c := range cases {
		if i > 0 && len(cases[i-1].Entities)+len(config.GetP4Info().GetRegisters()) > 0 {
			if err := load(); err != nil {
				return passed, err
			}
		}
		if err := runCorpusCase(t, s, c); err != nil {
			failures = errors.Join(failures, fmt.Errorf("case %d: %w", i, err))
		} else {
			passed++
		}
	}
	return passed, failures
}

func TestCorpusPacketsLeaveAsOnBMv2(t *testing.T) {
	var passed, total atomic.Int64
	programs := corpus.Programs(t, "v1model", "large")
	t.Cleanup(func() { t.Logf("%d of %d packet cases pass", passed.Load(), total.Load()) })
	for _, program := range programs {
		t.Run(program.Name, func(t *testing.T) {
			t.Parallel()
			cases := program.Cases(t)
			count, err := runCorpusCases(t, program, cases)
			passed.Add(int64(count))
			total.Add(int64(len(cases)))
			if cause, listed := corpusMisses[program.Name]; listed && err == nil {
				t.Errorf("all cases pass, so remove the listed miss: %s", cause)
			} else if !listed && err != nil {
				t.Error(err)
			}
		})
	}
}

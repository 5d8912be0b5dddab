// Package conformance measures Sublet against the corpus, whose expected results
// come from p4c and BMv2. Its test prints the figures and holds them.
//
// misses.txt lists all that falls short, each with its cause.
package conformance

import (
	"context"
	"errors"
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

// Target is a switch that runs one program, with the ports that a case needs.
type Target interface {
	// Load starts the program afresh.
	Load(ctx context.Context) error
	// Write writes updates, in order.
	Write(ctx context.Context, updates ...*p4v1.Update) error
	// Exchange sends the packet of a case, and returns all that leaves the ports.
	Exchange(c corpus.Case) []corpus.Packet
}

// RunCases runs the cases on a target that is freshly loaded, and returns each
// case's fault, or nil where it passes.
//
// Between two cases it deletes the entries, and loads the program again only if it
// has registers or a case has failed. So the cases also show that nothing else
// outlives a packet.
func RunCases(ctx context.Context, target Target, cases []corpus.Case, hasRegisters bool) []error {
	faults := make([]error, len(cases))
	for i, c := range cases {
		var err error
		if i > 0 && (hasRegisters || faults[i-1] != nil) {
			err = target.Load(ctx)
		}
		if err == nil {
			err = runCase(ctx, target, c)
		}
		if err != nil {
			faults[i] = fmt.Errorf("case %d: %w", i, err)
		}
	}
	return faults
}

func runCase(ctx context.Context, target Target, c corpus.Case) error {
	for _, entity := range c.Entities {
		if err := target.Write(ctx, client.Insert(entity)); err != nil {
			return err
		}
	}
	fault := c.Verify(target.Exchange(c))
	for _, entity := range slices.Backward(c.Entities) {
		if err := target.Write(ctx, client.Delete(entity)); err != nil {
			return errors.Join(fault, err)
		}
	}
	return fault
}

package types_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

func parse(bundle source.Bundle) (*syntax.File, error) {
	tokens, err := preprocess.Run(bundle)
	if err != nil {
		return nil, err
	}
	return syntax.Parse(tokens)
}

func checkFile(path string) (*types.Info, error) {
	bundle, err := preprocess.Gather(path, nil, nil, corpus.ReadFile)
	if err != nil {
		return nil, err
	}
	file, err := parse(bundle)
	if err != nil {
		return nil, err
	}
	return types.Check(file)
}

func TestEveryValidCorpusProgramChecks(t *testing.T) {
	for _, program := range corpus.Programs(t, "v1model", "large", "language") {
		if _, err := checkFile(program.Path(".p4")); err != nil {
			t.Errorf("%s:\n%v", program.Name, err)
		}
	}
}

// These break no rule of the language's types, but a limit of some of p4c's back ends.
var refusedByBackEnds = []string{
	"invalid/compound-assignment",          // a division at run time
	"invalid/div3",                         // a division at run time
	"invalid/issue3299",                    // a switch in an action
	"invalid/issue3430",                    // a select on a constant, with a label that is none
	"invalid/issue3613",                    // a switch that becomes a table, without core.p4
	"invalid/issue5703_header_union_stack", // a stack of unions indexed at run time
	"invalid/spec-ex32_e",                  // @length, which only P4_14 has a use for
	"invalid/table-entries-error",          // two entries with one key
}

func TestInvalidCorpusProgramsAreRefusedWithAPosition(t *testing.T) {
	for _, program := range corpus.Programs(t, "invalid") {
		_, err := checkFile(program.Path(".p4"))
		var list source.Diagnostics
		refused := errors.As(err, &list) && list[0].Pos.Line > 0
		if want := !slices.Contains(refusedByBackEnds, program.Name); refused != want {
			t.Errorf("%s: refused is %t, want %t: %v", program.Name, refused, want, err)
		}
	}
}

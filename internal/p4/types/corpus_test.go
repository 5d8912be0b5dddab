package types_test

import (
	"os"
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
	bundle, err := preprocess.Gather(path, nil, nil, os.ReadFile)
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

package syntax_test

import (
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

func TestEveryValidCorpusProgramParses(t *testing.T) {
	for _, program := range corpus.Programs(t, "v1model", "large", "language") {
		bundle, err := preprocess.Gather(program.Path(".p4"), nil, nil, corpus.ReadFile)
		if err == nil {
			_, err = parseBundle(bundle)
		}
		if err != nil {
			t.Error(source.Render(err, bundle))
		}
	}
}

func parseBundle(bundle source.Bundle) (*syntax.File, error) {
	tokens, err := preprocess.Run(bundle)
	if err != nil {
		return nil, err
	}
	return syntax.Parse(tokens)
}

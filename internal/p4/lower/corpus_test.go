package lower

import (
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

func check(bundle source.Bundle) (*syntax.File, *types.Info, error) {
	tokens, err := preprocess.Run(bundle)
	if err != nil {
		return nil, nil, err
	}
	file, err := syntax.Parse(tokens)
	if err != nil {
		return nil, nil, err
	}
	info, err := types.Check(file)
	return file, info, err
}

func checkCorpusProgram(p corpus.Program) (*syntax.File, *types.Info, error) {
	bundle, err := preprocess.Gather(p.Path(".p4"), nil, nil, corpus.ReadFile)
	if err != nil {
		return nil, nil, err
	}
	return check(bundle)
}

// The programs for no architecture use the rarer parts of the language. Only this
// package can lower them, so they are not left to the conformance test.
func TestLanguageProgramsLowerOrAreRefusedWithAReason(t *testing.T) {
	lowered, refused := 0, 0
	for _, p := range corpus.Programs(t, "language") {
		file, info, err := checkCorpusProgram(p)
		if err != nil || info.Main == nil {
			continue
		}
		if _, err = programFor(architecture{}, file, info); err == nil {
			lowered++
			continue
		}
		refused++
		t.Log(err)
		if strings.Contains(err.Error(), internalError) {
			t.Errorf("%s: %v", p.Name, err)
		}
	}
	if refused*10 > lowered {
		t.Errorf("lowered %d programs and refused %d", lowered, refused)
	}
}

package lower

import (
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/ir"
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

func TestCorpusProgramsLower(t *testing.T) {
	refusals := map[string]string{
		// Its loop runs while a bit<8> is at most a field of the packet, so for ever at 255.
		"v1model/forloop-bmv2": "cannot be shown to end",
	}
	for _, p := range corpus.Programs(t, "v1model", "large") {
		file, info, err := checkCorpusProgram(p)
		if err != nil {
			t.Errorf("%s does not check: %v", p.Name, err)
			continue
		}
		program, err := Program(file, info)
		switch want := refusals[p.Name]; {
		case want != "":
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want a refusal that says %q", p.Name, err, want)
			}
		case err != nil:
			t.Errorf("%s: %v", p.Name, err)
		default:
			if err := ir.Validate(ir.Clone(program)); err != nil {
				t.Errorf("a clone of %s: %v", p.Name, err)
			}
		}
	}
}

// The programs for no architecture use the rarer parts of the language.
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

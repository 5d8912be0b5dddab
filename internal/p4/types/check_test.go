package types_test

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// samples returns the programs in testdata, by name.
func samples(t *testing.T) map[string]string {
	t.Helper()
	paths, err := filepath.Glob("testdata/*.p4")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no programs in testdata: %v", err)
	}
	texts := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[filepath.Base(path)] = string(text)
	}
	return texts
}

func mustParse(t *testing.T, text string) *syntax.File {
	t.Helper()
	tokens, err := preprocess.Run(source.Single("main.p4", []byte(text)))
	if err != nil {
		t.Fatal(err)
	}
	file, err := syntax.Parse(tokens)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func diagnostics(t *testing.T, file *syntax.File) source.Diagnostics {
	t.Helper()
	var list source.Diagnostics
	if _, err := types.Check(file); err != nil && !errors.As(err, &list) {
		t.Fatalf("the error is no list of diagnostics: %v", err)
	}
	return list
}

// A line that ends in "// error: TEXT" must get one error, which contains TEXT.
// No other line may get any.
func TestErrorsAreThoseThatTheSamplesMark(t *testing.T) {
	for name, text := range samples(t) {
		t.Run(name, func(t *testing.T) {
			want := map[int32]string{}
			for i, line := range strings.Split(text, "\n") {
				if _, message, ok := strings.Cut(line, "// error: "); ok {
					want[int32(i+1)] = message
				}
			}
			for _, got := range diagnostics(t, mustParse(t, text)) {
				if message, ok := want[got.Pos.Line]; ok && strings.Contains(got.Message, message) {
					delete(want, got.Pos.Line)
				} else {
					t.Errorf("unexpected: %v", got)
				}
			}
			for line, message := range want {
				t.Errorf("line %d has no error with %q", line, message)
			}
		})
	}
}

func TestScrambledProgramsGetPositionedErrors(t *testing.T) {
	for name, text := range samples(t) {
		tokens, err := preprocess.Run(source.Single(name, []byte(text)))
		if err != nil {
			t.Fatal(err)
		}
		var words []int
		for i, token := range tokens {
			if token.Pos.File == name && (token.Kind == syntax.Word || token.Kind == syntax.Number) {
				words = append(words, i)
			}
		}
		random := rand.New(rand.NewPCG(1, uint64(len(text))))
		for range 200 {
			scrambled := slices.Clone(tokens)
			scrambled[words[random.IntN(len(words))]] = tokens[words[random.IntN(len(words))]]
			file, err := syntax.Parse(scrambled)
			if err != nil {
				continue
			}
			for _, got := range diagnostics(t, file) {
				if got.Pos.Line == 0 {
					t.Errorf("%s: no position: %v", name, got)
				}
			}
		}
	}
}

package conformance

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync/atomic"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/testenv"
)

// p4cSample is how many compositions p4c gets by default: one of each kind.
const p4cSample = 6

func TestP4cCompilesTheCompositions(t *testing.T) {
	compiler, programs := findP4c(t), openCatalog(t)
	plan := Plan(programs.names)
	if !wholePlan() {
		plan = plan[:p4cSample]
	}
	var tried, compiled atomic.Int32
	t.Cleanup(func() {
		publish(t, fmt.Sprintf("composed programs that p4c-bm2-ss compiles  %d of %d\n", compiled.Load(), tried.Load()))
	})
	inOrder(t, plan, func(t *testing.T, composition Composition) {
		tried.Add(1)
		result, err := compose.Compose(programs.device(t, composition))
		if err == nil {
			err = compiler.compile(t.Context(), result.Source)
		}
		if err != nil {
			t.Fatalf("%v: %v", composition.Programs, err)
		}
		compiled.Add(1)
	})
}

// p4c is stock p4c-bm2-ss with a cache of its verdicts.
type p4c struct{ path, version, cache string }

func findP4c(t *testing.T) p4c {
	t.Helper()
	path := testenv.Referee(t, "p4c-bm2-ss")
	version, err := exec.CommandContext(t.Context(), path, "--version").CombinedOutput()
	if err != nil {
		t.Fatalf("p4c-bm2-ss --version: %v\n%s", err, version)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		t.Fatal(err)
	}
	return p4c{path, string(version), filepath.Join(cache, "sublet", "p4c")}
}

// legend is the comment that names a composed program's switches.
var legend = regexp.MustCompile(`\A(//.*\n)*`)

// compile returns p4c's refusal of a program, or nil. A program that p4c took leaves
// an empty file in the cache. One that it refused stays there, and is tried again,
// since a compiler that was stopped or ran out of memory gave no verdict.
func (p p4c) compile(ctx context.Context, program []byte) error {
	stem := filepath.Join(p.cache, fmt.Sprintf("%x", sha256.Sum256(append([]byte(p.version), legend.ReplaceAll(program, nil)...))))
	if _, err := os.Stat(stem + ".ok"); err == nil {
		return nil
	}
	if err := os.MkdirAll(p.cache, 0o777); err != nil {
		return err
	}
	folder, err := os.MkdirTemp(p.cache, "run-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }() // What is left is only cache.
	if err := os.WriteFile(filepath.Join(folder, "composed.p4"), program, 0o666); err != nil {
		return err
	}
	command := exec.CommandContext(ctx, p.path, "--Wdisable", "-o", "composed.json", "--p4runtime-files", "composed.txtpb", "composed.p4")
	command.Dir = folder
	if output, refusal := command.CombinedOutput(); refusal != nil {
		if err := os.WriteFile(stem+".p4", program, 0o666); err != nil {
			return err
		}
		return fmt.Errorf("p4c-bm2-ss %s.p4: %w\n%.3000s", stem, refusal, output)
	}
	return os.WriteFile(stem+".ok", nil, 0o666)
}

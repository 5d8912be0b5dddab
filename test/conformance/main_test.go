package conformance

import (
	"errors"
	"os"
	"runtime"
	"testing"

	"golang.org/x/sync/errgroup"
)

// publish prints figures. Where SUBLET_FIGURES names a file, it appends them there
// too, since "go test" hides the output of a test that passes.
func publish(t *testing.T, figures string) {
	t.Helper()
	t.Logf("the figures:\n%s", figures)
	path := os.Getenv("SUBLET_FIGURES")
	if path == "" {
		return
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err == nil {
		_, err = file.WriteString(figures)
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		t.Error(err)
	}
}

// inOrder runs a subtest for each composition, one a core. Parallel subtests would
// start in no certain order.
func inOrder(t *testing.T, plan []Composition, test func(*testing.T, Composition)) {
	var running errgroup.Group
	running.SetLimit(runtime.GOMAXPROCS(0))
	for _, composition := range plan {
		running.Go(func() error {
			t.Run(composition.Name(), func(t *testing.T) { test(t, composition) })
			return nil
		})
	}
	_ = running.Wait() // A subtest reports its own failure.
}

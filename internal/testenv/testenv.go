// Package testenv tells a test whether the machine has what it needs.
//
// A test that lacks something skips with the reason. Where CI is set it fails
// instead, so that a green run there has left nothing out.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Root demands the privileges to make network namespaces and interfaces.
func Root(t testing.TB) {
	t.Helper()
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		lacks(t, "needs root on Linux")
	}
}

// Corpus returns the folder of the conformance corpus: SUBLET_CORPUS, or else
// ../shared/corpus. A relative path starts at the repository's root.
func Corpus(t testing.TB) string {
	t.Helper()
	dir := os.Getenv("SUBLET_CORPUS")
	if dir == "" {
		dir = filepath.Join("..", "shared", "corpus")
	}
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(Repository(t), dir)
	}
	if _, err := os.Stat(filepath.Join(dir, "v1model")); err != nil {
		lacks(t, "needs the conformance corpus; set SUBLET_CORPUS: "+err.Error())
	}
	return dir
}

// Referee returns the path of a program of p4c or BMv2. No registry has these, so
// without it the test skips, in CI too.
func Referee(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		t.Skipf("needs %s on PATH", name)
	}
	return path
}

// Repository returns the root of the checkout that holds the running test.
func Repository(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "sublet")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			t.Fatal("the test does not run inside the repository")
		}
		dir = parent
	}
}

func lacks(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

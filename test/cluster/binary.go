package cluster

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"
)

// binaryVariable hands the binary to a test process that a test starts.
const binaryVariable = "SUBLET_TEST_BINARY"

// Main builds the sublet binary, runs a package's tests, and returns the exit code.
// The binary has the race detector if the tests have it.
func Main(m *testing.M) int {
	if os.Getenv(binaryVariable) != "" {
		return m.Run()
	}
	dir, err := os.MkdirTemp("", "sublet-test-")
	if err == nil {
		defer func() { _ = os.RemoveAll(dir) }()
		err = build(filepath.Join(dir, "sublet"))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "building sublet:", err)
		return 1
	}
	return m.Run()
}

// Build builds the sublet binary for one test, in a package whose others need none.
func Build(t *testing.T) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sublet")
	t.Setenv(binaryVariable, path)
	Check(t, build(path))
}

func build(path string) error {
	args := []string{"build", "-o", path}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, "github.com/sublet-p4/sublet/cmd/sublet")...).CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, output)
	}
	return os.Setenv(binaryVariable, path)
}

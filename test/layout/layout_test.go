// Package layout holds the rules of which package may import which.
package layout

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/testenv"
)

const module = "github.com/sublet-p4/sublet/"

// within reports whether a package is one of the folders, or lies below one.
func within(path string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return path == folder || strings.HasPrefix(path, folder+"/") })
}

// violation returns the rule that an import breaks, or "". Packages of this module
// are given by their folders.
func violation(from, to string) string {
	pure := []string{"internal/p4", "internal/compose", "internal/merge"}
	own := within(to, "cmd", "services", "internal", "proto", "examples")
	service := func(path string) string { return strings.Split(path, "/")[1] }
	switch {
	case to == "C":
		return "there is no cgo"
	case within(to, "cmd") && !within(from, "cmd"), within(to, "services") && !within(from, "cmd", "services"):
		return "imports point from cmd to services to internal"
	case within(from, "services") && within(to, "services") && service(from) != service(to):
		return "no service imports another"
	case within(from, pure...) && (own && !within(to, pure...) || within(to, "net", "os", "time", "syscall", "google.golang.org/grpc")):
		return "the language and the composer are pure"
	case within(from, "internal/softswitch") && own && !within(to, "internal/softswitch", "internal/p4", "internal/p4rt", "internal/stf"):
		return "the software switch knows nothing of tenants"
	case within(from, "examples") && own && !within(to, "examples"):
		return "the examples' controllers know nothing of Sublet"
	case within(from, "proto") && own:
		return "the public API stands alone"
	}
	return ""
}

func TestEveryImportKeepsTheRules(t *testing.T) {
	list := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")
	list.Dir, list.Stderr = testenv.Repository(t), os.Stderr
	output, err := list.Output()
	if err != nil || len(output) == 0 {
		t.Fatalf("listing the packages: %v", err)
	}
	for line := range strings.Lines(strings.ReplaceAll(string(output), module, "")) {
		paths := strings.Fields(line)
		for _, to := range paths[1:] {
			if rule := violation(paths[0], to); rule != "" {
				t.Errorf("%s imports %s, but %s", paths[0], to, rule)
			}
		}
	}
}

func TestEachRuleCatchesAnImport(t *testing.T) {
	for _, forbidden := range [][2]string{
		{"internal/store", "C"},
		{"internal/store", "services/manager"},
		{"services/manager", "cmd/sublet/internal/cli"},
		{"services/manager", "services/composer"},
		{"internal/p4/lower", "time"},
		{"internal/compose", "internal/store"},
		{"internal/softswitch/engine", "internal/compose"},
		{"examples/two-tenants/telemetry", "internal/p4rt"},
		{"proto/sublet/v1", "internal/store"},
	} {
		if violation(forbidden[0], forbidden[1]) == "" {
			t.Errorf("%s may import %s", forbidden[0], forbidden[1])
		}
	}
}

func TestTheModuleCanBeInstalled(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(testenv.Repository(t), "go.mod"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if strings.HasPrefix(line, "replace") || strings.HasPrefix(line, "exclude") {
			t.Errorf("go install refuses a module with %q", line)
		}
	}
}

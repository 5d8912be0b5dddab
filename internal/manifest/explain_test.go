package manifest_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sublet-p4/sublet/internal/manifest"
)

func loadSite(t *testing.T) *manifest.Manifest {
	t.Helper()
	inFolder(t, map[string]string{
		"site/p4/a.p4": "#include \"../../lib/b.p4\"\n", "lib/b.p4": "\nconst bit<8> x = y;\n", "site/e.json": "{oops}",
		"site/m.yaml": `devices:
  - {name: lab, interfaces: {10: veth0}}
switches:
  - name: a
---
switches:
  - name: b
    tenant: red
    ports:
      1: 10
      2: 10
    program: p4/a.p4
    entries: e.json
links:
  - [a:3, b:3]
`})
	return load(t, "site/m.yaml")
}

func TestAProblemIsPutAtTheNearestKey(t *testing.T) {
	m := loadSite(t)
	for field, want := range map[string]string{
		"devices[0].interfaces[10]": ":2:30",
		"switches[1].ports[2]":      ":11:7",
		"switches[1].ports[7]":      ":9:5",
		"switches[1].device":        ":7:5",
		"switches[0].program":       ":4:5",
		"switches[1].program":       ":12:5",
		"links[0].b":                ":15:11",
		"links[0].b.port":           ":15:11",
		"tenants[0].name":           "",
		"":                          "",
	} {
		wantDiagnostics(t, m.Explain([]manifest.Problem{{Field: field, Message: "no: not so"}}), "site/m.yaml"+want+": no: not so")
	}
	if err := m.Explain(nil); err != nil {
		t.Errorf("no problems gave %v", err)
	}
}

func TestAFilesOwnDiagnosticsAreShownFromTheWorkingDirectory(t *testing.T) {
	err := loadSite(t).Explain([]manifest.Problem{
		{Field: "switches[1].entries", Message: "e.json:1:2: not JSON"},
		{Field: "switches[1].program", Message: "../lib/b.p4:2:18: y: no such name\np4/a.p4: no switch\nv1model.p4:3:1: declared here"},
	})
	const want = `site/m.yaml:12:5: in the program of switch red/b:
   12 |     program: p4/a.p4
      |     ^
lib/b.p4:2:18: y: no such name
    2 | const bit<8> x = y;
      |                  ^
site/p4/a.p4: no switch
v1model.p4:3:1: declared here
site/m.yaml:13:5: in the entries of switch red/b:
   13 |     entries: e.json
      |     ^
site/e.json:1:2: not JSON
    1 | {oops}
      |  ^`
	if diff := cmp.Diff(want, err.Error()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

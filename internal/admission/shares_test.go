package admission_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/admission"
)

const sharingProgram = `#include <v1model.p4>
struct none_t {}
parser P(packet_in p, out none_t h, inout none_t m, inout standard_metadata_t s) { state start { transition accept; } }
control I(inout none_t h, inout none_t m, inout standard_metadata_t s) {
    @VirtShared("ports", OWNS, ACCESS)
    table t { key = { s.ingress_port: exact; } actions = { NoAction; } }
    apply { t.apply(); }
}
control E(inout none_t h, inout none_t m, inout standard_metadata_t s) { apply {} }
control C(inout none_t h, inout none_t m) { apply {} }
control D(packet_out p, in none_t h) { apply {} }
V1Switch(P(), C(), I(), E(), C(), D()) main;
`

// sharing is a fleet in which red/a owns a table, which red/b and, by a grant, blue/c have joined.
type sharing struct{ folder string }

func newSharing(t *testing.T) sharing {
	t.Helper()
	s := sharing{t.TempDir()}
	for name, text := range map[string]string{
		"share.p4":  sharingProgram,
		"rows.json": `{"table_entries": [{"table": "t", "match": {"s.ingress_port": 1}, "action_name": "NoAction"}]}`,
	} {
		if err := os.WriteFile(filepath.Join(s.folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func (s sharing) sharer(keys string, owns bool, access string) string {
	return fmt.Sprintf(`{%s, program: %q, defines: [OWNS=%t, 'ACCESS="%s"']}`, keys, filepath.Join(s.folder, "share.p4"), owns, access)
}

func (s sharing) manifest() string {
	return fmt.Sprintf(`
devices: [{name: lab, target: soft}, {name: far, target: soft}]
tenants: [{name: red, grants: [{share: ports, to: blue, access: R}]}, {name: blue}, {name: green}]
switches: [%s, %s, %s]`,
		s.sharer("name: a, tenant: red, device: lab", true, "RW"),
		s.sharer("name: b, tenant: red, device: lab", false, "RW"),
		s.sharer("name: c, tenant: blue, device: lab", false, "R"))
}

func TestAChangeMustLeaveEveryShareWhole(t *testing.T) {
	s := newSharing(t)
	one := func(keys string, owns bool, access string) string {
		return "switches: [" + s.sharer(keys, owns, access) + "]"
	}
	rows := fmt.Sprintf(", entries: %q", filepath.Join(s.folder, "rows.json"))
	for _, test := range []struct{ change, field, cause string }{
		{s.manifest(), "", ""},
		{one("name: a, tenant: red, device: lab"+rows, true, "RW"), "", ""},
		{one("name: n, tenant: blue, device: lab", false, "R"), "", ""},
		{one("name: n, tenant: green, device: lab", true, "R"), "", ""},
		{one("name: n, tenant: red, device: far", true, "R"), "", ""},
		{one("name: n, tenant: green, device: lab", false, "R"), "switches[0].program", `share.p4:5:5: share "ports" has no owner`},
		{one("name: n, tenant: red, device: far", false, "R"), "switches[0].program", "has no owner on this device"},
		{one("name: 0, tenant: red, device: lab", true, "RW"), "switches[0].program", "switch red/a owns it too"},
		{one("name: c, tenant: blue, device: lab", false, "RW"), "switches[0].program", "granted to this tenant only"},
		{one("name: b, tenant: red, device: lab"+rows, false, "RW"), "switches[0].entries", "move its entries"},
		{one("name: a, tenant: red, device: lab", true, "R"), "", "switch red/b: the change would break what it shares"},
		{"tenants: [{name: red}]", "", "switch blue/c: the change would break what it shares"},
		{"tenants: [{name: green, grants: [{share: x, to: blu, access: R}]}]", "tenants[0].grants[0].to", `did you mean "blue"?`},
		{"tenants: [{name: green, grants: [{share: x, to: green, access: R}]}]", "tenants[0].grants[0].to", "need no grant"},
		{"tenants: [{name: green, grants: [{share: x, to: red}]}]", "tenants[0].grants[0].access", "R or RW"},
		{"tenants: [{name: green, grants: [{to: red, access: RW}]}]", "tenants[0].grants[0].share", "the name of a share"},
	} {
		_, violations := admission.Check(resources(t, s.manifest()), resources(t, test.change))
		if test.cause == "" && len(violations) == 0 {
			continue
		}
		if test.cause == "" || len(violations) != 1 || violations[0].Field != test.field || !strings.Contains(violations[0].Message, test.cause) {
			t.Errorf("%s\n got %q\nwant %s: %s", test.change, violations, test.field, test.cause)
		}
	}
}

func TestAnOwnerGoesOnlyWithItsSharers(t *testing.T) {
	fleet := resources(t, newSharing(t).manifest())
	for deleted, want := range map[string][]string{
		"red/a": {"blue/c", "red/b"}, "red/a red/b": {"blue/c"}, "red/b": nil, "red/a red/b blue/c": nil,
	} {
		if got := admission.Stranded(fleet, strings.Fields(deleted)); !slices.Equal(got, want) {
			t.Errorf("without %s: got %v, want %v", deleted, got, want)
		}
	}
}

func TestASharerThatIsAlreadyWithoutAnOwnerBlocksNoOtherChange(t *testing.T) {
	s := newSharing(t)
	fleet := resources(t, s.manifest())
	fleet.Switches[0].Program.Files = nil
	change := resources(t, "switches: ["+s.sharer("name: n, tenant: green, device: lab", true, "R")+"]")
	if _, violations := admission.Check(fleet, change); len(violations) > 0 {
		t.Fatal(violations)
	}
}

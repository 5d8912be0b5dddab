package admission_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/admission"
	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func resources(t *testing.T, text string) *subletv1.Resources {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sublet.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	m, err := manifest.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return m.Resources
}

const current = `
devices:
  - {name: lab, target: soft, interfaces: {1: eth1}}
  - {name: far, target: soft, address: "127.0.0.1:1"}
tenants: [{name: red, quota: {switches: 4, ports: 3}}]
switches:
  - {name: a, tenant: red, device: lab, ports: {1: 10}, device_id: 0, listen: "127.0.0.1:5"}
  - {name: b, tenant: red, device: lab, ports: {1: 20}, device_id: 3, cpu_port: 9}
  - {name: c, tenant: red, device: far, device_id: 1}
links: [[a:2, b:2]]
`

func TestABadChangeIsRefusedAtItsField(t *testing.T) {
	add := func(keys string) string { return "switches: [{name: n, tenant: red, device: lab, " + keys + "}]" }
	for _, test := range []struct{ change, field, cause string }{
		{add("ports: {1: 10}"), "switches[0].ports[1]", "physical port 10 of device lab is given twice: it is already port 1 of switch red/a"},
		{add("ports: {1: 511}"), "switches[0].ports[1]", "there is no port 511"},
		{add("ports: {600: 1}"), "switches[0].ports[600]", "there is no port 600"},
		{add("ports: {1: 510}"), "switches[0].ports[1]", "is the cpu_port of device lab"},
		{add("ports: {1: 1}, cpu_port: 1"), "switches[0].ports[1]", "it is also the cpu_port"},
		{add("ports: {1: 1, 2: 2}"), "switches[0]", "would have 4 ports, and its quota is 3"},
		{add("device_id: 3"), "switches[0].device_id", "switch red/b has it"},
		{add("listen: '127.0.0.1:5'"), "switches[0].listen", "switch red/a listens there"},
		{add("listen: '0.0.0.0:6'"), "switches[0].listen", "allow_from"},
		{add("listen: ':6'"), "switches[0].listen", "allow_from"},
		{add("listen: nowhere"), "switches[0].listen", "is no host:port"},
		{add("listen: ':6', allow_from: [all]"), "switches[0].allow_from[0]", "is no network"},
		{"switches: [{name: n, tenant: rde, device: lab}]", "switches[0].tenant", `there is no tenant "rde"; did you mean "red"?`},
		{"switches: [{name: a, tenant: red, device: lab, ports: {1: 1, 3: 1}}]", "switches[0].ports[3]", "given twice"},
		{"switches: [{name: c, tenant: red, device: lab}]", "switches[0].device", "cannot move"},
		{"switches: [{name: a, tenant: red, device: lab, ports: {2: 10}}]", "", "link red/a:2-red/b:2: port 2 of switch red/a is given twice"},
		{"tenants: [{name: ../x}]", "tenants[0].name", "no valid name"},
		{"tenants: [{name: x}, {name: x}]", "tenants[1]", "tenant x is given twice"},
		{"tenants: [{name: red, quota: {switches: 2}}]", "tenants[0].quota.switches", "would have 3 switches"},
		{"tenants: [{name: red, policy: {deny: [{verbs: [read], switches: [z]}]}}]", "tenants[0].policy.deny[0].switches[0]", "there is no switch"},
		{"devices: [{name: lab, target: soft, cpu_port: 20}]", "", "switch red/b: physical port 20 is the cpu_port"},
		{"devices: [{name: d, target: sfot}]", "devices[0].target", `did you mean "soft"?`},
		{"devices: [{name: d, target: bmv2}]", "devices[0].address", "needs an address"},
		{"devices: [{name: d, target: soft, address: '127.0.0.1:1'}]", "devices[0].address", "device far has the same address"},
		{"devices: [{name: d, target: soft, interfaces: {4: eth1}}]", "devices[0].interfaces[4]", "already port 1 of device lab"},
		{"links: [[red/a:3, red/c:3]]", "links[0]", "these lie on lab and far"},
		{"links: [[red/a:3, red/b:2]]", "links[0].b", "it is also on link red/a:2-red/b:2"},
		{"links: [[red/a:3, red/b:9]]", "links[0].b", "cpu_port"},
		{"links: [[red/a:1, red/b:3]]", "links[0].a", "it is also physical port 10"},
	} {
		_, violations := admission.Check(resources(t, current), resources(t, test.change))
		if len(violations) != 1 || violations[0].Field != test.field || !strings.Contains(violations[0].Message, test.cause) {
			t.Errorf("%s\n got %q\nwant %s: %s", test.change, violations, test.field, test.cause)
		}
	}
}

func admit(t *testing.T, text string) *admission.Admitted {
	t.Helper()
	before, change := resources(t, current), resources(t, text)
	admitted, violations := admission.Check(before, change)
	if len(violations) > 0 {
		t.Fatal(violations)
	}
	if !proto.Equal(before, resources(t, current)) || !proto.Equal(change, resources(t, text)) {
		t.Fatal("the check changed its input")
	}
	return admitted
}

func TestASwitchKeepsItsDeviceIDOrGetsTheLowestFreeOne(t *testing.T) {
	switches := admit(t, "switches: [{name: n, tenant: red, device: lab}, {name: b, tenant: red, device: lab}]").Change.GetSwitches()
	if n, b := switches[0].GetDeviceId(), switches[1].GetDeviceId(); n != 2 || b != 3 {
		t.Fatalf("got %d and %d, want 2 and 3", n, b)
	}
}

func TestTwoSwitchesSwapPortsAndLoseTheLinkThatIsLeftOut(t *testing.T) {
	const swapped = "switches: [{name: a, tenant: red, device: lab, ports: {1: 20}}, {name: b, tenant: red, device: lab, ports: {1: 10}}]\n"
	if dropped := admit(t, swapped).DroppedLinks; len(dropped) != 1 || resource.LinkName(dropped[0]) != "red/a:2-red/b:2" {
		t.Errorf("dropped %v", dropped)
	}
	for _, change := range []string{swapped + "links: [[b:2, a:2]]", "switches: [{name: a, tenant: red, device: lab}]"} {
		if dropped := admit(t, change).DroppedLinks; len(dropped) != 0 {
			t.Errorf("%s\ndropped %v", change, dropped)
		}
	}
}

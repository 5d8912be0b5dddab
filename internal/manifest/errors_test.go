package manifest_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

func TestFaultsHaveLineColumnAndCause(t *testing.T) {
	for _, test := range []struct{ text, want string }{
		{"swiches: []", `1:1: unknown key "swiches" in a manifest; did you mean "switches"?`},
		{"switches:\n  - cpuPort: 1", `2:5: unknown key "cpuPort" in a switch; did you mean "cpu_port"?`},
		{"tenants: [{colour: red}]", `1:12: unknown key "colour" in a tenant; the keys are name, quota, policy, grants`},
		{"devices: [{status: {}}]", `1:12: unknown key "status" in a device; the keys are name, target, address, device_id, cpu_port, interfaces, plaintext`},
		{"tenants: []\ntenants: []", `2:1: the key "tenants" is given twice; the first is at line 1, column 1`},
		{"switches: [{ports: {1: 10, 0x1: 11}}]", `1:28: virtual port 1 is given twice; the first is at line 1, column 21`},
		{"switches: [{ports: [1, 2]}]", `1:20: "ports" must be a mapping from virtual to physical ports, such as {1: 10, 2: 11}, but is a list`},
		{"switches: [{ports: {one: 1}}]", `1:21: a virtual port must be a whole number, but is "one"`},
		{"switches:\n- ports:\n    1:\n", `3:8: the physical port of virtual port 1 must be a whole number, but is empty`},
		{"switches:\n- cpu_port:\t1.5   # note", `2:13: "cpu_port" must be a whole number, but is "1.5"`},
		{"switches: [{name: é, cpu_port: -1}]", `1:33: "cpu_port" must be from 0 to 4294967295, but is -1`},
		{"switches: [{cpu_port: 4294967296}]", `1:23: "cpu_port" must be from 0 to 4294967295, but is 4294967296`},
		{"switches: [{device_id: 18446744073709551616}]", `1:24: "device_id" must be from 0 to 18446744073709551615, but is 18446744073709551616`},
		{"devices: [{plaintext: maybe}]", `1:23: "plaintext" must be true or false, but is "maybe"`},
		{"devices: [{name: [a]}]", `1:18: "name" must be text, but is a list`},
		{"devices:\n  name: lab", `2:3: "devices" must be a list, but is a mapping; start each item with "- "`},
		{"tenants: [red]", `1:11: a tenant must be a mapping such as {name: ...}, but is "red"`},
		{"tenants: [{policy: {deny: [{verbs: write}]}}]", `1:36: "verbs" must be a list, but is "write"; write [write]`},
		{"tenants: [{policy: {deny: [{verbs: [wirte]}]}}]", `1:37: unknown verb "wirte"; did you mean "write"?`},
		{"tenants: [{policy: {deny: [{verbs: [unspecified]}]}}]", `1:37: unknown verb "unspecified"; the verbs are read, write, packet-out`},
		{"switches: [{defines: [A]}]", `1:13: "defines" is for a switch that has a program`},
		{"switches: [{program: ruoter.p4}]", `1:22: cannot read ruoter.p4: no such file or directory; did you mean "router.p4"?`},
		{`switches: [{program: .\router.p4}]`, `1:22: cannot read .\router.p4: no such file or directory; separate folders with "/"`},
		{"switches: [{entries: .}]", `1:22: cannot read .: is a directory`},
		{`switches: [{program: ""}]`, `1:22: "program" must be the name of a file, on one line`},
		{"links: [[r/a:1]]", `1:9: a link has two ends, such as [router:3, firewall:1], but this has 1`},
		{"links: [{a: 1}]", `1:9: a link must be a list of two ends, such as [router:3, firewall:1], but is a mapping`},
		{"links: [[r/a:1, b]]", `1:17: the end of a link must be switch:port or tenant/switch:port, but is "b"`},
		{"links: [[r/a:1, r/b:x]]", `1:17: the port of a link must be a whole number, but is "x"`},
		{"links: [[r/a:1, b:1]]", `1:17: this manifest has no switch "b"; for a switch that was applied before, write TENANT/b`},
		{"switches: [{name: edge}]\nlinks: [[r/a:1, egde:1]]", `2:17: this manifest has no switch "egde"; did you mean "edge"?`},
		{"switches: [{name: s, tenant: red}, {name: s, tenant: blue}]\nlinks: [[red/s:1, s:2]]", `2:19: the tenants red and blue each have a switch "s"; name one, as in red/s:2`},
		{"tenants: &all [*all]", `1:16: no anchor &all ends before this alias`},
		{"x-a: &a {names: x}\ntenants: [*a, *a]", `1:10: unknown key "names" in a tenant; did you mean "name"?`},
		{"tenants: [{<<: red}]", `1:16: what << merges must be a mapping, but is "red"`},
		{"tenants: !include more.yaml", `1:10: the tag !include means nothing in a manifest; write the value itself`},
		{"tenants:\n\t- name: red", `2:1: not valid YAML: the line is indented with a tab; use spaces`},
		{"tenants:\n  - name:\u00A0red\n    quota: {}", `2:5: not valid YAML: the line has a no-break space (U+00A0); use plain spaces`},
		{"```yaml\ntenants: []\n```", `1:1: not valid YAML: remove the Markdown fence`},
		{"// fleet\n{\"tenants\": []}", `1:1: not valid YAML: a comment starts with "#"`},
		{"switches:\n- listen: [::1]:80", `2:16: not valid YAML: value is not allowed in this context; put an IPv6 address in quotes`},
		{"tenants: [{name: red}\ndevices: []", `2:1: not valid YAML: ',' or ']' must be specified`},
		{"tenants: " + strings.Repeat("[", 100_000), `1:74: not valid YAML: the value is nested too deeply`},
		{"- name: red", `1:1: a manifest must be a mapping with keys such as "switches", but is a list`},
		{"# nothing\n", `1:1: the manifest has no devices, tenants, switches or links`},
		{"\x7fELF\x00\x00", ` a manifest is YAML or JSON, but this is a binary file`},
	} {
		t.Run(test.want, func(t *testing.T) {
			inFolder(t, map[string]string{"m.yaml": test.text, "router.p4": ""})
			_, err := manifest.Load("m.yaml")
			wantDiagnostics(t, err, "m.yaml:"+test.want)
		})
	}
}

func TestOneRunReportsEveryFault(t *testing.T) {
	inFolder(t, map[string]string{
		"site/p4/a.p4": "\n#include \"gone.p4\"\n",
		"site/m.yaml": `switches:
  - {name: a, tenant: red, program: p4/a.p4, prots: {}}
  - {name: b, entries: gone.json}
---
devices: [
---
tenants: [{quota: {ports: many}}]
`})
	_, err := manifest.Load("site/m.yaml")
	diagnostics, _ := errors.AsType[source.Diagnostics](err)
	var got []string
	for _, diagnostic := range diagnostics {
		got = append(got, fmt.Sprintf("%s:%d", diagnostic.Pos.File, diagnostic.Pos.Line))
	}
	want := []string{"site/m.yaml:2", "site/m.yaml:3", "site/m.yaml:5", "site/m.yaml:7", "site/m.yaml:2", "site/p4/a.p4:2"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("places (-want +got):\n%s\n%v", diff, err)
	}
}

func TestAMissingManifestIsNamed(t *testing.T) {
	inFolder(t, nil)
	_, err := manifest.Load("m.yaml")
	wantDiagnostics(t, err, "m.yaml: cannot read the manifest: no such file or directory")
}

func TestAliasesOfAliasesDoNotMultiply(t *testing.T) {
	text := "x-0: &a0 {name: red}\n"
	for i := range 200 {
		text += fmt.Sprintf("x-%d: &a%[1]d {<<: [*a%[2]d, *a%[2]d, *a%[2]d]}\n", i+1, i)
	}
	inFolder(t, map[string]string{"m.yaml": text + "tenants: [*a200]"})
	wantResources(t, load(t, "m.yaml"), `tenants {name: "red"}`)
}

func TestAnyTextLoadsOrGetsAPosition(t *testing.T) {
	inFolder(t, nil)
	pieces := []string{
		"switches", "links", "ports", "name", "program", "1", "a:1", ":", ": ", "- ", "? ", ",", " ", "  ", "\t", "\n", "\n", "[", "]", "{", "}",
		"&a ", "*a", "&", "*", "<<: ", "!!str ", "!", "---\n", "...\n", "%", "#", "|", ">", "\"", "'", "\\", "~", "é",
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		text := ""
		for range random.IntN(12) {
			text += pieces[random.IntN(len(pieces))]
		}
		if err := os.WriteFile("m.yaml", []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := manifest.Load("m.yaml"); err != nil && !strings.HasPrefix(err.Error(), "m.yaml:") {
			t.Fatalf("%q: %v", text, err)
		}
	}
}

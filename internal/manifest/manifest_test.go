package manifest_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/p4/source"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// inFolder writes files to a new folder, and makes it the working directory.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func load(t *testing.T, path string) *manifest.Manifest {
	t.Helper()
	m, err := manifest.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func wantResources(t *testing.T, m *manifest.Manifest, text string) {
	t.Helper()
	want := &subletv1.Resources{}
	if err := prototext.Unmarshal([]byte(text), want); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, m.Resources, protocmp.Transform()); diff != "" {
		t.Errorf("resources (-want +got):\n%s", diff)
	}
}

// wantDiagnostics compares without the source lines.
func wantDiagnostics(t *testing.T, err error, want ...string) {
	t.Helper()
	diagnostics, ok := errors.AsType[source.Diagnostics](err)
	if !ok {
		t.Fatalf("got %v, want diagnostics", err)
	}
	if diff := cmp.Diff(want, strings.Split(diagnostics.Error(), "\n")); diff != "" {
		t.Errorf("diagnostics (-want +got):\n%s", diff)
	}
}

func TestEveryKeyIsRead(t *testing.T) {
	inFolder(t, map[string]string{
		"r.p4": "// router\n", "e.json": "{}",
		"m.yaml": `
devices:
  - {name: lab, target: soft, interfaces: {10: veth0, 11: veth1}}
  - {name: edge, target: bmv2, address: "127.0.0.1:15000", device_id: 1, cpu_port: 255, plaintext: true}
tenants:
  - name: red
    quota: {switches: 2, ports: 0}
    policy: {deny: [{verbs: [write, packet-out], switches: [router]}, {verbs: [read]}]}
switches:
  - name: router
    tenant: red
    device: lab
    program: r.p4
    include_dirs: [lib]
    defines: [A, B=2]
    ports: {0: 0, 2: 11}
    cpu_port: 510
    device_id: 0
    listen: 0.0.0.0:50051
    allow_from: [192.0.2.0/24]
    entries: e.json
  - {name: firewall, tenant: red, device: lab, device_id: 18446744073709551615}
links:
  - [router:3, firewall:1]
  - [red/router:4, blue/other:0]
`})
	wantResources(t, load(t, "m.yaml"), `
devices {name: "lab" target: "soft" interfaces {key: 10 value: "veth0"} interfaces {key: 11 value: "veth1"}}
devices {name: "edge" target: "bmv2" address: "127.0.0.1:15000" device_id: 1 cpu_port: 255 plaintext: true}
tenants {name: "red" quota {switches: 2 ports: 0}
  policy {deny {verbs: [VERB_WRITE, VERB_PACKET_OUT] switches: "router"} deny {verbs: VERB_READ}}}
switches {name: "router" tenant: "red" device: "lab"
  program {main: "r.p4" files {key: "r.p4" value: "// router\n"} include_dirs: "lib" defines: ["A", "B=2"]}
  ports {key: 0 value: 0} ports {key: 2 value: 11} cpu_port: 510 device_id: 0
  listen: "0.0.0.0:50051" allow_from: "192.0.2.0/24" entries {name: "e.json" content: "{}"}}
switches {name: "firewall" tenant: "red" device: "lab" device_id: 18446744073709551615}
links {a {tenant: "red" switch: "router" port: 3} b {tenant: "red" switch: "firewall" port: 1}}
links {a {tenant: "red" switch: "router" port: 4} b {tenant: "blue" switch: "other" port: 0}}`)
}

func TestFormsOfOneManifestGiveOneResult(t *testing.T) {
	const (
		devices  = "devices:\n  - name: lab\n    target: soft\n"
		first    = "switches:\n  - name: a\n    tenant: red\n    listen: localhost:50\n    ports:\n      1: 10\n"
		second   = "  - {name: b, tenant: red}\n"
		links    = "links:\n  - [a:2, b:1]\n"
		plain    = devices + first + second + links
		compact  = `{"devices":[{"name":"lab","target":"soft"}],"switches":[{"name":"a","tenant":"red","listen":"localhost:50","ports":{"1":10}},{"name":"b","tenant":"red","cpu_port":null}],"links":[["a:2","b:1"]]}`
		anchored = "x-base: &base {tenant: red, name: b}\nx-port: &port 10\n" + devices +
			"switches:\n  - name: a\n    <<: [*base, {tenant: blue, listen: localhost:50}]\n    ports: {1: *port}\n  - *base\n" + links
	)
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, mark).NewEncoder().String(plain)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, text := range map[string]string{
		"plain":                   plain,
		"byte-order mark":         "\uFEFF" + plain,
		"CRLF":                    strings.ReplaceAll(plain, "\n", "\r\n"),
		"UTF-16":                  utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16 with no mark":     utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"trailing space":          strings.ReplaceAll(plain, "\n", " \t\n"),
		"comments":                strings.ReplaceAll(plain, "\n", " # note\n"),
		"JSON":                    compact,
		"JSON with tabs":          strings.NewReplacer("{", "{\n\t", ",", ",\n\t\t").Replace(compact),
		"documents":               links + "---\n" + devices + first + "...\n---\nswitches:\n" + second,
		"empty documents":         "---\n" + devices + "---\n---\n# nothing\n---\n" + first + second + links + "---\n",
		"directive":               "%YAML 1.2\n---\n" + plain,
		"anchors and merge keys":  anchored,
		"capital target":          strings.Replace(plain, "soft", "Soft", 1),
		"quoted numbers":          strings.Replace(plain, "1: 10", `"1": '10'`, 1),
		"spelled numbers":         strings.Replace(plain, "1: 10", "0x1: 010", 1),
		"whole number with point": strings.Replace(plain, "1: 10", "1: 10.0", 1),
		"tags":                    strings.Replace(plain, "name: lab", "name: !!str lab", 1),
		"folded text":             strings.Replace(plain, "name: lab", "name: >\n      lab", 1),
		"empty values":            plain + "tenants:\n",
		"spaces in a link":        strings.Replace(plain, "[a:2, b:1]", "[a: 2, red/b: 1]", 1),
		"link as a block":         strings.Replace(plain, "[a:2, b:1]", "- a:2\n    - b:1", 1),
		"links in braces":         devices + first + second + "---\n{links: [[a:2, b:1]]}",
	} {
		t.Run(name, func(t *testing.T) {
			inFolder(t, map[string]string{"m.yaml": text})
			wantResources(t, load(t, "m.yaml"), `
devices {name: "lab" target: "soft"}
switches {name: "a" tenant: "red" listen: "localhost:50" ports {key: 1 value: 10}}
switches {name: "b" tenant: "red"}
links {a {tenant: "red" switch: "a" port: 2} b {tenant: "red" switch: "b" port: 1}}`)
		})
	}
}

func TestTextStaysAsItWasWritten(t *testing.T) {
	for _, name := range []string{"007", "1.10", "0x1F", "1e3", "1_000", "no", "True", "2024-01-02", ".inf", "localhost:50", "a:1", "1:2", "99999999999999999999999"} {
		inFolder(t, map[string]string{"m.yaml": "tenants:\n  - name: " + name + "\n  - {name: " + name + "}\n"})
		wantResources(t, load(t, "m.yaml"), strings.Repeat(`tenants {name: "`+name+`"}`, 2))
	}
}

func TestProgramsDoNotDependOnTheWorkingDirectory(t *testing.T) {
	const main = "#include \"near.p4\"\n#ifdef FAR\n#include <far.p4>\n#endif\n#include <core.p4>\n"
	inFolder(t, map[string]string{
		"site/m.yaml":     "switches: [{program: ./p4/main.p4, include_dirs: [../lib], defines: [FAR]}]",
		"site/p4/main.p4": main, "site/p4/near.p4": "// near", "site/p4/unused.p4": "", "lib/far.p4": "// far",
		"other/deep/.keep": "",
	})
	absolute, err := filepath.Abs("site/m.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink("../../site", "other/deep/link"); err != nil {
		t.Fatal(err)
	}
	want := &subletv1.Program{
		Main: "p4/main.p4", IncludeDirs: []string{"../lib"}, Defines: []string{"FAR"},
		Files: map[string][]byte{"p4/main.p4": []byte(main), "p4/near.p4": []byte("// near"), "../lib/far.p4": []byte("// far")},
	}
	check := func(path string) {
		if diff := cmp.Diff(want, load(t, path).Resources.GetSwitches()[0].GetProgram(), protocmp.Transform()); diff != "" {
			t.Errorf("%s (-want +got):\n%s", path, diff)
		}
	}
	check("site/m.yaml")
	check(absolute)
	check("other/deep/link/m.yaml")
	t.Chdir("site")
	check("m.yaml")
	t.Chdir("p4")
	check("../m.yaml")
}

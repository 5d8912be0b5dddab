// Package arch holds the declarations that are built into the compiler: the
// core library and the v1model architecture.
package arch

import (
	_ "embed"
	"fmt"
	"path"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

// The names that positions in the built-in files carry. The preprocessor lets
// no other text have a name with their prefix.
const (
	CoreFile    = prefix + "core.p4"
	V1ModelFile = prefix + "v1model.p4"

	prefix = "<built-in>/"
)

// VersionMacro selects the form of v1model.p4. It is the only macro of a
// program that has an effect on a built-in file.
const VersionMacro = "V1MODEL_VERSION"

// LatestVersion is the value of VersionMacro from which v1model.p4 has its later form.
const LatestVersion = 20200408

// DefaultVersion is the value of VersionMacro for a program that does not set it.
const DefaultVersion = 20180101

var (
	//go:embed core.p4
	core string
	//go:embed v1model.p4
	v1model string
)

// File is a built-in file.
type File struct {
	Name string
	Text string
	// signature is a declaration by which another edition of the file is known.
	signature string
}

// IsBuiltin reports whether pos lies in a built-in file.
func IsBuiltin(pos source.Pos) bool { return strings.HasPrefix(pos.File, prefix) }

// V1Model returns the program that is nothing but v1model.p4 in one of its versions.
func V1Model(version uint64) source.Bundle {
	bundle := source.Single("main.p4", []byte("#include <v1model.p4>"))
	bundle.Defines = []string{fmt.Sprintf("%s=%d", VersionMacro, version)}
	return bundle
}

// Lookup returns the built-in file that "#include <name>" means.
func Lookup(name string) (File, bool) {
	switch name {
	case "core.p4":
		return File{Name: CoreFile, Text: core, signature: "extern packet_in"}, true
	case "v1model.p4":
		return File{Name: V1ModelFile, Text: v1model, signature: "package V1Switch"}, true
	default:
		return File{}, false
	}
}

// Replacement returns the built-in file of which a program's own file is a
// copy. Only built-in declarations have a meaning to the switch, so the copy
// must give way.
func Replacement(name string, contents []byte) (File, bool) {
	file, ok := Lookup(path.Base(name))
	if !ok || !strings.Contains(source.Decode(contents), file.signature) {
		return File{}, false
	}
	return file, true
}

// Foreign returns the name of the unsupported architecture to which an
// included file belongs, or "".
func Foreign(name string) string {
	if strings.HasPrefix(name, "tofino/") {
		return "Tofino's P4_14 library"
	}
	switch path.Base(name) {
	case "psa.p4":
		return "the Portable Switch Architecture (PSA)"
	case "pna.p4":
		return "the Portable NIC Architecture (PNA)"
	case "tna.p4", "t2na.p4", "t3na.p4", "tofino.p4", "tofino2.p4", "tofino1arch.p4", "tofino2arch.p4",
		"tofino1_arch.p4", "tofino2_arch.p4":
		return "the Tofino Native Architecture (TNA)"
	case "ebpf_model.p4":
		return "the eBPF architecture"
	case "ubpf_model.p4":
		return "the uBPF architecture"
	case "xdp_model.p4":
		return "the XDP architecture"
	case "sume_switch.p4":
		return "the NetFPGA SimpleSumeSwitch architecture"
	case "xsa.p4":
		return "the Vitis Networking P4 architecture (XSA)"
	case "very_simple_model.p4", "very_simple_switch_model.p4":
		return "the Very Simple Switch architecture (VSS)"
	default:
		return ""
	}
}

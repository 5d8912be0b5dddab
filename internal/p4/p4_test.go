package p4_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/arch"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

const include = "#include <v1model.p4>\n"

const blocks = `struct H {} struct M {}
parser P(packet_in p, out H h, inout M m, inout standard_metadata_t s) { state start { transition accept; } }
control I(inout H h, inout M m, inout standard_metadata_t s) { apply { mark_to_drop(s); } }
control C(inout H h, inout M m) { apply {} }
control D(packet_out p, in H h) { apply {} }
V1Switch(P(), C(), I(), I(), C(), D()) main;`

func single(text string) source.Bundle { return source.Single("main.p4", []byte(text)) }

func TestEveryWayToGetTheArchitectureGivesItsVersion(t *testing.T) {
	core, _ := arch.Lookup("core.p4")
	v1model, _ := arch.Lookup("v1model.p4")
	for _, version := range []int{arch.DefaultVersion, arch.LatestVersion} {
		define := fmt.Sprintf("#define V1MODEL_VERSION %d\n", version)
		copied := single(define + "#include \"lib/v1model.p4\"\n" + blocks)
		copied.Files["lib/v1model.p4"] = []byte(v1model.Text)
		for name, bundle := range map[string]source.Bundle{
			"built in": single(define + include + blocks),
			"copied":   copied,
			"pasted":   single(define + core.Text + v1model.Text + blocks),
		} {
			program, err := p4.Compile(bundle)
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if got := program.IR.Architecture; got.Name != "v1model" || got.Version != version || program.Info == nil {
				t.Errorf("%s: got %v, want version %d", name, got, version)
			}
		}
	}
}

func TestAProgramWithoutASwitchChecksButDoesNotCompile(t *testing.T) {
	for _, text := range []string{"", include, "package Other(); Other() main;", "package V1Switch(); V1Switch() main;"} {
		if program, err := p4.Check(single(text)); program != nil || err != nil {
			t.Errorf("%q: Check gave %v, %v", text, program, err)
		}
		_, err := p4.Compile(single(text))
		if _, ok := errors.AsType[source.Diagnostics](err); !ok || !strings.HasPrefix(err.Error(), "main.p4: the program has no switch to run") {
			t.Errorf("%q: Compile gave %v", text, err)
		}
	}
}

func TestEveryPhaseReportsTheAuthorsLine(t *testing.T) {
	for phase, fault := range map[string]string{
		"preprocess": "#error stop",
		"syntax":     "const bit = 1;",
		"types":      "const bit a = unknown;",
		"v1model":    "extern Own { Own(); } Own() own;",
		"p4info":     `@id("x") register<bit>(1) r;`,
	} {
		_, err := p4.Check(single(include + fault + "\n" + blocks))
		if list, _ := errors.AsType[source.Diagnostics](err); len(list) != 1 || list[0].Pos.File != "main.p4" || list[0].Pos.Line != 2 {
			t.Errorf("%s: got %v", phase, err)
		}
	}
}

func TestALongStringCannotBeMultipliedByALoop(t *testing.T) {
	loop := `for (bit<16> i in 1 .. 1000) { log_msg("` + strings.Repeat("x", 100_000) + `"); }`
	_, err := p4.Compile(single(include + strings.Replace(blocks, "mark_to_drop(s);", loop, 1)))
	if err == nil || !strings.Contains(err.Error(), "past the limit") {
		t.Errorf("got %v", err)
	}
}

func isInternal(err error) bool {
	return strings.Contains(err.Error(), ": internal error in the compiler")
}

func FuzzCheck(f *testing.F) {
	f.Add(include + blocks)
	f.Fuzz(func(t *testing.T, text string) {
		_, err := p4.Check(single(text))
		if _, ok := errors.AsType[source.Diagnostics](err); err != nil && (!ok || isInternal(err)) {
			t.Error(err)
		}
	})
}

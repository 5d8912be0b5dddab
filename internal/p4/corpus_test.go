package p4_test

import (
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

// Programs that fall short, each with its cause. The tests fail if one no longer does.
var (
	refused = map[string]string{
		"v1model/forloop-bmv2": "a loop's bound comes from the packet, so it cannot be unrolled",
	}
	differentInfo = map[string]string{
		"v1model/issue2735-bmv2": "p4c drops a register that is declared through a typedef and whose reads are dead",
	}
)

func load(program corpus.Program, compile func(source.Bundle) (*p4.Program, error)) (*p4.Program, error) {
	bundle, err := p4.Gather(program.Path(".p4"), nil, nil, corpus.ReadFile)
	if err != nil {
		return nil, err
	}
	return compile(bundle)
}

func expectOutcome(t *testing.T, what string, err error, knownCause string) {
	t.Helper()
	if err != nil && knownCause == "" {
		t.Errorf("%s: %v", what, err)
	} else if err == nil && knownCause != "" {
		t.Errorf("%s succeeds, but is listed as failing: %s", what, knownCause)
	}
}

func compareInfo(got, want *p4configv1.P4Info) error {
	if proto.Equal(got, want) {
		return nil
	}
	return fmt.Errorf("the P4Info differs (-want +got):\n%s", cmp.Diff(string(p4info.Text(want)), string(p4info.Text(got))))
}

// referenceInfo reads p4c's P4Info, without fields newer than P4Runtime 1.4.1.
func referenceInfo(t *testing.T, program corpus.Program) *p4configv1.P4Info {
	text, err := os.ReadFile(program.Path(".p4info.txtpb"))
	if err != nil {
		t.Fatal(err)
	}
	info := &p4configv1.P4Info{}
	if err := (prototext.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(text, info); err != nil {
		t.Fatal(err)
	}
	return info
}

func TestCorpusSwitchesHaveTheP4InfoOfP4cAndKeepItWhenPrinted(t *testing.T) {
	for _, program := range corpus.Programs(t, "v1model", "large") {
		t.Run(program.Name, func(t *testing.T) {
			compiled, err := load(program, p4.Compile)
			if expectOutcome(t, "compiling", err, refused[program.Name]); err != nil {
				return
			}
			expectOutcome(t, "comparing with p4c", compareInfo(compiled.Info, referenceInfo(t, program)), differentInfo[program.Name])

			printed := source.Single("printed.p4", printer.Print(compiled.IR))
			again, err := p4.Compile(printed)
			if err != nil {
				t.Fatal(source.Render(err, printed))
			}
			expectOutcome(t, "printing", compareInfo(again.Info, compiled.Info), "")
		})
	}
}

func TestCorpusProgramsWithoutASwitchPassTheCheck(t *testing.T) {
	for _, program := range corpus.Programs(t, "language") {
		if _, err := load(program, p4.Check); err != nil {
			t.Error(err)
		}
	}
}

func TestInvalidCorpusProgramsAreRefusedWithAPosition(t *testing.T) {
	programs, refusals := corpus.Programs(t, "invalid"), 0
	for _, program := range programs {
		_, err := load(program, p4.Check)
		if err == nil {
			continue
		}
		refusals++
		if list, _ := errors.AsType[source.Diagnostics](err); len(list) == 0 || list[0].Pos.Line == 0 || isInternal(err) {
			t.Errorf("%s: %v", program.Name, err)
		}
	}
	t.Logf("%d of %d programs are refused", refusals, len(programs))
	if refusals*100 < len(programs)*95 {
		t.Error("that is fewer than 95%")
	}
}

func BenchmarkCompileLargeCorpusPrograms(b *testing.B) {
	for _, program := range corpus.Programs(b, "large") {
		b.Run(program.Name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := load(program, p4.Compile); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

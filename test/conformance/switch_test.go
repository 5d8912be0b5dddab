package conformance

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
	"github.com/sublet-p4/sublet/internal/stf"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

// softTarget is the software switch, driven through its P4Runtime server.
type softTarget struct {
	t      *testing.T
	device *switchtest.Switch
	config *p4v1.ForwardingPipelineConfig
}

func (s softTarget) Load(ctx context.Context) error {
	return s.device.Client.SetPipeline(ctx, p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, s.config)
}

func (s softTarget) Write(ctx context.Context, updates ...*p4v1.Update) error {
	return s.device.Client.Write(ctx, updates...)
}

func (s softTarget) Exchange(c corpus.Case) (got []corpus.Packet) {
	for _, packet := range s.device.Send(s.t, c.Send.Port, c.Send.Data) {
		got = append(got, corpus.Packet{Port: packet.Port, Data: packet.Data})
	}
	return got
}

// runSwitch tries a v1model program in both its forms. Each is pushed with p4c's
// P4Info, as the controller of a tenant who has that file would.
func (t trial) runSwitch() {
	reference, cases := t.referenceInfo(), t.program.Cases(t)
	device := switchtest.Start(t, softswitch.Config{}, corpus.Ports)
	run := func(figure Figure, deviceConfig []byte, refusal error) error {
		target := softTarget{t.T, device, &p4v1.ForwardingPipelineConfig{P4Info: reference, P4DeviceConfig: deviceConfig}}
		if refusal == nil {
			refusal = target.Load(t.Context())
		}
		if refusal != nil {
			t.record(figure, slices.Repeat([]error{refusal}, len(cases))...)
		} else {
			t.record(figure, RunCases(t.Context(), target, cases, len(reference.GetRegisters()) > 0)...)
		}
		return refusal
	}
	t.record(jsonLoads, run(jsonCases, t.read(".bmv2.json"), nil))

	compiled, text, refusal := t.compile()
	t.compareWithP4c(compiled, refusal, reference)
	refusal = run(sourceCases, text, refusal)
	t.record(accepted, refusal)
	if t.isIn("large") {
		t.record(large, refusal)
	}
	if refusal == nil {
		t.deleteOwnEntries(device, compiled.IR)
	}
}

// compile also returns the program as a device config. That is one file, so a
// program of several goes as it prints.
func (t trial) compile() (compiled *p4.Program, deviceConfig []byte, err error) {
	bundle, err := t.gather()
	if err != nil {
		return nil, nil, err
	}
	if compiled, err = p4.Compile(bundle); err != nil {
		return nil, nil, err
	}
	deviceConfig = printer.Print(compiled.IR)
	t.record(printed, checkPrinted(deviceConfig, compiled.Info))
	t.record(admitted, compose.Admit(compose.Switch{Name: t.program.Name, Program: compiled}))
	if len(bundle.Files) == 1 {
		deviceConfig = bundle.Files[bundle.Main]
	}
	return compiled, deviceConfig, nil
}

func checkPrinted(text []byte, want *p4configv1.P4Info) error {
	bundle := source.Single("printed.p4", text)
	again, err := p4.Compile(bundle)
	if err != nil {
		return errors.New(source.Render(err, bundle))
	}
	return compareInfo(again.Info, want)
}

// compareWithP4c holds the program against p4c's P4Info and p4c's packet test.
func (t trial) compareWithP4c(compiled *p4.Program, refusal error, reference *p4configv1.P4Info) {
	script := t.read(".stf")
	infoFault, scriptFault := refusal, refusal
	if refusal == nil {
		infoFault = compareInfo(compiled.Info, reference)
		if script != nil {
			_, scriptFault = stf.Test(compiled, t.program.Name+".stf", script)
		}
	}
	t.record(sameInfo, infoFault)
	if script != nil {
		t.record(stfFiles, scriptFault)
	}
}

func compareInfo(got, want *p4configv1.P4Info) error {
	if proto.Equal(got, want) {
		return nil
	}
	return fmt.Errorf("the P4Info differs (-want +got):\n%s", cmp.Diff(string(p4info.Text(want)), string(p4info.Text(got))))
}

// read returns one of the program's files, or nil if it has none with that ending.
func (t trial) read(ending string) []byte {
	content, err := os.ReadFile(t.program.Path(ending))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	return content
}

// referenceInfo reads p4c's P4Info, without fields newer than P4Runtime 1.4.1.
func (t trial) referenceInfo() *p4configv1.P4Info {
	info := &p4configv1.P4Info{}
	if err := (prototext.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(t.read(".p4info.txtpb"), info); err != nil {
		t.Fatal(err)
	}
	return info
}

// deleteOwnEntries makes a program's entries changeable, and deletes each as it is
// read. They reach the P4Runtime state and the engine by separate ways, and this
// shows that the two agree.
func (t trial) deleteOwnEntries(device *switchtest.Switch, program *ir.Program) {
	program = ir.Clone(program)
	if err := ir.Validate(program); err != nil {
		t.Fatalf("a clone of the program: %v", err)
	}
	if !unlockEntries(program.Main) {
		return
	}
	device.Load(t, printer.Print(program))
	read := func(filter *p4v1.TableEntry) []*p4v1.Entity {
		entities, err := device.Client.Read(t.Context(), &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: filter}})
		if err != nil {
			t.Fatal(err)
		}
		return entities
	}
	read(&p4v1.TableEntry{IsDefaultAction: true, CounterData: &p4v1.CounterData{}, MeterConfig: &p4v1.MeterConfig{}})
	var deletes []*p4v1.Update
	for _, entity := range read(&p4v1.TableEntry{CounterData: &p4v1.CounterData{}, TimeSinceLastHit: &p4v1.TableEntry_IdleTimeout{}}) {
		deletes = append(deletes, client.Delete(entity))
	}
	if len(deletes) == 0 {
		t.Fatal("the program has entries, but none is read back")
	}
	device.Write(t, deletes...)
}

// unlockEntries reports whether a table that the control plane sees has entries.
func unlockEntries(main *ir.Package) (found bool) {
	for _, block := range main.Args {
		control, ok := block.(*ir.Control)
		if !ok {
			continue
		}
		for _, table := range control.Tables {
			table.ConstEntries = false
			for _, entry := range table.Entries {
				entry.Const = false
				found = found || !table.Annotations.Has("hidden")
			}
		}
	}
	return found
}

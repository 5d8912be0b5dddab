package softswitch_test

import (
	"bytes"
	"os"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

func TestAReadReportsEachBadElement(t *testing.T) {
	b := newBench(t)
	_, err := b.Client.Read(switchtest.Context(t), b.entity(`table_entry {}`), b.entity(`counter_entry { counter_id: $frames index { index: 4 } }`))
	b.wantCode(err, codes.OutOfRange)
}

// A program's entries reach the state and the engine by separate ways. Making
// them changeable and deleting each as it was read shows that the two agree.
func TestEveryProgramsOwnEntriesReadBackAsTheEngineHasThem(t *testing.T) {
	b, checked := emptyBench(t), 0
	for _, file := range corpus.Programs(t, "v1model") {
		info, err := os.ReadFile(file.Path(".p4info.txtpb"))
		b.ok(err)
		if !bytes.Contains(info, []byte("has_initial_entries")) {
			continue
		}
		// Which programs compile is the front end's to test.
		bundle, err := p4.Gather(file.Path(".p4"), nil, nil, os.ReadFile)
		if err != nil {
			continue
		}
		program, err := p4.Compile(bundle)
		if err != nil || !unlockEntries(program.IR.Main) {
			continue
		}
		t.Run(file.Name, func(t *testing.T) {
			b := bench{b.Switch, t}
			b.Load(t, printer.Print(program.IR))
			b.read(`table_entry { is_default_action: true counter_data {} meter_config {} }`)
			var deletes []*p4v1.Update
			for _, entity := range b.read(`table_entry { counter_data {} time_since_last_hit {} }`) {
				deletes = append(deletes, client.Delete(entity))
			}
			b.Write(t, deletes...)
			checked += len(deletes)
		})
	}
	if checked == 0 {
		t.Error("no program has entries")
	}
}

// unlockEntries makes a block's entries changeable, and reports whether it has any.
func unlockEntries(main *ir.Package) (found bool) {
	for _, block := range main.Args {
		control, ok := block.(*ir.Control)
		if !ok {
			continue
		}
		for _, table := range control.Tables {
			table.ConstEntries = false
			for _, entry := range table.Entries {
				entry.Const, found = false, true
			}
		}
	}
	return found
}

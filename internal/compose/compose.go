// Package compose builds one P4 program for a device from the programs of its
// switches, such that each behaves as it would alone and none can touch another.
package compose

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/compose/v1switch"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/printer"
)

// Result is a composed program.
type Result struct {
	IR *ir.Program
	// Source is IR as P4. It needs no file but the architecture's.
	Source  []byte
	P4Info  *p4configv1.P4Info
	Mapping *mapping.Mapping
	Report  Report
}

// Compose returns the program for a device. It changes none of its input, and
// the same input gives the same bytes, in whatever order it lists switches and
// links. An error that is one switch's fault is a *SwitchError: the device may
// compose without that switch.
func Compose(device Device) (*Result, error) {
	device.Switches = slices.SortedStableFunc(slices.Values(device.Switches), func(a, b Switch) int {
		return cmp.Compare(a.Number, b.Number)
	})
	m, err := plan(device)
	if err != nil {
		return nil, err
	}
	result, err := build(device, m)
	if err != nil {
		return nil, blame(device, err)
	}
	return result, nil
}

// Admit returns the *SwitchError that Compose would return for s whatever its
// neighbours, or nil. Links that do not end at s are ignored, and so is s.Number.
func Admit(s Switch, links ...Link) error {
	if _, err := planSwitch(s, links); err != nil {
		return &SwitchError{s.Name, err}
	}
	return nil
}

// build composes the switches of a plan, and completes it as the mapping.
func build(device Device, m *mapping.Mapping) (*Result, error) {
	frame, err := v1switch.NewFrame(m)
	if err != nil {
		return nil, err
	}
	renamings := make([]isolate.Renaming, len(m.Switches))
	for i, s := range device.Switches {
		guest, err := frame.Invite(&m.Switches[i], s.Program.IR)
		if err != nil {
			return nil, err
		}
		renamings[i] = confine(guest, isolate.Space(s.Number))
	}
	result := &Result{IR: frame.Finish(peers(m, device.Links)), Mapping: m}
	if err := ir.Validate(result.IR); err != nil {
		return nil, err
	}
	if result.P4Info, err = p4info.Generate(result.IR); err != nil {
		return nil, err
	}
	l := newLayout(result.P4Info)
	l.frame(m)
	for i, s := range device.Switches {
		l.guest(&m.Switches[i], s.Program, renamings[i])
	}
	result.Source = append(legend(m), printer.Print(result.IR)...)
	result.Report = newReport(device, result.IR)
	return result, l.err
}

// confine is the list of passes that each switch's program goes through. Those of
// the guest are v1model's, and those of package isolate suit any architecture.
func confine(guest *v1switch.Guest, space isolate.Space) isolate.Renaming {
	program := guest.Program

	// These change declarations, so they come before the program can reach the frame's.
	guest.UpgradeExterns()
	guest.RenumberLists()
	renaming := isolate.Rename(program, space, guest.NameDigests())

	// These change code. The first two leave conditionals in parser states, and the
	// first leaves exits.
	guest.ConfineCalls()
	isolate.GuardExpressions(program)
	isolate.SplitStates(program)
	isolate.BoundLoops(program, space)
	isolate.LowerExits(program, space)

	// These give the program its place in the frame.
	guest.Bind()
	guest.PrepareReplay()
	return renaming
}

// blame handles an admitted switch that does not compose, which is a fault of the
// composer. Naming the switch lets its neighbours go on, and the message that comes
// of composing it alone can show nothing of theirs.
func blame(device Device, err error) error {
	for _, s := range device.Switches {
		alone := Device{CPUPort: device.CPUPort, Switches: []Switch{s}, Links: device.Links}
		m, err := plan(alone)
		if err == nil {
			_, err = build(alone, m)
		}
		if err != nil {
			return &SwitchError{s.Name, fmt.Errorf("the composer cannot handle its program: %w", err)}
		}
	}
	return errors.Join(errors.New("the switches compose alone but not together"), err)
}

// legend returns the comment at the top of the source.
func legend(m *mapping.Mapping) []byte {
	var text bytes.Buffer
	text.WriteString("// Composed by Sublet. Names start with the prefix of their switch.\n")
	for _, s := range m.Switches {
		fmt.Fprintf(&text, "//   %s: %+q\n", isolate.Space(s.Number).Prefix(), s.Name)
	}
	return append(text.Bytes(), '\n')
}

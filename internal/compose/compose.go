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

	"github.com/sublet-p4/sublet/internal/compose/explicit"
	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/compose/report"
	"github.com/sublet-p4/sublet/internal/compose/tables"
	"github.com/sublet-p4/sublet/internal/compose/v1switch"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// Result is a composed program.
type Result struct {
	IR *ir.Program
	// Source is IR as P4. It needs no file but the architecture's.
	Source  []byte
	P4Info  *p4configv1.P4Info
	Mapping *mapping.Mapping
	Report  report.Report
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
	shares, refusals := resolveShares(device)
	if len(refusals) > 0 {
		return nil, refusals[0]
	}
	result, err := build(device, m, shares)
	if err != nil {
		return nil, blame(device, err)
	}
	return result, nil
}

// Admit returns the *SwitchError that Compose would return for s whatever its
// neighbours, or nil. Links that do not end at s are ignored, and so is s.Number.
// It builds nothing, so it passes a program that is within the compiler's limits
// alone and beyond them once composed.
func Admit(s Switch, links ...Link) error {
	if _, err := planSwitch(s, links); err != nil {
		return &SwitchError{s.Name, err}
	}
	return nil
}

// assembly is a composed program that is not yet printed.
type assembly struct {
	program   *ir.Program
	renamings []isolate.Renaming
	places    map[string]tables.Place
	found     findings
}

// assemble confines the switches of a plan, joins them, and runs the passes of sharing.
func assemble(device Device, m *mapping.Mapping, shares []*explicit.Share) (*assembly, error) {
	frame, err := v1switch.NewFrame(m)
	if err != nil {
		return nil, err
	}
	renamings := make([]isolate.Renaming, len(m.Switches))
	copies := make([]explicit.Copy, len(m.Switches))
	var sharing []*v1switch.Guest
	for i, s := range device.Switches {
		guest, err := frame.Invite(&m.Switches[i], s.Program.IR)
		if err != nil {
			return nil, err
		}
		renamings[i] = confine(guest, isolate.Space(s.Number))
		copies[i] = explicit.Copy{Space: isolate.Space(s.Number), Program: guest.Program}
		if !s.NoSharing {
			sharing = append(sharing, guest)
		}
	}
	explicit.Record(shares, m)
	explicit.JoinRegisters(shares, copies)
	found := findings{headers: frame.ShareHeaders(sharing)}
	program := frame.Finish(peers(m, device.Links))
	found.before = takeCensus(program)
	found.states = frame.MergeStates(sharing)
	shared, err := tables.Share(frame.Stages, tables.Demands{Apart: apart(device), Common: explicit.CommonTables(shares, copies)})
	if err != nil {
		return nil, err
	}
	found.tables = shared.Findings
	return &assembly{program, renamings, shared.Places, found}, nil
}

// build composes the switches of a plan, and completes it as the mapping.
func build(device Device, m *mapping.Mapping, shares []*explicit.Share) (*Result, error) {
	a, err := assemble(device, m, shares)
	if err != nil {
		return nil, err
	}
	result := &Result{IR: a.program, Mapping: m}
	if err := ir.Validate(result.IR); err != nil {
		return nil, err
	}
	// The device compiles the source, and has limits on its size and its nesting.
	result.Source = append(legend(m), printer.Print(result.IR)...)
	compiled, err := p4.Compile(source.Single("composed.p4", result.Source))
	if err != nil {
		return nil, err
	}
	result.P4Info = compiled.Info
	l := newLayout(result.P4Info, a.places)
	l.frame(m)
	for i, s := range device.Switches {
		l.guest(&m.Switches[i], s.Program, a.renamings[i])
	}
	result.Report = newReport(device, m, result.IR, a.found)
	return result, l.err
}

// apart returns the numbers of the switches that have sharing turned off.
func apart(device Device) map[uint32]bool {
	numbers := map[uint32]bool{}
	for _, s := range device.Switches {
		numbers[s.Number] = s.NoSharing
	}
	return numbers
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
	guest.GuardGrowth()

	// These give the program its place in the frame.
	guest.Bind()
	guest.PrepareReplay()
	return renaming
}

// errCrowded is the refusal of a switch that composes alone. It has no details,
// since those would be about the neighbours too.
var errCrowded = errors.New("it does not fit on the device beside the other switches; declare less memory, fewer headers or less code")

// blame finds the switch to leave out when admitted switches do not compose: one
// that fails alone, or else the largest, so that it cannot push smaller ones out.
func blame(device Device, err error) error {
	largest := 0.0
	for _, s := range device.Switches {
		alone := Device{CPUPort: device.CPUPort, Switches: []Switch{s}, Links: device.Links}
		m, fault := plan(alone)
		if fault != nil {
			return fault
		}
		result, fault := build(alone, m, nil)
		if fault != nil {
			return &SwitchError{s.Name, fmt.Errorf("its program does not compile once composed: %w", fault)}
		}
		if share := v1switch.Share(result.IR, len(result.Source)); share >= largest {
			largest, err = share, &SwitchError{s.Name, errCrowded}
		}
	}
	return err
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

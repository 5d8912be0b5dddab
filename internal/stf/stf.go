// Package stf runs packet tests in STF, the format of p4c's tests and of
// p4testgen. Parse turns a file's commands into P4Runtime updates, reads and
// packets, and Run plays these on any Switch.
package stf

import (
	"errors"
	"fmt"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/softswitch"
)

// Switch is the switch under test. It speaks in the IDs of the schema that the
// script was parsed for, and in the ports that the script names.
type Switch interface {
	// Write applies one update of a P4Runtime Write.
	Write(update *p4v1.Update) error
	// Read answers one element of a P4Runtime Read.
	Read(filter *p4v1.Entity) ([]*p4v1.Entity, error)
	// Send returns once the packet and all its copies have left or are dropped.
	Send(packet softswitch.Packet) (softswitch.Outcome, error)
}

// Script is a parsed file. It can be run many times.
type Script struct {
	// file holds the file alone, for showing its lines.
	file     source.Bundle
	commands []command
	warnings source.Diagnostics
}

// command is what one line does. A line that does nothing has none.
type command struct {
	pos      source.Pos
	updates  []*p4v1.Update
	probe    *probe
	send     *softswitch.Packet
	expect   *pattern
	noPacket bool
}

// Options are the settings of a run.
type Options struct {
	// Program holds the program's files, whose lines a packet's path then shows.
	Program source.Bundle
	// NamedPortsOnly makes a packet on a port that no line names a warning, where
	// it would be a failure. p4c does not watch such a port.
	NamedPortsOnly bool
	// With makes Test run the program composed beside these, on other physical ports.
	With []Neighbour
}

// Summary tells what a run did.
type Summary struct {
	// Sent counts the packet lines, Received the expect lines that were met, and
	// Checks the other conditions that held.
	Sent, Received, Checks int
	// Readings are the answers to the commands that only read.
	Readings source.Diagnostics
	// Warnings are about lines that may not mean what their author thinks.
	Warnings source.Diagnostics
}

// String returns the counts.
func (s Summary) String() string {
	text := fmt.Sprintf("%s sent, %d received as expected", plural(s.Sent, "packet"), s.Received)
	if s.Checks > 0 {
		text += ", " + plural(s.Checks, "other check")
	}
	return text
}

// Test runs the STF file that has this name and content on a switch of its own.
// Its error is ready to print.
func Test(program *p4.Program, name string, content []byte) (Summary, error) {
	return Options{}.Test(program, name, content)
}

// Test is the function Test with these options.
func (o Options) Test(program *p4.Program, name string, content []byte) (Summary, error) {
	device, err := softswitch.NewOffline(program)
	if err != nil {
		return Summary{}, err
	}
	script, err := Parse(name, content, device.Schema())
	if err != nil {
		return Summary{}, errors.New(source.Render(err, source.Single(name, content)))
	}
	if len(o.With) == 0 {
		return script.Run(device, o)
	}
	shared, err := o.composed(program, script)
	if err != nil {
		return Summary{}, err
	}
	return script.Run(shared, o)
}

package stf

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"

	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/offline"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// pattern is what an expect line asks for.
type pattern struct {
	port uint32
	// digits are lower-case hexadecimal digits, and "*" for any. They are the
	// start of the packet, or all of it if whole.
	digits string
	whole  bool
}

func (p *pattern) matches(data []byte) bool {
	digits := hex.EncodeToString(data)
	return p.firstDifference(digits) < 0
}

// differs reports whether a packet's digit at a position is wrong, missing or too many.
func (p *pattern) differs(digits string, i int) bool {
	if i >= len(p.digits) {
		return p.whole && i < len(digits)
	}
	return i >= len(digits) || p.digits[i] != '*' && p.digits[i] != digits[i]
}

// firstDifference returns a digit's position, or -1.
func (p *pattern) firstDifference(digits string) int {
	for i := range len(p.digits) + 1 {
		if p.differs(digits, i) {
			return i
		}
	}
	return -1
}

// trial is a packet line that has been run.
type trial struct {
	pos    source.Pos
	path   []engine.Step
	remark string
	// last is the no_packet line that follows it, or nil.
	last *source.Pos
}

// departure is a packet that left the switch.
type departure struct {
	softswitch.Packet
	cause *trial
}

type run struct {
	Options
	script  *Script
	summary Summary
	trials  []*trial
	// expected and left are in order, by port. named holds the ports of all lines.
	expected map[uint32][]command
	left     map[uint32][]departure
	named    map[uint32]bool
	// expectsLead says that the file writes each expect above its packet.
	expectsLead bool
	failures    []failure
}

// Run plays the script on a switch whose program was just loaded. As in p4c, the
// packets that leave a port must be those of its expect lines, in their order,
// wherever these stand. The error is ready to print.
func (s *Script) Run(device Switch, options Options) (Summary, error) {
	r := s.newRun(options)
	for _, c := range s.commands {
		if err := r.play(device, c); err != nil {
			// What follows would fail for this reason alone.
			r.fail(failure{pos: c.pos, message: "the switch refuses this: " + message(err)})
			return r.summary, r.report()
		}
	}
	ports := slices.AppendSeq(slices.Collect(maps.Keys(r.left)), maps.Keys(r.expected))
	slices.Sort(ports)
	for _, port := range slices.Compact(ports) {
		r.compare(r.expected[port], r.left[port])
	}
	for _, t := range r.trials {
		if t.last != nil && !slices.ContainsFunc(r.failures, func(f failure) bool { return f.pos == *t.last }) {
			r.summary.Checks++
		}
	}
	return r.summary, r.report()
}

func (s *Script) newRun(options Options) *run {
	return &run{
		Options: options, script: s, summary: Summary{Warnings: slices.Clone(s.warnings)},
		expected: map[uint32][]command{}, left: map[uint32][]departure{}, named: map[uint32]bool{},
	}
}

func message(err error) string { return status.Convert(err).Message() }

func (r *run) fail(f failure) { r.failures = append(r.failures, f) }

func (r *run) play(device Switch, c command) error {
	switch {
	case c.send != nil:
		outcome, err := device.Send(*c.send)
		t := &trial{pos: c.pos, path: outcome.Path, remark: outcome.Remark}
		r.trials, r.named[c.send.Port] = append(r.trials, t), true
		r.summary.Sent++
		for _, packet := range outcome.Packets {
			r.left[packet.Port] = append(r.left[packet.Port], departure{packet, t})
		}
		if errors.Is(err, offline.ErrCrossed) {
			r.fail(failure{pos: c.pos, message: err.Error(), cause: t})
			return nil
		}
		return err
	case c.expect != nil:
		r.expected[c.expect.port], r.named[c.expect.port] = append(r.expected[c.expect.port], c), true
		r.expectsLead = r.expectsLead || len(r.trials) == 0
	case c.noPacket:
		r.trials[len(r.trials)-1].last = &c.pos
	case c.probe != nil:
		return r.probe(device, c.pos, c.probe)
	}
	for _, update := range c.updates {
		if err := device.Write(update); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) probe(device Switch, pos source.Pos, p *probe) error {
	answers, err := device.Read(p.filter)
	if err != nil {
		return err
	}
	if len(answers) != 1 {
		return fmt.Errorf("%s has no such entry", p.subject)
	}
	switch reading := p.subject + " has " + p.describe(answers[0]); {
	case p.holds == nil:
		r.summary.Readings.Add(pos, "%s", reading)
	case p.holds(answers[0]):
		r.summary.Checks++
	default:
		r.fail(failure{pos: pos, message: fmt.Sprintf("expected %s, but %s", p.wanted, reading)})
	}
	return nil
}

// lookAhead bounds the search for the packet or line at which a port's two lists agree again.
const lookAhead = 64

// compare pairs a port's expect lines with its packets. Where the counts differ it
// finds what is missing or too many, so that one lost packet is one failure.
func (r *run) compare(expected []command, left []departure) {
	for len(expected) > 0 && len(left) > 0 {
		want, got, surplus := expected[0], left[0], len(left)-len(expected)
		switch {
		case want.expect.matches(got.Data):
			r.summary.Received++
			r.checkSilence(got, want.pos)
			expected, left = expected[1:], left[1:]
		case surplus > 0 && slices.ContainsFunc(left[1:1+min(surplus, lookAhead)], func(d departure) bool { return want.expect.matches(d.Data) }):
			r.unexpected(got)
			left = left[1:]
		case surplus < 0 && slices.ContainsFunc(expected[1:1+min(-surplus, lookAhead)], func(c command) bool { return c.expect.matches(got.Data) }):
			r.missing(want)
			expected = expected[1:]
		default:
			r.fail(failure{pos: want.pos, message: difference(want.expect, got.Data), want: want.expect, got: &got.Packet, cause: got.cause})
			expected, left = expected[1:], left[1:]
		}
	}
	for _, want := range expected {
		r.missing(want)
	}
	for _, got := range left {
		r.unexpected(got)
	}
}

// checkSilence fails the no_packet line of a packet's cause, unless the line
// that expects the packet stands above it.
func (r *run) checkSilence(got departure, expected source.Pos) {
	if last := got.cause.last; last != nil && last.Line < expected.Line {
		r.unexpected(got)
	}
}

func (r *run) unexpected(got departure) {
	f := failure{pos: got.cause.pos, got: &got.Packet, cause: got.cause}
	switch {
	case got.cause.last != nil:
		f.pos, f.message = *got.cause.last, fmt.Sprintf("expected no packet, but one left port %d", got.Port)
	case !r.NamedPortsOnly || r.named[got.Port]:
		f.message = fmt.Sprintf("a packet left port %d, and no line expects it", got.Port)
	default:
		r.summary.Warnings.Add(f.pos, "warning: a packet left port %d, which no line names", got.Port)
		return
	}
	r.fail(f)
}

func (r *run) missing(want command) {
	f := failure{pos: want.pos, message: fmt.Sprintf("expected a packet on port %d, but none came", want.expect.port), want: want.expect}
	next, _ := slices.BinarySearchFunc(r.trials, want.pos.Line, func(t *trial, line int32) int { return cmp.Compare(t.pos.Line, line) })
	if len(r.trials) > 0 && r.expectsLead {
		f.cause = r.trials[min(next, len(r.trials)-1)]
	} else if next > 0 {
		f.cause = r.trials[next-1]
	}
	r.fail(f)
}

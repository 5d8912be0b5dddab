package stf

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

const (
	// rowDigits is the width of a row of bytes, and maxRows how many are shown.
	rowDigits = 32
	maxRows   = 8
	// maxSteps is how many steps of a path are shown: half of them from each end.
	maxSteps = 80
)

// failure is a line that does not hold. Its pointers may be nil.
type failure struct {
	pos     source.Pos
	message string
	want    *pattern
	got     *softswitch.Packet
	cause   *trial
}

// plural returns a count with its noun, such as "1 packet" or "2 packets".
func plural[N int | int64](count N, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprint(count, " ", noun)
}

// difference says how a packet fails a pattern.
func difference(want *pattern, data []byte) string {
	digits := hex.EncodeToString(data)
	first := want.firstDifference(digits)
	if first < min(len(digits), len(want.digits)) {
		return fmt.Sprintf("the packet on port %d differs at byte %d", want.port, first/2)
	}
	bound := "at least "
	if want.whole {
		bound = ""
	}
	return fmt.Sprintf("the packet on port %d has %s, but should have %s%g", want.port, plural(len(data), "byte"), bound, float64(len(want.digits))/2)
}

// report returns the failures in the order of their lines, or nil.
func (r *run) report() error {
	if len(r.failures) == 0 {
		return nil
	}
	slices.SortStableFunc(r.failures, func(a, b failure) int { return cmp.Compare(a.pos.Line, b.pos.Line) })
	var out strings.Builder
	for _, f := range r.failures[:min(len(r.failures), maxFaults)] {
		f.pos.Column = 0
		fmt.Fprintln(&out, source.Render(source.Diagnostic{Pos: f.pos, Message: f.message}, r.script.file))
		f.writeBytes(&out)
		if f.cause != nil {
			r.writePath(&out, f.cause)
		}
		fmt.Fprintln(&out)
	}
	fmt.Fprintf(&out, "FAIL %s: %s", r.script.file.Main, plural(len(r.failures), "failure"))
	if len(r.failures) > maxFaults {
		fmt.Fprintf(&out, ", of which the first %d are shown", maxFaults)
	}
	return errors.New(out.String())
}

// writeBytes shows what was expected and what came, from near the first
// difference, with a mark under each digit that differs.
func (f failure) writeBytes(out *strings.Builder) {
	var wanted, got, marks string
	if f.want != nil {
		wanted = f.want.digits
	}
	if f.got != nil {
		got = hex.EncodeToString(f.got.Data)
	}
	length, start := max(len(wanted), len(got)), 0
	if f.want != nil && f.got != nil {
		marked := []byte(strings.Repeat(" ", length))
		for i := range marked {
			if f.want.differs(got, i) {
				marked[i] = '^'
			}
		}
		marks, start = string(marked), max(0, f.want.firstDifference(got)/rowDigits-maxRows/2)*rowDigits
	}
	end := min(length, start+maxRows*rowDigits)
	for ; start < end; start += rowDigits {
		offset := fmt.Sprint(start / 2)
		for _, side := range [][2]string{{"expected", wanted}, {"received", got}, {"", marks}} {
			if text := row(side[1], start); text != "" {
				fmt.Fprintf(out, "%5s  %-8s  %s\n", offset, side[0], text)
				offset = ""
			}
		}
	}
	if end < length {
		fmt.Fprintf(out, "       and %s more\n", plural((length-end+1)/2, "byte"))
	}
}

// row returns a row's digits in pairs.
func row(digits string, start int) string {
	var pairs []string
	for i := start; i < min(len(digits), start+rowDigits); i += 2 {
		pairs = append(pairs, digits[i:min(i+2, len(digits))])
	}
	return strings.TrimRight(strings.Join(pairs, " "), " ")
}

func (r *run) writePath(out *strings.Builder, t *trial) {
	if len(t.path) == 0 {
		return
	}
	var table strings.Builder
	columns, files := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0), map[string][]string{}
	for i, step := range t.path {
		if i >= maxSteps/2 && i < len(t.path)-maxSteps/2 {
			if i == maxSteps/2 {
				fmt.Fprintf(columns, "    (%s more)\t\t\n", plural(len(t.path)-maxSteps, "step"))
			}
			continue
		}
		pos, place, text := step.Pos, "", ""
		if pos.Line > 0 {
			if files[pos.File] == nil {
				files[pos.File] = strings.Split(source.Decode(r.Program.Files[pos.File]), "\n")
			}
			if lines := files[pos.File]; int(pos.Line) <= len(lines) {
				text = strings.Join(strings.FieldsFunc(lines[pos.Line-1], func(char rune) bool { return char == ' ' || !unicode.IsGraphic(char) }), " ")
			}
			place = fmt.Sprintf("%s:%d", pos.File, pos.Line)
		}
		fmt.Fprintf(columns, "    %s\t%s\t%.60s\n", describe(step), place, text)
	}
	_ = columns.Flush() // A strings.Builder takes all.
	fmt.Fprintf(out, "  the path of the packet of line %d:\n", t.pos.Line)
	for line := range strings.Lines(table.String()) {
		fmt.Fprintln(out, strings.TrimRight(line, " \n"))
	}
	if t.remark != "" {
		fmt.Fprintf(out, "  %s\n", t.remark)
	}
}

func describe(step engine.Step) string {
	if step.Kind != engine.StepDrop {
		return step.String()
	}
	return "dropped: " + cmp.Or(map[engine.DropReason]string{
		engine.DropIngress:   "egress_spec is 511 after ingress",
		engine.DropEgress:    "egress_spec is 511 after egress",
		engine.DropNoGroup:   "the multicast group is missing or empty",
		engine.DropNoSession: "a clone, whose session is missing or empty",
		engine.DropPriority:  "no queue has the packet's priority",
		engine.DropAssertion: "an assert or assume failed",
		engine.DropPassLimit: fmt.Sprintf("more than %d passes through ingress", engine.MaxPasses),
		engine.DropCopyLimit: "too many copies",
	}[step.Reason], step.Reason.String())
}

package manifest

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

// scalar reads one value of a field's type. The subject is what messages call it.
func (d *decoder) scalar(n *node, field protoreflect.FieldDescriptor, subject string) (protoreflect.Value, bool) {
	switch field.Kind() {
	case protoreflect.Uint32Kind:
		number, ok := d.number(n, subject, math.MaxUint32)
		return protoreflect.ValueOfUint32(uint32(number)), ok
	case protoreflect.Uint64Kind:
		number, ok := d.number(n, subject, math.MaxUint64)
		return protoreflect.ValueOfUint64(number), ok
	case protoreflect.BoolKind:
		truth, ok := d.boolean(n, subject)
		return protoreflect.ValueOfBool(truth), ok
	case protoreflect.EnumKind:
		number, ok := d.enum(n, field.Enum(), subject)
		return protoreflect.ValueOfEnum(number), ok
	case protoreflect.StringKind:
		text, ok := d.text(n, subject)
		return protoreflect.ValueOfString(text), ok
	default:
		d.diagnostics.Add(n.pos, "%s cannot be set in a manifest", subject)
		return protoreflect.Value{}, false
	}
}

func (d *decoder) text(n *node, subject string) (string, bool) {
	return strings.TrimSpace(n.text), d.expect(n, scalar, subject, "text")
}

// number follows YAML 1.2, where 010 is ten. It also takes a number in quotes,
// because JSON has no other way to write a key or a 64-bit value.
func (d *decoder) number(n *node, subject string, limit uint64) (uint64, bool) {
	if !d.expect(n, scalar, subject, "a whole number") {
		return 0, false
	}
	text := strings.TrimSpace(n.text)
	digits, negative := strings.CutPrefix(strings.TrimPrefix(text, "+"), "-")
	// Programs that write JSON may give 10 as 10.0.
	digits = strings.TrimSuffix(digits, ".0")
	base := 10
	if lower := strings.ToLower(digits); strings.HasPrefix(lower, "0x") || strings.HasPrefix(lower, "0o") {
		base = 0
	}
	number, err := strconv.ParseUint(digits, base, 64)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		d.diagnostics.Add(n.pos, "%s must be a whole number, but is %s", subject, n)
	case err != nil, number > limit, negative && number != 0:
		d.diagnostics.Add(n.pos, "%s must be from 0 to %d, but is %s", subject, limit, text)
	default:
		return number, true
	}
	return 0, false
}

func (d *decoder) boolean(n *node, subject string) (truth, ok bool) {
	switch strings.ToLower(strings.TrimSpace(n.text)) {
	case "true", "yes", "on":
		return true, true
	case "false", "no", "off":
		return false, true
	}
	d.mismatch(n, subject, "true or false")
	return false, false
}

// enum reads VERB_PACKET_OUT as "packet-out". The zero value has no spelling.
func (d *decoder) enum(n *node, enum protoreflect.EnumDescriptor, subject string) (protoreflect.EnumNumber, bool) {
	text, ok := d.text(n, subject)
	if !ok {
		return 0, false
	}
	spell := func(name string) string { return strings.ReplaceAll(strings.ToLower(name), "_", "-") }
	values := enum.Values()
	prefix := strings.TrimSuffix(string(values.Get(0).Name()), "UNSPECIFIED")
	var names []string
	for i := 1; i < values.Len(); i++ {
		name := spell(strings.TrimPrefix(string(values.Get(i).Name()), prefix))
		if name == spell(text) {
			return values.Get(i).Number(), true
		}
		names = append(names, name)
	}
	noun := strings.ToLower(string(enum.Name()))
	d.diagnostics.Add(n.pos, "unknown %s %q%s", noun, text, choices(text, noun+"s", names))
	return 0, false
}

// choices ends a message about an unknown name with the likely one, or with all.
func choices(name, plural string, known []string) string {
	if hint := source.DidYouMean(name, known); hint != "" {
		return hint
	}
	return "; the " + plural + " are " + strings.Join(known, ", ")
}

// expect reports a node of another kind than the wanted one.
func (d *decoder) expect(n *node, want kind, subject, wanted string) bool {
	if n.kind != want {
		d.mismatch(n, subject, wanted)
	}
	return n.kind == want
}

func (d *decoder) mismatch(n *node, subject, wanted string) {
	if n.kind != broken {
		d.diagnostics.Add(n.pos, "%s must be %s, but is %s", subject, wanted, n)
	}
}

package p4rt

import (
	"reflect"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

// Conforms checks that a pushed P4Info describes the program whose own P4Info is
// generated. Objects are paired by name, so IDs are free. The pushed one may
// leave objects out and state smaller sizes; fields must agree in name, order,
// width and kind.
func Conforms(pushed, generated *p4configv1.P4Info) error {
	claimed, err := NewSchema(pushed, nil)
	if err != nil {
		return err
	}
	actual, err := NewSchema(generated, nil)
	if err != nil {
		return err
	}
	c := &comparison{claimed: claimed, actual: actual}
	pairs(c, claimed.Actions, actual.Actions, func(a, b *Action) { c.fields(a.Fields, b.Fields) })
	pairs(c, claimed.Tables, actual.Tables, c.table)
	pairs(c, claimed.Profiles, actual.Profiles, func(a, b *Profile) {
		c.agree("selector", a.GetWithSelector() == b.GetWithSelector())
		c.size(a.GetSize(), b.GetSize())
	})
	pairs(c, claimed.Counters, actual.Counters, func(a, b *p4configv1.Counter) { c.size(a.GetSize(), b.GetSize()) })
	pairs(c, claimed.Meters, actual.Meters, func(a, b *p4configv1.Meter) {
		c.agree("type", a.GetSpec().GetType() == b.GetSpec().GetType() && a.GetSpec().GetUnit() == b.GetSpec().GetUnit())
		c.size(a.GetSize(), b.GetSize())
	})
	pairs(c, claimed.Registers, actual.Registers, func(a, b *p4configv1.Register) {
		c.types(a.GetTypeSpec(), b.GetTypeSpec())
		c.size(int64(a.GetSize()), int64(b.GetSize()))
	})
	pairs(c, claimed.Digests, actual.Digests, func(a, b *p4configv1.Digest) { c.types(a.GetTypeSpec(), b.GetTypeSpec()) })
	pairs(c, claimed.ValueSets, actual.ValueSets, func(a, b *ValueSet) {
		c.fields(a.Fields, b.Fields)
		c.size(int64(a.GetSize()), int64(b.GetSize()))
	})
	c.header(claimed.PacketIn, actual.PacketIn)
	c.header(claimed.PacketOut, actual.PacketOut)
	return c.first
}

type comparison struct {
	problems
	claimed, actual *Schema
	// kind and name say which object is being compared.
	kind, name string
}

// pairs calls compare for each claimed object and the actual one of its name.
func pairs[T Object](c *comparison, claimed, actual Index[T], compare func(a, b T)) {
	for _, a := range claimed.All() {
		c.kind, c.name = claimed.kind, nameOf(a)
		b, ok := actual.byName[c.name]
		if !ok {
			c.add("the program has no %s %q%s", c.kind, c.name, source.DidYouMean(c.name, each(actual.All(), nameOf)))
			return
		}
		compare(a, b)
	}
}

func (c *comparison) agree(what string, ok bool) {
	if !ok {
		c.add("%s %q differs from the program's in its %s", c.kind, c.name, what)
	}
}

func (c *comparison) size(claimed, actual int64) {
	if claimed < 0 || claimed > actual {
		c.add("%s %q has size %d, and the program's has %d", c.kind, c.name, claimed, actual)
	}
}

func (c *comparison) fields(claimed, actual []Field) {
	c.agree("number of fields", len(claimed) == len(actual))
	for i, a := range claimed[:min(len(claimed), len(actual))] {
		a.ID = actual[i].ID
		c.agree("field "+actual[i].Name, a == actual[i])
	}
}

func (c *comparison) types(claimed, actual *p4configv1.P4DataTypeSpec) {
	a, claimedErr := c.claimed.Codec(claimed)
	b, actualErr := c.actual.Codec(actual)
	c.agree("type", (claimedErr == nil) == (actualErr == nil) && reflect.DeepEqual(a, b))
}

func (c *comparison) table(a, b *Table) {
	c.fields(a.Fields, b.Fields)
	c.size(a.Capacity(), b.Capacity())
	for _, ref := range a.GetActionRefs() {
		name := nameOf(c.claimed.Actions.ByID(ref.GetId()))
		c.agree("action "+name, slices.ContainsFunc(b.GetActionRefs(), func(own *p4configv1.ActionRef) bool {
			return nameOf(c.actual.Actions.ByID(own.GetId())) == name && own.GetScope() == ref.GetScope()
		}))
	}
	c.agree("action profile", (a.Profile == nil) == (b.Profile == nil) && (a.Profile == nil || nameOf(a.Profile) == nameOf(b.Profile)))
	c.agree("direct counter", a.Counter == nil || b.Counter != nil)
	c.agree("direct meter", a.Meter == nil || b.Meter != nil && a.Meter.GetSpec().GetType() == b.Meter.GetSpec().GetType())
	c.agree("idle timeouts", !a.Ages() || b.Ages())
	c.agree("const entries", a.GetIsConstTable() || !b.GetIsConstTable())
	c.agree("const default action", a.hasConstDefault() || !b.hasConstDefault())
}

func (c *comparison) header(claimed, actual *Header) {
	if claimed == nil {
		return
	}
	c.kind, c.name = "controller header", nameOf(claimed)
	if actual == nil {
		c.add("the program has no %s %q", c.kind, c.name)
		return
	}
	c.fields(claimed.Fields, actual.Fields)
}

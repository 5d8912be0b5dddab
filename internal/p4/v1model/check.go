package v1model

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// checker collects what a v1model switch cannot run.
type checker struct {
	source.Diagnostics
	sizes sizer
	// attached holds the objects that a table's property names.
	attached map[*ir.Instance]bool
}

func check(s *Switch) source.Diagnostics {
	c := &checker{sizes: sizer{}, attached: map[*ir.Instance]bool{}}
	// The later checks walk types, so they need types of a bounded size.
	if c.packetState(s); len(c.Diagnostics) > 0 {
		return c.Diagnostics
	}
	if _, excess := c.sizes.handled(s); excess != nil {
		c.Add(excess.Position(), "with this statement, the headers, structs and stacks that are used whole come to more than the limit of %d MiB; "+
			"use fewer or smaller ones", MaxHandled>>20)
		return c.Diagnostics
	}
	c.standardMetadata(s)
	for _, instance := range s.Instances() {
		c.instance(instance)
	}
	if len(c.Diagnostics) == 0 {
		c.memory(s)
	}
	for _, control := range s.Controls() {
		for _, table := range control.Tables {
			c.table(table)
		}
	}
	for i, name := range []string{inParser, inVerify, inIngress, inEgress, inCompute, inDeparse} {
		ir.WalkBlock(s.Blocks()[i], func(statement ir.Stmt) bool {
			c.statement(statement, name)
			return true
		})
	}
	problems := withoutRepeats(c.Diagnostics)
	return problems[:min(len(problems), maxErrors)]
}

// maxErrors keeps a report short, and quick to render.
const maxErrors = 25

// withoutRepeats keeps one diagnostic for code that was inlined several times.
func withoutRepeats(problems source.Diagnostics) source.Diagnostics {
	seen := map[source.Diagnostic]bool{}
	return slices.DeleteFunc(problems, func(d source.Diagnostic) bool {
		repeat := seen[d]
		seen[d] = true
		return repeat
	})
}

func (c *checker) packetState(s *Switch) {
	roles := s.Parser.Roles
	variables := []*ir.Var{roles.Headers, roles.Metadata, roles.Standard}
	for _, block := range s.Blocks() {
		variables = append(variables, ir.ScopeOf(block).Locals...)
	}
	var total int64
	for _, v := range variables {
		if total += c.sizes.of(v.Type); total > MaxPacketState {
			c.Add(v.Pos, "with %q, the headers, metadata and variables take more than the limit of %d MiB; declare fewer or smaller ones",
				v.Name, MaxPacketState>>20)
			return
		}
	}
}

func (c *checker) memory(s *Switch) {
	var total int64
	for _, instance := range s.Instances() {
		if total += c.sizes.instance(instance); total > MaxMemory {
			c.Add(instance.Pos, "with %q, the registers, counters and meters take more than the limit of %d MiB; give them fewer elements",
				instance.Name, MaxMemory>>20)
			return
		}
	}
}

// standardMetadata matters to a program that brings its own declaration of the architecture.
func (c *checker) standardMetadata(s *Switch) {
	for _, name := range []string{"ingress_port", "egress_spec", "egress_port", "instance_type", "packet_length"} {
		if field := s.Standard.Field(name); field == nil || !isNumber(field.Type) {
			c.Add(s.Standard.Pos, "the standard metadata has no number %q; include <v1model.p4> for its declaration", name)
		}
	}
	for _, control := range s.Controls() {
		for _, role := range []role{headers, metadata, standard} {
			if param := *role(&control.Roles); param != nil && !ir.Identical(param.Type, (*role(&s.Parser.Roles)).Type) {
				c.Add(param.Pos, "parameter %q must have the type that it has in the parser", param.Name)
			}
		}
	}
}

func (c *checker) statement(statement ir.Stmt, block string) {
	switch s := statement.(type) {
	case *ir.Call:
		c.call(s, block)
	case *ir.Extract:
		c.wholeBytes(s.Pos, s.Header.Type())
	case *ir.Emit:
		c.wholeBytes(s.Pos, s.X.Type())
	}
}

func (c *checker) wholeBytes(pos source.Pos, t ir.Type) {
	holdsOnly(t, func(t ir.Type) bool {
		if !ir.IsRecord(t, ir.Header) {
			return true
		}
		header, width := t.(*ir.Record), 0
		for _, field := range header.Fields {
			if _, varbit := field.Type.(ir.Varbit); !varbit {
				width += ir.Width(field.Type)
			}
		}
		if width%8 != 0 {
			c.Add(pos, "header %s has %d bits, and v1model reads and writes whole bytes; add %d bits of padding", header.Name, width, 8-width%8)
		}
		return true
	})
}

var matchKinds = []string{"exact", "lpm", "ternary", "range", "optional", "selector"}

// HasPriorities reports whether a table's entries are ordered by priority, and
// not by the length of a prefix.
func HasPriorities(table *ir.Table) bool {
	return slices.ContainsFunc(table.Keys, func(key *ir.Key) bool {
		return key.MatchKind == "ternary" || key.MatchKind == "range" || key.MatchKind == "optional"
	})
}

func (c *checker) table(table *ir.Table) {
	prefixes := 0
	for _, key := range table.Keys {
		switch {
		case !slices.Contains(matchKinds, key.MatchKind):
			c.Add(key.Pos, "a v1model switch has no match kind %q%s", key.MatchKind, source.DidYouMean(key.MatchKind, matchKinds))
		case !isNumber(key.Expr.Type()):
			c.Add(key.Pos, "a key of table %q must be a value of fixed width", table.Name)
		case key.MatchKind == "lpm":
			if prefixes++; prefixes == 2 && !HasPriorities(table) {
				c.Add(key.Pos, "table %q has two lpm keys, so no prefix is the longest; make one of them ternary", table.Name)
			}
		}
	}
	for _, listed := range table.Actions {
		for _, param := range listed.Action.Params {
			if !isNumber(param.Type) {
				c.Add(param.Pos, "parameter %q of action %q comes from a table, so it must be a value of fixed width", param.Name, listed.Action.Name)
			}
		}
	}
	for _, property := range table.Properties {
		c.property(table, property)
	}
}

// property ignores an unknown property, as p4c does.
func (c *checker) property(table *ir.Table, property ir.Property) {
	var want string
	object, ok := property.Value.(*ir.InstanceRef)
	switch property.Name {
	case "implementation":
		want = "an action_profile or an action_selector"
		ok = ok && (object.Instance.Type.Name == "action_profile" || object.Instance.Type.Name == "action_selector")
	case "counters":
		want, ok = "a direct_counter", ok && object.Instance.Type.Name == "direct_counter"
	case "meters":
		want, ok = "a direct_meter", ok && object.Instance.Type.Name == "direct_meter"
	case "support_timeout":
		want, ok = "true or false", ir.IsConstant(property.Value) && property.Value.Type() == ir.Bool
	default:
		return
	}
	if !ok {
		c.Add(property.Pos, "property %q of table %q must be %s", property.Name, table.Name, want)
	} else if object != nil {
		c.attached[object.Instance] = true
	}
}

package property

import (
	"fmt"
	"slices"
	"strings"
)

// stage is a control with tables.
type stage string

const (
	ingress stage = "ingress"
	egress  stage = "egress"
)

// control is the text of a stage.
type control struct{ Declarations, Body string }

// action is a declared action, with the widths of its parameters.
type action struct {
	name   string
	widths []int
}

// call returns a call with constant arguments.
func (a action) call(d dice) string {
	var args []string
	for _, width := range a.widths {
		args = append(args, fmt.Sprint(d.value(width)))
	}
	return fmt.Sprintf("%s(%s)", a.name, strings.Join(args, ", "))
}

// table is a declared table.
type table struct {
	name    string
	actions []action
}

// controlAuthor writes one stage.
type controlAuthor struct {
	author
	stage        stage
	declarations []string
	actions      []action
}

func (a author) control(s stage) control {
	c := &controlAuthor{author: a, stage: s}
	actions, count := 6, 4
	if s == egress {
		actions, count = 4, 2
	}
	for i := range actions {
		c.declareAction(i)
	}
	var tables []table
	for i := range count {
		if a.own.chance(85) {
			tables = append(tables, c.declareTable(i))
		}
	}
	if a.own.chance(35) {
		tables = shuffled(a.own, tables)
	}
	var body []string
	if s == ingress && a.own.chance(80) {
		body = append(body, fmt.Sprintf("std.egress_spec = %s;", c.port(a.own, nil)))
	}
	body = append(body, c.block(tables)...)
	body = append(body, c.witness())
	return control{"    " + strings.Join(c.declarations, "\n    "), "        " + strings.Join(body, "\n        ")}
}

func (c *controlAuthor) declare(format string, args ...any) {
	c.declarations = append(c.declarations, fmt.Sprintf(format, args...))
}

func (c *controlAuthor) declareAction(index int) {
	d := c.part(c.stage, "action", index)
	a := action{name: fmt.Sprintf("$act%d", index), widths: repeat(d.IntN(3), func() int { return pick(d, 8, 8, 9, 16) })}
	var params, operands []string
	for i, width := range a.widths {
		params = append(params, fmt.Sprintf("bit<%d> $p%d", width, i))
		operands = append(operands, fmt.Sprintf("(bit<8>) $p%d", i))
	}
	// Each action leaves a mark, so that running the wrong one shows.
	mark := strings.Join(append([]string{"meta.$w * 3", fmt.Sprint(1 + d.IntN(200))}, operands...), " + (bit<16>) ")
	body := repeat(d.IntN(3), func() string { return c.statement(d, operands) })
	c.declare("action %s(%s) { meta.$w = %s; %s }", a.name, strings.Join(params, ", "), mark, strings.Join(body, " "))
	c.actions = append(c.actions, a)
}

// key is a table's key.
type key struct {
	kind  string
	width int
}

func (c *controlAuthor) declareTable(index int) table {
	d := c.part(c.stage, "table", index)
	keys := repeat(pick(d, 1, 1, 1, 1, 2, 2, 2, 0), func() key {
		return key{pick(d, "exact", "exact", "ternary", "range", "optional"), pick(d, 8, 8, 8, 16)}
	})
	if len(keys) > 0 && d.chance(25) {
		keys[0].kind = "lpm"
	}
	t := table{name: fmt.Sprintf("$table%d", index), actions: shuffled(d, c.actions)[:1+d.IntN(3)]}
	if d.chance(50) {
		t.actions = append(t.actions, action{name: "NoAction"})
	}
	if c.own.chance(20) {
		t.actions = shuffled(c.own, t.actions)
	}
	var properties, fields, names []string
	operands := c.part(c.stage, "keys", index)
	for i, k := range keys {
		fields = append(fields, fmt.Sprintf("%s: %s @name(\"$key%d\");", keyField(operands, k.width), k.kind, i))
	}
	if len(keys) > 0 {
		properties = append(properties, fmt.Sprintf("key = { %s }", strings.Join(fields, " ")))
	}
	for _, a := range t.actions {
		names = append(names, a.name+";")
	}
	properties = append(properties, fmt.Sprintf("actions = { %s }", strings.Join(names, " ")))
	properties = append(properties, c.tableProperties(c.part(c.stage, "properties", index), t, keys)...)
	c.declare("table %s { %s }", t.name, strings.Join(properties, " "))
	return t
}

func (c *controlAuthor) tableProperties(d dice, t table, keys []key) (properties []string) {
	if len(keys) > 0 && d.chance(10) {
		c.declare("action_profile(8) %s_members;", t.name)
		return []string{fmt.Sprintf("implementation = %s_members; size = 16;", t.name)}
	}
	if len(keys) > 0 && d.chance(15) {
		c.declare("direct_counter(CounterType.packets_and_bytes) %s_hits;", t.name)
		properties = append(properties, fmt.Sprintf("counters = %s_hits;", t.name))
	}
	if c.own.chance(75) {
		properties = append(properties, fmt.Sprintf("%sdefault_action = %s;", pick(c.own, "", "", "const "), pick(c.own, t.actions...).call(c.own)))
	}
	if len(keys) > 0 && d.chance(20) {
		var entries []string
		for _, first := range c.own.Perm(4)[:1+c.own.IntN(3)] {
			entries = append(entries, fmt.Sprintf("(%s): %s;", keySets(c.own, keys, first), pick(c.own, t.actions...).call(c.own)))
		}
		properties = append(properties, fmt.Sprintf("%sentries = { %s }", pick(d, "const ", "const ", ""), strings.Join(entries, " ")))
	}
	if len(keys) > 0 && c.own.chance(90) {
		properties = append(properties, fmt.Sprintf("size = %d;", pick(c.own, 4, 16, 64, 200)))
	}
	return properties
}

// keySets returns the keys of an entry. Those with different values of first differ.
func keySets(d dice, keys []key, first int) string {
	var sets []string
	for i, k := range keys {
		value := uint64(first)
		if i > 0 {
			value = d.value(k.width)
		}
		switch k.kind {
		case "ternary":
			sets = append(sets, fmt.Sprintf("%d &&& 3", value&3))
		case "range":
			sets = append(sets, fmt.Sprintf("%d .. %d", value, value|1))
		default:
			sets = append(sets, fmt.Sprint(value))
		}
	}
	return strings.Join(sets, ", ")
}

// block applies each of the tables at one place, among other statements.
func (c *controlAuthor) block(tables []table) (lines []string) {
	d := c.own
	for {
		lines = append(lines, repeat(pick(d, 0, 0, 1, 1, 2), func() string { return c.looseStatement(d) })...)
		if len(tables) == 0 {
			return lines
		}
		t := tables[0]
		tables = tables[1:]
		branch := func() string {
			inner := tables[:d.IntN(min(len(tables), 2)+1)]
			tables = tables[len(inner):]
			return fmt.Sprintf("{ meta.$w = meta.$w + %d; %s }", 1+d.IntN(200), strings.Join(c.block(inner), " "))
		}
		switch d.IntN(8) {
		case 0:
			lines = append(lines, fmt.Sprintf("if (%s) { %s.apply(); } else %s", condition(d), t.name, branch()))
		case 1:
			lines = append(lines, fmt.Sprintf("if (%s) { %s.apply(); %s }", condition(d), t.name, branch()))
		case 2, 3:
			lines = append(lines, fmt.Sprintf("if (%s.apply().%s) %s else %s", t.name, pick(d, "hit", "miss"), branch(), branch()))
		case 4:
			var cases []string
			for _, a := range shuffled(d, t.actions)[:1+d.IntN(len(t.actions))] {
				cases = append(cases, a.name+": "+branch())
			}
			if d.chance(50) {
				cases = append(cases, "default: "+branch())
			}
			lines = append(lines, fmt.Sprintf("switch (%s.apply().action_run) { %s }", t.name, strings.Join(cases, " ")))
		default:
			lines = append(lines, t.name+".apply();")
		}
	}
}

// looseStatement returns a statement for a control's body.
func (c *controlAuthor) looseStatement(d dice) string {
	switch d.IntN(8) {
	case 0:
		return pick(d, c.actions...).call(d) + ";"
	case 1, 2, 3:
		return fmt.Sprintf("if (%s) { %s }", condition(d), c.copy(d))
	default:
		return c.statement(d, nil)
	}
}

// witness puts what only the program sees into the packet.
func (c *controlAuthor) witness() string {
	seen := []string{
		"meta.$w", "(meta.$x ++ meta.$y)", "(bit<16>) std.instance_type", "(bit<16>) std.packet_length", "(bit<16>) std.ingress_port",
		"(bit<16>) std.checksum_error", "(std.parser_error == error.NoError ? 16w0 : (std.parser_error == error.Odd ? 16w1 : 16w2))",
	}
	if c.stage == egress {
		seen = slices.Concat(seen, []string{"(bit<16>) std.egress_port", "std.egress_rid", "std.mcast_grp"})
	}
	sum := "hdr.$h0.$w"
	for _, value := range seen {
		sum = fmt.Sprintf("(%s) * 5 + %s", sum, value)
	}
	return fmt.Sprintf("hdr.$h0.$w = %s;", sum)
}

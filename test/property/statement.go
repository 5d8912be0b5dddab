package property

import (
	"fmt"

	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// header is mostly the first, which is nearly always valid.
func header(d dice) string { return fmt.Sprintf("hdr.$h%d", pick(d, 0, 0, 0, 1, 1, 2, 3)) }

// place returns a field of 8 bits.
func place(d dice) string {
	return pick(d, header(d)+".$x", header(d)+".$y", header(d)+".$y", "meta.$x", "meta.$y", fmt.Sprintf("hdr.$tags[%d].$x", d.IntN(2)))
}

func keyField(d dice, width int) string {
	if width == 16 {
		return pick(d, header(d)+".$w", header(d)+".$w", place(d)+" ++ "+place(d))
	}
	return pick(d, place(d), place(d), place(d), place(d), "(bit<8>) std.ingress_port", place(d)+" & 1")
}

// operand returns 8 bits, which are mostly one of the parameters if there are any.
func operand(d dice, params []string) string {
	if len(params) > 0 && d.chance(70) {
		return pick(d, params...)
	}
	return pick(d, place(d), place(d), place(d), fmt.Sprintf("8w%d", d.octet()), fmt.Sprintf("(%s %s %s)", place(d), pick(d, "+", "^"), place(d)))
}

func condition(d dice) string {
	return pick(d,
		fmt.Sprintf("%s %s %d", place(d), pick(d, "==", "!=", ">"), d.IntN(3)),
		fmt.Sprintf("hdr.$h0.$y %s %d", pick(d, "==", "!=", ">"), d.IntN(3)),
		pick(d, "", "!")+fmt.Sprintf("hdr.$h%d.isValid()", 1+d.IntN(headers-1)),
		fmt.Sprintf("std.ingress_port %s %d", pick(d, "==", "!=", ">"), d.IntN(3)))
}

// seldom is a condition for what would otherwise hide the rest of the program.
func seldom(d dice) string { return fmt.Sprintf("%s == %d", place(d), 2+d.IntN(2)) }

// port returns one of the ports below highPort, of which a switch lacks some, or the CPU port.
func (c *controlAuthor) port(d dice, params []string) string {
	return pick(d,
		fmt.Sprintf("(bit<9>) (%s %% %d)", operand(d, params), highPort), fmt.Sprintf("(bit<9>) ((%s + %d) %% %d)", operand(d, params), d.IntN(4), highPort),
		fmt.Sprintf("%s == 1 ? 9w%d : 9w%d", operand(d, params), c.cpuPort, d.IntN(highPort)))
}

// statement returns a statement that may stand in an action. It takes the same from
// the dice whatever the program's traits, so that the rest of a part stays equal.
func (c *controlAuthor) statement(d dice, params []string) string {
	value := func() string { return operand(d, params) }
	// Half of the indices are beyond the end.
	index := func() string { return fmt.Sprintf("(bit<32>) (%s * %d)", value(), 1+d.IntN(2)) }
	register := fmt.Sprintf("{ bit<32> at = %s; bit<8> cell = 0; $cells.read(cell, at); $cells.write(at, cell + %s + 1); ", index(), value())
	if shown := place(d) + " = cell; "; !c.unordered {
		register += shown
	}
	truncate := fmt.Sprintf("truncate((bit<32>) %s + 6);", value())
	if c.linked {
		truncate = ""
	}
	choices := []string{
		fmt.Sprintf("%s = %s;", place(d), value()),
		fmt.Sprintf("%s = %s;", place(d), value()),
		fmt.Sprintf("hdr.$h%d.%s();", 1+d.IntN(headers-1), pick(d, "setValid", "setInvalid")),
		pick(d, "hdr.$tags.push_front(1); hdr.$tags[0].setValid();", "hdr.$tags.pop_front(1);",
			fmt.Sprintf("hdr.$tags[%s].$x = 7;", place(d)), fmt.Sprintf("meta.$y = hdr.$tags[%s].$x;", place(d))),
		register + "}",
		register + "}",
		fmt.Sprintf("$tally.count(%s);", index()),
		pick(d, fmt.Sprintf("$gauge.execute_meter(%s, meta.$y);", index()),
			fmt.Sprintf("hash(meta.$x, HashAlgorithm.crc16, 8w0, { %s, %s }, 8w4);", place(d), place(d)), truncate),
		fmt.Sprintf("if (%s) { exit; }", pick(d, seldom(d), condition(d))),
		pick(d, fmt.Sprintf("if (%s) { mark_to_drop(std); }", seldom(d)), fmt.Sprintf("assert(%s != 3);", place(d)),
			fmt.Sprintf("if (%s) { std.priority = 1; }", seldom(d))),
	}
	if c.stage == ingress {
		choices = append(choices,
			fmt.Sprintf("std.egress_spec = %s;", c.port(d, params)),
			fmt.Sprintf("std.egress_spec = %s;", c.port(d, params)),
			fmt.Sprintf("std.mcast_grp = (bit<16>) %s;", value()),
			fmt.Sprintf("digest<$news_t>(1, { %s, std.ingress_port });", value()))
	}
	return pick(d, choices...)
}

// copy returns a statement that copies the packet or sends it round again, with a
// condition that keeps the copies few.
func (c *controlAuthor) copy(d dice) string {
	list, session := c.lists[d.IntN(2)], fmt.Sprintf("(bit<32>) %s + 1", operand(d, nil))
	direction, again, once := "I2E", "resubmit", ""
	if c.stage == egress {
		direction, again, once = "E2E", "recirculate", fmt.Sprintf(" && std.instance_type != %d", v1model.InstanceEgressClone)
	}
	return pick(d,
		fmt.Sprintf("if (meta.$lap == 0%s) { clone(CloneType.%s, %s); }", once, direction, session),
		fmt.Sprintf("if (meta.$lap < 2%s) { clone_preserving_field_list(CloneType.%s, %s, %d); }", once, direction, session, list),
		fmt.Sprintf("if (meta.$lap < 2) { meta.$lap = meta.$lap + 1; %s_preserving_field_list(%d); }", again, list))
}

package property

import (
	_ "embed"
	"fmt"
	"hash/fnv"
	"slices"
	"strings"
	"text/template"
)

//go:embed program.p4.tmpl
var programText string

var programTemplate = template.Must(template.New("program").Parse(programText))

const (
	// headers is how many headers a program has besides its stack. Each has the fields
	// x and y of 8 bits, and w of 16.
	headers = 4
	// runaway, in the first header's y, makes some programs resubmit without end.
	runaway = 0xee
)

// traits are what a program must know of its switch.
type traits struct {
	// letter starts each of its names.
	letter string
	// cpuPort is a port that the switch lacks, if it has no CPU port.
	cpuPort uint32
	linked  bool
	// unordered says that no register reaches a packet, so that the order in which
	// copies run does not show. It differs for clones of packet-outs, and with links.
	unordered bool
}

// author writes one program.
type author struct {
	traits
	own dice
	// family is the seed of what the programs of a device have in common.
	family uint64
	// lists are the numbers of its two field lists.
	lists []int
}

// part returns the dice for a part of the program. Most programs of a family get the
// same for a name, and so the same part; some get a second version, or one of their own.
func (a author) part(name ...any) dice {
	if a.own.chance(8) {
		return a.own
	}
	hash := fnv.New64()
	fmt.Fprint(hash, a.own.chance(12), name)
	return newDice(a.family, hash.Sum64())
}

func writeProgram(own dice, family uint64, t traits) (string, error) {
	a := author{traits: t, own: own, family: family, lists: shuffled(own, []int{0, 1, 2, 7})}
	parts := struct {
		Errors, States, Verify, Update string
		Shapes, Emits                  []string
		Ingress, Egress                control
		ListA, ListB, Runaway          int
		ControllerHeaders              bool
		CPUPort                        uint32
	}{
		Errors: pick(own, "Odd, Short", "Short, Odd", "$Spare, Odd, Short"),
		Verify: a.checksum("verify_checksum"), Update: a.checksum("update_checksum"), Emits: a.emits(),
		Ingress: a.control(ingress), Egress: a.control(egress),
		ListA: a.lists[0], ListB: a.lists[1], Runaway: pick(own, 0, runaway),
		ControllerHeaders: own.chance(40), CPUPort: t.cpuPort,
	}
	parts.States = a.states(parts.ControllerHeaders)
	for i := range headers {
		parts.Shapes = append(parts.Shapes, pick(a.part("shape", i),
			"bit<8> $x; bit<8> $y; bit<16> $w;", "bit<8> $x; bit<8> $y; bit<16> $w;",
			"bit<8> $y; bit<8> $x; bit<16> $w;", "bit<16> $w; bit<8> $x; bit<8> $y;",
			"bit<8> $x; bit<8> $y; bit<3> $flags; bit<5> $rest; bit<16> $w;"))
	}
	var text strings.Builder
	err := programTemplate.Execute(&text, parts)
	return strings.ReplaceAll(text.String(), "$", t.letter), err
}

func (a author) checksum(call string) string {
	d := a.part(call)
	if d.chance(35) {
		return ""
	}
	header := fmt.Sprintf("hdr.$h%d", pick(d, 0, 0, 1))
	condition := pick(d, "true", header+".isValid()", header+".isValid()", header+".$x != 1")
	return fmt.Sprintf("%s(%s, { %s.$x, %[3]s.$y }, %[3]s.$w, HashAlgorithm.%s);", call, condition, header, pick(d, "csum16", "crc16"))
}

// emits mostly has all headers in order.
func (a author) emits() []string {
	emits := []string{"$h0", "$h1", "$h2", "$tags", "$h3"}
	if i := a.own.IntN(len(emits) - 1); a.own.chance(20) {
		emits[i], emits[i+1] = emits[i+1], emits[i]
	}
	if i := 1 + a.own.IntN(len(emits)-1); a.own.chance(20) {
		emits = slices.Delete(emits, i, i+1)
	}
	return emits
}

// states writes a state for each header, which leads only to later ones, and a loop
// over the stack.
func (a author) states(controllerHeaders bool) string {
	lines := []string{"state start { transition $parse0; }"}
	if controllerHeaders {
		lines = []string{
			fmt.Sprintf("state start { transition select(std.ingress_port) { %d: $from_cpu; default: $parse0; } }", a.cpuPort),
			"state $from_cpu { packet.extract(hdr.$down); meta.$y = hdr.$down.$x; transition $parse0; }",
		}
	}
	for i := range headers {
		// Some programs take their later headers in another order, or one twice.
		header := fmt.Sprintf("hdr.$h%d", i)
		if i > 0 && a.own.chance(12) {
			header = fmt.Sprintf("hdr.$h%d", 1+a.own.IntN(headers-1))
		}
		lines = append(lines, fmt.Sprintf("state $parse%d { packet.extract(%s); %s %s }", i, header, a.parserCode(i, header), a.transition(i, header)))
	}
	lines = append(lines, fmt.Sprintf("state $parse_tags { packet.extract(hdr.$tags.next); transition select(hdr.$tags.last.$x) { %s: $parse_tags; default: %s; } }",
		pick(a.part("loop"), "0", "1", "0 &&& 2"), pick(a.part("after loop"), "accept", fmt.Sprint("$parse", headers-1))))
	return "    " + strings.Join(lines, "\n    ")
}

func (a author) parserCode(state int, header string) string {
	d := a.part("parser code", state)
	return strings.Join(repeat(pick(d, 0, 0, 0, 1, 1, 2), func() string {
		return pick(d,
			fmt.Sprintf("verify(%s.$y != %d, error.%s);", header, 2+d.IntN(2), pick(d, "Odd", "Short", "NoMatch")),
			fmt.Sprintf("verify(%s.$w != %d, error.Odd);", header, d.value(16)),
			fmt.Sprintf("meta.$x = meta.$x + %s.$y;", header),
			"meta.$w = packet.lookahead<bit<16>>();",
			"meta.$y = (bit<8>) std.ingress_port;",
			fmt.Sprintf("%s.$y = %[1]s.$y + 1;", header),
			"packet.advance(8);")
	}), " ")
}

func (a author) transition(state int, header string) string {
	if state == headers-1 {
		return "transition accept;"
	}
	next := []string{"$parse_tags"}
	for later := state + 1; later < headers; later++ {
		next = append(next, fmt.Sprint("$parse", later))
	}
	key := pick(a.part("select", state), header+".$x", header+".$x", header+".$x", header+".$y", "packet.lookahead<bit<8>>()", "meta.$x")
	d := a.part("cases", state)
	if d.chance(10) {
		return fmt.Sprintf("transition %s;", pick(d, next...))
	}
	var cases []string
	for _, label := range shuffled(d, []string{"0", "1", "2", "1 &&& 1", "2 .. 3", "$chosen"})[:2+d.IntN(2)] {
		cases = append(cases, fmt.Sprintf("%s: %s;", label, pick(d, next...)))
	}
	last := pick(a.part("default", state), "default: accept;", "default: accept;", "default: "+next[1]+";", "default: reject;", "")
	return fmt.Sprintf("transition select(%s) { %s %s }", key, strings.Join(cases, " "), last)
}

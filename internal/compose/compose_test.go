package compose_test

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/printer"
)

func composed(t *testing.T, switches ...compose.Switch) *compose.Result {
	t.Helper()
	result, err := compose.Compose(compose.Device{CPUPort: deviceCPU, Switches: switches, Links: redToBlue})
	must(t, err)
	return result
}

func TestTheSameInputGivesTheSameBytesAndStaysAsItWas(t *testing.T) {
	first, second := red(t, furnished), blue(t, cloner)
	before := printer.Print(first.Program.IR)
	a, b := composed(t, first, second), composed(t, second, first)
	expectEqual(t, string(a.Source), string(b.Source))
	expectEqual(t, a.Mapping, b.Mapping)
	expectEqual(t, string(printer.Print(first.Program.IR)), string(before))
}

func TestTheSourceAndTheLoweredFormHaveOneP4Info(t *testing.T) {
	result := composed(t, red(t, furnished), blue(t, furnished))
	info, err := p4info.Generate(result.IR)
	must(t, err)
	expectEqual(t, info, result.P4Info)
}

func TestTheLargestSwitchIsBlamedForAFullDevice(t *testing.T) {
	for _, pair := range [][2]probe{{
		{Locals: "register<bit<64>>(100000000) r;", Ingress: "r.write(0, 1);"},
		{Locals: "register<bit<64>>(50000000) r;", Ingress: "r.write(0, 1);"},
	}, {
		{Locals: "bit<32768>[500] x; bit<32768>[500] y; bit<32768>[500] z;", Ingress: "x[A] = y[A] + z[A]; B = (bit<16>) x[B];"},
		{Locals: "bit<32768>[500] x; bit<32768>[500] y;", Ingress: "x[A] = y[A]; B = (bit<16>) x[B];"},
	}} {
		first, second := red(t, pair[0]), blue(t, pair[1])
		_, err := compose.Compose(compose.Device{CPUPort: deviceCPU, Switches: []compose.Switch{first, second}})
		expectRefusal(t, err, "red", "does not fit on the device")
	}
}

func TestWithoutSharingNamesAndIDsDoNotDependOnNeighbours(t *testing.T) {
	s := blue(t, furnished)
	s.NoSharing = true
	expectEqual(t, composed(t, red(t, furnished), s).Mapping.Switch("blue"), composed(t, s).Mapping.Switch("blue"))
}

func TestAMappingSurvivesJSON(t *testing.T) {
	m := composed(t, red(t, furnished), blue(t, cloner)).Mapping
	text, err := m.Encode()
	must(t, err)
	decoded, err := mapping.Decode(text)
	must(t, err)
	expectEqual(t, decoded, m)
	if _, err := mapping.Decode(bytes.Replace(text, []byte(`"version": 1`), []byte(`"version": 2`), 1)); err == nil {
		t.Error("a mapping of another version was accepted")
	}
}

func expectRefusal(t *testing.T, err error, name, pattern string) {
	t.Helper()
	refusal, ok := errors.AsType[*compose.SwitchError](err)
	if !ok || refusal.Switch != name || !regexp.MustCompile(pattern).MatchString(err.Error()) {
		t.Fatalf("got %v, want a refusal of %s that matches %q", err, name, pattern)
	}
	if other := map[string]string{"red": "blue", "blue": "red"}[name]; slices.Contains(strings.Fields(err.Error()), other) {
		t.Errorf("%q names a neighbour", err)
	}
}

func TestWhatCannotBeIsolatedIsRefusedWithItsPlace(t *testing.T) {
	for pattern, p := range map[string]probe{
		`probe.p4:32:\d+: .*the deparser may only emit headers`:           {Deparser: "if (A == 1) { packet.emit(hdr); }"},
		`probe.p4:32:\d+: this statement would run for every switch`:      {Deparser: "tag_t tag = { 1 }; packet.emit(tag);"},
		`probe.p4:31:\d+: .*computation may only call checksum functions`: {Compute: "meta.plain = 1;"},
		`probe.p4:25:\d+: an index or a divisor in checksum verification`: {Verify: "verify_checksum(true, { hdr.tags[A].value }, B, HashAlgorithm.csum16);"},
		`probe.p4:16:\d+: @alias would tie field "group"`:                 {Top: `struct s { @alias("intrinsic_metadata.mcast_grp") bit<16> group; }`, Ingress: "s x = { A }; B = x.group;"},
		`probe.p4:16:\d+: "sign" is an int<1>`:                            {Top: "struct s { int<1> sign; }", Ingress: "s x = { (int<1>) A[0:0] }; B[0:0] = (bit<1>) x.sign;"},
		`probe.p4:28:\d+: "sign" is an int<1>`:                            {Ingress: "int<1> sign = (int<1>) A[0:0]; B[0:0] = (bit<1>) sign;"},
		`probe.p4:28:\d+: truncate has no effect on a virtual link`:       {Ingress: "truncate(8);"},
	} {
		t.Run(pattern, func(t *testing.T) {
			s := red(t, p)
			expectRefusal(t, compose.Admit(s, redToBlue...), "red", pattern)
			_, err := compose.Compose(compose.Device{CPUPort: deviceCPU, Switches: []compose.Switch{blue(t, forward), s}, Links: redToBlue})
			expectRefusal(t, err, "red", pattern)
		})
	}
}

func TestABadSwitchIsNamedAndItsNeighbourIsNot(t *testing.T) {
	first, second := red(t, forward), blue(t, forward)
	for pattern, spoil := range map[string]func(*compose.Switch){
		"physical port 10 is taken":                func(s *compose.Switch) { s.Ports = map[uint32]uint32{1: 10} },
		"physical port 4 is given twice":           func(s *compose.Switch) { s.Ports = map[uint32]uint32{1: 4, 2: 4} },
		"is the device's CPU port":                 func(s *compose.Switch) { s.Ports = map[uint32]uint32{1: deviceCPU} },
		"port 511 is out of range":                 func(s *compose.Switch) { s.Ports = map[uint32]uint32{511: 4} },
		"physical port 600 is out of range":        func(s *compose.Switch) { s.Ports = map[uint32]uint32{1: 600} },
		"as a physical port and as a link":         func(s *compose.Switch) { s.Ports = map[uint32]uint32{6: 4} },
		"as a physical port and as the CPU port":   func(s *compose.Switch) { s.CPUPort = new(uint32(1)) },
		"its number 1 is taken":                    func(s *compose.Switch) { s.Number = 1 },
		"its number is 0, and must be from 1 to 4": func(s *compose.Switch) { s.Number = 0 },
		"it has no program":                        func(s *compose.Switch) { s.Program = nil },
		"last port number": func(s *compose.Switch) {
			s.Ports, s.CPUPort = map[uint32]uint32{}, nil
			for port := range uint32(511) {
				if port != deviceCPU && (port < 10 || port > 12) {
					s.Ports[port] = port
				}
			}
			s.Ports[10] = s.Ports[6]
			delete(s.Ports, 6)
		},
	} {
		spoilt := second
		spoil(&spoilt)
		_, err := compose.Compose(compose.Device{CPUPort: deviceCPU, Switches: []compose.Switch{first, spoilt}, Links: redToBlue})
		expectRefusal(t, err, "blue", pattern)
	}
}

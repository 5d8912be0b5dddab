package stf_test

import (
	_ "embed"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/stf"
)

//go:embed testdata/lab.p4
var labText []byte

var lab = sync.OnceValues(func() (*p4.Program, error) { return p4.Compile(source.Single("lab.p4", labText)) })

func run(t *testing.T, options stf.Options, text string) (stf.Summary, error) {
	t.Helper()
	program, err := lab()
	if err != nil {
		t.Fatal(err)
	}
	options.Program = source.Single("lab.p4", labText)
	return options.Test(program, "t.stf", []byte(text))
}

func pass(t *testing.T, text string) stf.Summary {
	t.Helper()
	summary, err := run(t, stf.Options{}, text)
	if err != nil {
		t.Fatal(err)
	}
	return summary
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func samples(t *testing.T) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for _, name := range []string{"tables", "replication", "externs"} {
		content, err := os.ReadFile(filepath.Join("testdata", name+".stf"))
		if err != nil {
			t.Fatal(err)
		}
		texts[name] = string(content)
	}
	return texts
}

func TestEveryCommandHasItsEffect(t *testing.T) {
	for name, text := range samples(t) {
		t.Run(name, func(t *testing.T) {
			summary := pass(t, text)
			if want := strings.Count(text, "\nexpect"); summary.Received != want || len(summary.Warnings) > 0 {
				t.Errorf("got %v with the warnings %v, want %d packets and no warning", summary, summary.Warnings, want)
			}
		})
	}
}

func TestAFileMeansTheSameHoweverItIsSaved(t *testing.T) {
	text := samples(t)["tables"]
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	for _, saved := range []string{wide, "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n"), strings.ReplaceAll(text, " ", "\u00a0\t")} {
		wantText(t, pass(t, saved).String(), pass(t, text).String())
	}
}

func TestReadingsAreReported(t *testing.T) {
	summary := pass(t, `mirroring_add 1 3
		meter_set_rates rate 0 0.001:10 0.5:20
		packet 0 09 0001 2a
		expect 0
		register_read last 1
		counter_read frames 1
		meter_get_rates rate 0
		mirroring_get 1`)
	wantText(t, summary.Readings.Error(), `t.stf:5:3: In.last[1] has the value 42 (0x2a)
t.stf:6:3: In.frames[1] has 1 packet and 4 bytes
t.stf:7:3: In.rate[0] has the rates 0.001:10 0.5:20
t.stf:8:3: session 1 has the ports [3]`)
}

func TestP4csSurprisesAreKeptAndWarnedOf(t *testing.T) {
	for warning, text := range map[string]string{
		"only the low 8 of the 16 bits": "add by_mask 1 key:0x34 send(port:1)\npacket 0 03 ff34 00\nexpect 1",
		"a prefix of 8 of the 16 bits":  "add by_prefix key:0x34 send(port:1)\npacket 0 02 00ff 00\nexpect 1",
		"is not given":                  "add by_value send(port:1)\npacket 0 01 0000 00\nexpect 1",
		"sends no packet":               "wait",
	} {
		if got := pass(t, text).Warnings; len(got) != 1 || !strings.Contains(got.Error(), warning) {
			t.Errorf("got %v, want one warning with %q", got, warning)
		}
	}
}

func TestAFaultInTheFileHasItsPlaceAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"pakcet 0 00":                                               `1:1: there is no command "pakcet"; did you mean "packet"?`,
		"table_add by_value":                                        `in STF it is "add"`,
		"# nothing":                                                 "t.stf: the file has no commands",
		"0800 4500":                                                 "must all be on one line",
		"packet 0 012":                                              "1:10: the packet has 3 digits",
		"packet 0 0x01":                                             `without "0x"`,
		"packet 0 0*":                                               `only "expect"`,
		"packet 0":                                                  "the packet's bytes",
		"packet 512 00":                                             "1:8: a port is a number from 0 to 511",
		"expect 0 0g":                                               "1:11: 'g' is no hexadecimal digit",
		"expect 0 00 $ 00":                                          "expected the end of the line",
		"no_packet":                                                 "there is none",
		`add "by_value`:                                             "not closed",
		"add by_vaule key:1 drop()":                                 `1:5: the program has no table "by_vaule"; did you mean "by_value"?`,
		"add e key:1 drop()":                                        `could be the table "In.by_value" or "In.by_range"`,
		"add by_value kye:1 drop()":                                 `1:14: table In.by_value has no key "kye"; did you mean "key"?`,
		"add by_value key:1 key:2 drop()":                           "matched twice",
		"add by_value key:65536 drop()":                             "1:18: 65536 does not fit in the 16 bits",
		"add by_value key:1* drop()":                                "expected a number",
		"add by_value key:0x1* drop()":                              "matched by exact",
		"add by_value key:1->2 drop()":                              "cannot take a range",
		"add by_prefix key:0x*123 send(port:1)":                     "no prefix",
		"add by_prefix key:0/17 send(port:1)":                       "from 0 to 16",
		"add by_value key:1 sned(port:1)":                           `did you mean "send"?`,
		"add by_value key:1 send(prot:1)":                           `did you mean "port"?`,
		"add by_value key:1 send(1)":                                "needs its parameter's name",
		"add by_value key:1 send()":                                 "needs a value for port",
		"add by_value key:1 send(port:1":                            "but the line ends",
		"remove $B":                                                 `no label "B"`,
		"remove by_value key:1":                                     "t.stf:1: the switch refuses this",
		"check_counter frames(4) packets == 0":                      "from 0 to 3",
		"check_counter frames(0) packet == 0":                       `did you mean "packets"?`,
		"check_counter hits(0)":                                     "no line above adds an entry",
		"register_write last 0 256":                                 "does not fit in the 8 bits",
		"meter_set_rates rate 0 1:1":                                "expected RATE:BURST",
		"meter_set_rates rate 0 NaN:1 1:1":                          "expected RATE:BURST",
		"mc_node_associate 1 0":                                     "there is no multicast group 1",
		"mc_mgrp_create 1\nmc_node_associate 1 0":                   "2:21: there is no node 0",
		"mc_node_create 1 1\nmc_node_dissociate 0 0":                "numbered from 1",
		"check_counter frames(0) packets > 0":                       "expected packets > 0, but In.frames[0] has 0 packets",
		"packet 0 00000000":                                         "a packet left port 0, and no line expects it",
		"packet 0 00000000\nexpect 0 000000 $":                      "has 4 bytes, but should have 3",
		"packet 0 00000000\nexpect 0 00000000**":                    "should have at least 5",
		"packet 0 00000000\nno_packet\nexpect 0":                    "t.stf:2: expected no packet",
		"mirroring_add 1 7\npacket 0 08000100\nexpect 0\nno_packet": "one left port 7",
	} {
		if _, err := run(t, stf.Options{}, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q in it", text, err, want)
		}
	}
}

func TestEveryPortIsWatchedUnlessAskedOtherwise(t *testing.T) {
	const text = "setdefault by_value send(port:1)\npacket 0 01 0000 00"
	if _, err := run(t, stf.Options{}, text); err == nil || !strings.Contains(err.Error(), "a packet left port 1") {
		t.Errorf("got %v", err)
	}
	if summary, err := run(t, stf.Options{NamedPortsOnly: true}, text); err != nil || len(summary.Warnings) != 1 {
		t.Errorf("got %v and the warnings %v, want one warning", err, summary.Warnings)
	}
}

func TestAFailureShowsBytesAndPathAndALostPacketFailsOnce(t *testing.T) {
	_, err := run(t, stf.Options{}, `add by_value key:1 send(port:1)
packet 0 01 0002 00
expect 1 01 0002 00
packet 0 01 0001 00
expect 1 01 0001 00
packet 0 01 0001 00
expect 1 01 **01 06`)
	if err == nil {
		t.Fatal("the file passes")
	}
	wantText(t, err.Error(), `t.stf:3: expected a packet on port 1, but none came
    3 | expect 1 01 0002 00
    0  expected  01 00 02 00
  the path of the packet of line 2:
    packet from port 0
    state start                                lab.p4:12  state start {
    ingress
    table In.by_value: miss, In.drop()         lab.p4:31  table by_value {
    extern mark_to_drop                        lab.p4:27  action drop() { mark_to_drop(std); }
    dropped: egress_spec is 511 after ingress

t.stf:7: the packet on port 1 differs at byte 3
    7 | expect 1 01 **01 06
    0  expected  01 ** 01 06
       received  01 00 01 00
                           ^
  the path of the packet of line 6:
    packet from port 0
    state start                              lab.p4:12  state start {
    ingress
    table In.by_value: hit, In.send(0x0001)  lab.p4:31  table by_value {
    egress for port 1
    4 bytes to port 1

FAIL t.stf: 2 failures`)
}

func TestNoPieceOfALineCausesAPanic(t *testing.T) {
	for _, text := range samples(t) {
		for line := range strings.Lines(text) {
			for i := range len(line) {
				if _, err := run(t, stf.Options{}, line[:i]+"\n"+line[:i]+line[i+1:]); err != nil && !strings.HasPrefix(err.Error(), "t.stf:") {
					t.Errorf("%q at %d: the error has no place: %v", line, i, err)
				}
			}
		}
	}
}

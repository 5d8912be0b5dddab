package runtimejson_test

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"golang.org/x/text/encoding/unicode"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/runtimejson"
)

func read(t *testing.T, path string) []byte {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func readMessage(t *testing.T, path string, message proto.Message) {
	t.Helper()
	if err := prototext.Unmarshal(read(t, path), message); err != nil {
		t.Fatal(err)
	}
}

func loadSchema(t *testing.T) *p4rt.Schema {
	t.Helper()
	info := &p4configv1.P4Info{}
	readMessage(t, "../testdata/switch.p4info.txtpb", info)
	schema, err := p4rt.NewSchema(info, nil)
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

func TestAFileGivesTheSameUpdatesHoweverItWasSaved(t *testing.T) {
	want := &p4v1.WriteRequest{}
	readMessage(t, "testdata/updates.txtpb", want)
	plain := string(read(t, "testdata/entries.json"))
	windows := strings.ReplaceAll(plain, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{"plain": plain, "marked, with CRLF": "\ufeff" + windows, "UTF-16": wide} {
		got, err := runtimejson.Parse("s1.json", []byte(text), loadSchema(t))
		if diff := cmp.Diff(want.GetUpdates(), got, protocmp.Transform()); err != nil || diff != "" {
			t.Errorf("%s: %v; -want +got:\n%s", name, err, diff)
		}
	}
}

func TestAnErrorNamesItsPlaceAndCause(t *testing.T) {
	entries := func(lines ...string) string { return "{\"table_entries\": [\n" + strings.Join(lines, ",\n") + "]}" }
	route := func(match string) string {
		return `{"table": "route", "action_name": "drop", "match": {` + match + `}}`
	}
	for text, want := range map[string]string{
		``:                              `1:1: this is not valid JSON: unexpected end of JSON input`,
		"{\n\"target\": 1,\n}":          `3:1: this is not valid JSON: invalid character '}' looking for beginning of object key string`,
		`[]`:                            `1:1: expected an object, in braces`,
		`{"table_entrys": []}`:          `1:2: unknown key "table_entrys"; did you mean "table_entries"?`,
		`{"table_entries": {}}`:         `1:19: expected a list, in square brackets`,
		entries(`7`):                    `2:1: expected an object, in braces`,
		entries(`{}`):                   `2:1: "table" is missing`,
		entries(`{"table": 1}`):         `2:11: expected a table's name, in quotes`,
		entries(`{"table": "In.rout"}`): `2:11: the program has no table "In.rout"; did you mean "In.route"?`,
		entries(`{"table": "acl", "action_name": "In.dorp"}`):                               `2:33: table "In.acl" has no action "In.dorp"; did you mean "In.drop"?`,
		entries(`{"table": "acl", "action_name": "drop"}`):                                  `2:1: an entry of table "In.acl" needs a priority above 0`,
		entries(route(`"vrff": 1`)):                                                         `2:53: unknown match field "vrff"; did you mean "vrf"?`,
		entries(route(`"vrf": 4096`)):                                                       `2:60: 4096 does not fit in the 12 bits of "vrf"`,
		entries(route(`"vrf": "10.0.0"`)):                                                   `2:60: "vrf" takes a whole number, a MAC address or an IP address`,
		entries(route(`"vrf": 1, "vrf": 2`)):                                                `2:63: "vrf" is given twice`,
		entries(route(`"dst": "10.0.0.1"`)):                                                 `2:60: "dst" is matched by lpm, so it takes [value, prefix length]`,
		entries(route(`"dst": [0, 33]`)):                                                    `2:64: a prefix of "dst" is from 0 to 32 bits long`,
		entries(route(``)):                                                                  `2:1: exact field "vrf" is missing`,
		entries(route(`"vrf": 1`), route(`"vrf": "0x1"`)):                                   `3:1: the entry already exists`,
		entries(route(`"vrf": 1`), route(`"vrf": 2`), route(`"vrf": 3`), route(`"vrf": 4`)): `5:1: table "In.route" is full: it holds 3`,
		`{"clone_session_entries": [{"clone_session_id": -1, "replicas": []}]}`:             `1:49: "clone_session_id" cannot be negative`,
	} {
		if _, err := runtimejson.Parse("s1.json", []byte(text), loadSchema(t)); err == nil || err.Error() != "s1.json:"+want {
			t.Errorf("%s\n got %v\nwant s1.json:%s", text, err, want)
		}
	}
}

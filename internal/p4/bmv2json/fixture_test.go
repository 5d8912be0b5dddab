package bmv2json_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"strings"
	"testing"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

// document holds JSON by top-level key. Its texts use ' for ", and it starts as
// a program that reads a header h of the bytes a, b and s, the last one signed,
// and sends the packet to port 0.
type document map[string]string

const (
	standardType = `{'name': 'std', 'fields': [['ingress_port', 9], ['egress_spec', 9], ['instance_type', 32], ['parser_error', 32]]}`
	baseTypes    = standardType + `, {'name': 'scalars_0', 'fields': [['i', 8], ['j', 8]]},
		{'name': 'h_t', 'fields': [['a', 8, false], ['b', 8, false], ['s', 8, true]]}`
	baseHeaders = `{'name': 'standard_metadata', 'id': 0, 'header_type': 'std', 'metadata': true},
		{'name': 'scalars', 'id': 1, 'header_type': 'scalars_0', 'metadata': true}, {'name': 'h', 'id': 2, 'header_type': 'h_t'}`
)

func (d document) json() []byte {
	all := document{
		"header_types": list(baseTypes), "headers": list(baseHeaders),
		"parsers":   parser(state("start", "", list(extract("h")))),
		"deparsers": `[{'order': ['h']}]`, "pipelines": ingress("null", "", ""),
	}
	maps.Copy(all, d)
	raw := map[string]json.RawMessage{}
	for key, text := range all {
		raw[key] = []byte(strings.ReplaceAll(text, "'", `"`))
	}
	data, err := json.Marshal(raw)
	if err != nil {
		panic(err)
	}
	return data
}

func list(items ...string) string { return "[" + strings.Join(items, ", ") + "]" }

func operand(kind, value string) string {
	return fmt.Sprintf(`{'type': '%s', 'value': %s}`, kind, value)
}

func named(kind, name string) string { return operand(kind, "'"+name+"'") }

func field(name string) string {
	return operand("field", "['"+strings.Replace(name, ".", "', '", 1)+"']")
}

func number(value int64) string { return named("hexstr", fmt.Sprintf("%#x", value)) }

func operation(op, left, right string) string {
	return operand("expression", fmt.Sprintf(`{'op': '%s', 'left': %s, 'right': %s}`, op, left, right))
}

func step(op string, params ...string) string {
	return fmt.Sprintf(`{'op': '%s', 'parameters': %s}`, op, list(params...))
}

func assign(name, value string) string { return step("assign", field(name), value) }

func increment(name string) string { return assign(name, operation("+", field(name), number(1))) }

func extract(header string) string { return step("extract", named("regular", header)) }

func state(name, key, ops string, transitions ...string) string {
	return fmt.Sprintf(`{'name': '%s', 'parser_ops': %s, 'transition_key': [%s], 'transitions': %s}`, name, ops, key, list(transitions...))
}

func parser(states ...string) string {
	return `[{'init_state': 'start', 'parse_states': ` + list(states...) + `}]`
}

func action(id int, name, data string, steps ...string) string {
	return fmt.Sprintf(`{'id': %d, 'name': '%s', 'runtime_data': [%s], 'primitives': %s}`, id, name, data, list(steps...))
}

// plainTable is how p4c runs one action.
func plainTable(name string, id int, action, next string) string {
	return fmt.Sprintf(`{'name': 'tbl_%s', 'type': 'simple', 'action_ids': [%d], 'next_tables': {'%s': %s},
		'default_entry': {'action_id': %[2]d, 'action_const': true}}`, name, id, action, next)
}

func ingress(first, tables, rest string) string {
	return fmt.Sprintf(`[{'name': 'ingress', 'init_table': %s, 'tables': [%s] %s}, {'name': 'egress'}]`, first, tables, rest)
}

// running adds an ingress that runs those primitives.
func (d document) running(steps ...string) document {
	d["actions"], d["pipelines"] = list(action(0, "act", "", steps...)), ingress("'tbl_act'", plainTable("act", 0, "act", "null"), "")
	return d
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parseInfo(t testing.TB, text string) *p4configv1.P4Info {
	t.Helper()
	info := &p4configv1.P4Info{}
	must(t, prototext.Unmarshal([]byte(text), info))
	return info
}

type device struct{ *switchtest.Switch }

func start(t *testing.T) device {
	return device{switchtest.Start(t, softswitch.Config{CPUPort: new(uint32(255))}, 2)}
}

// push loads the document with a P4Info, or with its own if that is nil. It also
// checks that the lifted program prints as P4 that compiles.
func (d device) push(t *testing.T, program document, info *p4configv1.P4Info) *p4.Program {
	t.Helper()
	lifted, err := p4.Load(program.json(), info)
	must(t, err)
	_, err = p4.Load(printer.Print(lifted.IR), nil)
	must(t, err)
	if info == nil {
		info = lifted.Info
	}
	config := &p4v1.ForwardingPipelineConfig{P4Info: info, P4DeviceConfig: program.json()}
	must(t, d.Client.SetPipeline(switchtest.Context(t), p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, config))
	return lifted
}

// expect sends a packet, and compares all that leaves, in hexadecimal.
func (d device) expect(t *testing.T, send, want string) {
	t.Helper()
	frame, err := hex.DecodeString(send)
	must(t, err)
	var got []string
	for _, packet := range d.Send(t, 1, frame) {
		got = append(got, hex.EncodeToString(packet.Data))
	}
	if strings.Join(got, " ") != want {
		t.Errorf("%s gives %v, want %s", send, got, want)
	}
}

func mustCompose(t *testing.T, program *p4.Program) {
	t.Helper()
	tenant := compose.Switch{Name: "tenant", Number: 1, Program: program, Ports: map[uint32]uint32{0: 0, 1: 1}}
	_, err := compose.Compose(compose.Device{CPUPort: 255, Switches: []compose.Switch{tenant}})
	must(t, err)
}

package p4rt_test

import (
	"os"

	"github.com/google/go-cmp/cmp"
	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

// tester is what testing and rapid have in common.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Pieces of entities for the P4Info in testdata.
const (
	vrf1     = `match { field_id: 1 exact { value: "\x01" } }`
	vrf2     = `match { field_id: 1 exact { value: "\x02" } }`
	call     = `action { action_id: 1 params { param_id: 1 value: "\x07" } }`
	forward  = `action { ` + call + ` }`
	drop     = `action { action { action_id: 2 } }`
	route1   = `table_id: 1 ` + vrf1
	route2   = `table_id: 1 ` + vrf2
	acl      = `table_id: 2 priority: 5 match { field_id: 3 optional { value: "\x09" } }`
	ecmp     = `table_id: 3 ` + vrf1
	rates    = `{ cir: 1 cburst: 2 pir: 3 pburst: 4 }`
	member1  = `action_profile_member { action_profile_id: 1 member_id: 1 ` + call + ` }`
	group1   = `action_profile_group { action_profile_id: 1 group_id: 1 members { member_id: 1 weight: 2 } }`
	oneShot  = `action { action_profile_action_set { action_profile_actions { ` + call + ` weight: 1 } } }`
	defaults = `table_id: 1 is_default_action: true `
)

func parse[T any, M interface {
	*T
	proto.Message
}](t tester, text string) M {
	t.Helper()
	message := M(new(T))
	if err := prototext.Unmarshal([]byte(text), message); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return message
}

func entry(fields string) string { return `table_entry { ` + fields + ` }` }
func multicast(fields string) string {
	return `packet_replication_engine_entry { multicast_group_entry { ` + fields + ` } }`
}
func clone(fields string) string {
	return `packet_replication_engine_entry { clone_session_entry { ` + fields + ` } }`
}
func insert(entity string) string { return `type: INSERT entity { ` + entity + ` }` }
func modify(entity string) string { return `type: MODIFY entity { ` + entity + ` }` }
func remove(entity string) string { return `type: DELETE entity { ` + entity + ` }` }

func loadInfo(t tester) *p4configv1.P4Info {
	t.Helper()
	text, err := os.ReadFile("testdata/switch.p4info.txtpb")
	must(t, err)
	return parse[p4configv1.P4Info](t, string(text))
}

func loadSchema(t tester, program *ir.Program) *p4rt.Schema {
	t.Helper()
	schema, err := p4rt.NewSchema(loadInfo(t), program)
	must(t, err)
	return schema
}

// programWithEntries gives the table In.acl two entries of its own: a const one
// of priority 9 and, with the key of the constant acl, one that may change.
func programWithEntries() *ir.Program {
	key := func(name string, width int) *ir.Key {
		return &ir.Key{Decl: ir.Decl{ControlPlaneName: name}, Expr: ir.Number(ir.Bits{Width: width}, 0)}
	}
	dropCall := ir.ActionCall{Action: &ir.Action{Decl: ir.Decl{ControlPlaneName: "In.drop"}}}
	table := &ir.Table{
		Decl:    ir.Decl{ControlPlaneName: "In.acl"},
		Keys:    []*ir.Key{key("mac", 48), key("port", 16), key("source", 128)},
		Default: dropCall,
		Entries: []*ir.Entry{
			{Sets: []ir.KeySet{{}, {Kind: ir.Value, A: ir.Number(ir.Bits{Width: 16, Signed: true}, -2)}, {}}, Call: dropCall, Priority: 9, Const: true},
			{Sets: []ir.KeySet{{}, {}, {Kind: ir.Value, A: ir.Number(ir.Bits{Width: 128}, 9)}}, Call: dropCall, Priority: 5},
		},
	}
	return &ir.Program{Main: &ir.Package{Args: []ir.Block{&ir.Control{Tables: []*ir.Table{table}}}}}
}

const constACL = `table_id: 2 priority: 9 match { field_id: 2 range { low: "\xff\xfe" high: "\xff\xfe" } }`

// apply applies updates that must succeed, and returns the last change.
func apply(t tester, state *p4rt.State, updates ...string) (change *p4rt.Change) {
	t.Helper()
	for _, update := range updates {
		var err error
		if change, err = state.Apply(parse[p4v1.Update](t, update)); err != nil {
			t.Fatalf("%s: %v", update, err)
		}
	}
	return change
}

func entities(t tester, texts ...string) (parsed []*p4v1.Entity) {
	t.Helper()
	for _, text := range texts {
		parsed = append(parsed, parse[p4v1.Entity](t, text))
	}
	return parsed
}

// contents returns all the configuration that reads show.
func contents(t tester, state *p4rt.State) (all []*p4v1.Entity) {
	t.Helper()
	for _, filter := range entities(t,
		entry(`meter_config {}`), entry(`is_default_action: true meter_config {}`), `action_profile_member {}`, `action_profile_group {}`,
		`packet_replication_engine_entry {}`, `meter_entry {}`, `value_set_entry {}`, `digest_entry {}`,
	) {
		reading, err := state.Read(filter)
		must(t, err)
		all = append(all, reading.Merge(nil)...)
	}
	return all
}

func must(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func wantCode(t tester, err error, want codes.Code) {
	t.Helper()
	if status.Code(err) != want {
		t.Fatalf("got %v, want %v", err, want)
	}
}

func wantEqual[T any](t tester, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform()); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

package compose_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp/cmpopts"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/report"
	"github.com/sublet-p4/sublet/internal/compose/tables"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
)

// marker has a table t, with ID 0x02000001, whose actions leave their marks in C.
func marker(key, properties, ingress string) probe {
	return probe{
		Locals: `@id(1) action put(bit<16> c) { C = c; }
			@id(2) action add(bit<16> c) { C = C + c; }
			@id(3) action keep() {}
			@id(1) table t { key = { ` + key + ` } actions = { put; @tableonly add; @defaultonly keep; } size = 16; ` + properties + ` }`,
		Ingress: ingress,
	}
}

// row returns an entry of marker's table.
func row(t *testing.T, key string, action, data int) *p4v1.Entity {
	t.Helper()
	return entity(t, fmt.Sprintf(`table_entry { table_id: 0x02000001 %s
		action { action { action_id: %d params { param_id: 1 value: "\x%02x" } } } }`, key, 0x01000000+action, data))
}

const (
	put, add     = 1, 2
	exactlyOne   = `match { field_id: 1 exact { value: "\x01" } }`
	defaultEntry = "is_default_action: true"
)

// sharedTables returns each shared table in the form "red I.t + blue I.t".
func sharedTables(r report.Report) (groups []string) {
	for _, table := range r.Shared.Tables {
		var members []string
		for _, m := range table.Members {
			members = append(members, m.Switch+" "+m.Name)
		}
		groups = append(groups, strings.Join(members, " + "))
	}
	return groups
}

func startSharing(t *testing.T, first, second probe) *lab {
	t.Helper()
	l := startLab(t, nil, red(t, first), blue(t, second))
	expectEqual(t, sharedTables(l.result.Report), []string{"red I.t + blue I.t"})
	return l
}

func TestASharedTableKeepsRowsAndDefaultsApart(t *testing.T) {
	l := startSharing(t,
		marker("A: exact;", "default_action = put(7);", "if (t.apply().hit) { D = 1; } else { D = 2; }"),
		marker("B: exact;", "default_action = keep;", "switch (t.apply().action_run) { put: { D = 3; } keep: { D = 4; } default: { D = 5; } }"))
	l.write("red", client.Insert(row(t, exactlyOne, put, 10)))
	expect(t, "red's hit", l.send("red", 1, words{1, 1, 1, 0}), "red:0 1 1 10 1")
	expect(t, "red's miss", l.send("red", 1, words{2, 1, 1, 0}), "red:0 2 1 7 2")
	expect(t, "blue's miss on red's key", l.send("blue", 1, words{1, 1, 1, 0}), "blue:0 1 1 1 4")

	l.write("blue", client.Insert(row(t, exactlyOne, add, 20)), client.Modify(row(t, defaultEntry, put, 30)))
	l.write("red", client.Delete(row(t, exactlyOne, put, 10)))
	expect(t, "blue's hit", l.send("blue", 1, words{0, 1, 1, 0}), "blue:0 0 1 21 5")
	expect(t, "blue's new default", l.send("blue", 1, words{0, 2, 1, 0}), "blue:0 0 2 30 3")
	expect(t, "red's old default", l.send("red", 1, words{1, 1, 1, 0}), "red:0 1 1 7 2")
	defaults := entity(t, "table_entry { is_default_action: true }")
	expectEqual(t, l.read("blue", defaults), []*p4v1.Entity{row(t, defaultEntry, put, 30)})
	expectEqual(t, l.read("red", defaults), []*p4v1.Entity{row(t, defaultEntry, put, 7)})

	l.write("blue", client.Modify(entity(t, "table_entry { table_id: 0x02000001 is_default_action: true }")))
	expect(t, "blue's default once reset", l.send("blue", 1, words{0, 2, 1, 0}), "blue:0 0 2 1 4")
}

func TestASharedTableTakesOnlyWhatTheSwitchsOwnWould(t *testing.T) {
	other := marker("A: lpm;", "const default_action = put(1);", "t.apply();")
	other.Locals = strings.Replace(other.Locals, "@tableonly add; ", "", 1)
	l := startSharing(t, marker("A: ternary;", "", "t.apply();"), other)
	for _, c := range []struct {
		name   string
		update *p4v1.Update
		want   codes.Code
	}{
		{"red", client.Modify(row(t, defaultEntry, add, 1)), codes.InvalidArgument},
		{"red", client.Insert(entity(t, "table_entry { table_id: 0x02000001 priority: 1 action { action { action_id: 0x01000003 } } }")), codes.InvalidArgument},
		{"red", client.Insert(row(t, `priority: 1 match { field_id: 2 ternary { value: "\x01" mask: "\x01" } }`, put, 1)), codes.InvalidArgument},
		{"blue", client.Insert(row(t, "", add, 1)), codes.InvalidArgument},
		{"blue", client.Insert(row(t, exactlyOne, put, 1)), codes.InvalidArgument},
		{"blue", client.Insert(row(t, `match { field_id: 1 lpm { value: "\x00" prefix_len: 17 } }`, put, 1)), codes.InvalidArgument},
		{"blue", client.Modify(row(t, defaultEntry, put, 1)), codes.PermissionDenied},
	} {
		if _, err := l.translator.Switch(c.name).Update(c.update); status.Code(err) != c.want {
			t.Errorf("%s's update %v gave %v, want %v", c.name, c.update, err, c.want)
		}
	}
}

func TestPrefixesKeepTheirOrderAmongANeighboursPriorities(t *testing.T) {
	l := startSharing(t, marker("A: lpm;", "", "t.apply();"), marker("A ++ B: ternary @name(\"ab\");", "", "t.apply();"))
	short, long := `match { field_id: 1 lpm { value: "\x01\x00" prefix_len: 8 } }`, `match { field_id: 1 lpm { value: "\x01\x01" prefix_len: 16 } }`
	routes := []*p4v1.Entity{row(t, "", put, 1), row(t, long, put, 3), row(t, short, put, 2)}
	l.write("blue", client.Insert(row(t, "priority: 2147483647", put, 9)))
	for _, route := range routes {
		l.write("red", client.Insert(route))
	}
	for a, want := range map[uint16]int{0x201: 1, 0x102: 2, 0x101: 3} {
		expect(t, "red", l.send("red", 1, words{a, 0, 0, 0}), fmt.Sprintf("red:0 %d 0 %d 0", a, want))
	}
	expectEqual(t, l.read("red", entity(t, "table_entry {}")), routes, inAnyOrder)
	expectEqual(t, l.read("red", entity(t, "table_entry { table_id: 0x02000001 "+short+" }")), routes[2:])
	expectEqual(t, len(l.read("red", entity(t, "table_entry { table_id: 0x02000001 priority: 9 }"))), 0)
	expectEqual(t, len(l.read("blue", entity(t, "table_entry { table_id: 0x02000001 priority: 9 }"))), 0)
}

func TestANeighboursOddWidthLeavesAPrefixInWholeBytes(t *testing.T) {
	l := startSharing(t, marker("A: lpm;", "", "t.apply();"), marker("A ++ B[0:0]: lpm @name(\"ab\");", "", "t.apply();"))
	expectEqual(t, l.result.Mapping.Switch("red").Tables[0].Rows.Keys[0].DeviceBits, 24)
}

var inAnyOrder = cmpopts.SortSlices(func(a, b *p4v1.Entity) bool { return a.String() < b.String() })

func TestEqualActionsStandOnceWhateverTheirNames(t *testing.T) {
	send := func(action, param string) probe {
		return probe{Ingress: "t.apply();", Locals: fmt.Sprintf(`
			action %[1]s(bit<9> %[2]s) { bit<9> next = %[2]s + 1; std.egress_spec = next; }
			action %[1]s_too(bit<9> %[2]s) { bit<9> next = %[2]s + 2; std.egress_spec = next; meta.plain = 1; }
			table t { key = { A: exact; } actions = { %[1]s; %[1]s_too; } const default_action = %[1]s(511); size = 4096; }`, action, param)}
	}
	l := startLab(t, nil, red(t, send("send", "port")), blue(t, send("route", "out_port")))
	expectEqual(t, l.result.Report.Shared.Actions, []report.Group{
		{Name: "sublet.shared_action_1", Members: []report.Member{{Switch: "red", Name: "I.send"}, {Switch: "blue", Name: "I.route"}}},
	})
	l.configure("blue", `{"table_entries": [{"table": "I.t", "match": {"hdr.probe.a": 1}, "action_name": "I.route", "action_params": {"out_port": 1}}]}`)
	expect(t, "blue", l.send("blue", 1, words{1, 0, 0, 0}), "blue:2 1 0 0 0")
	expect(t, "red", l.send("red", 1, words{1, 0, 0, 0}), "red:0 1 0 0 0")
}

func TestOnlyTablesOnOnePathHaveAnOrder(t *testing.T) {
	two := func(ingress string) probe {
		return probe{Ingress: ingress, Locals: `action put(bit<16> c) { C = c; }
			table narrow { key = { A: exact; } actions = { put; } size = 1024; }
			table masked { key = { B: ternary; } actions = { put; } size = 256; }`}
	}
	first := red(t, two("narrow.apply(); masked.apply();"))
	crossed := composed(t, first, blue(t, two("masked.apply(); narrow.apply();"))).Report
	expectEqual(t, sharedTables(crossed), []string{"red I.masked + blue I.masked"})
	expectEqual(t, crossed.NotShared.Tables[0].Reason, string(tables.Ordered))
	exclusive := composed(t, first, blue(t, two("if (D == 0) { masked.apply(); } else { narrow.apply(); }"))).Report
	expectEqual(t, sharedTables(exclusive), []string{"red I.narrow + blue I.narrow", "red I.masked + blue I.masked"})
	expectEqual(t, exclusive.TableChoice, report.Exact)
}

func TestATableThatIsNotSharedSaysWhy(t *testing.T) {
	counted := marker("A: exact;", "counters = hits;", "t.apply();")
	counted.Locals = "direct_counter(CounterType.packets) hits; " + counted.Locals
	full := marker("A ++ B ++ C ++ D: exact @name(\"all\");", "", "t.apply();")
	full.Locals = strings.Replace(full.Locals, "size = 16", "size = 1024", 1)
	for want, p := range map[tables.Reason]probe{
		tables.Keyless:   marker("", "", "t.apply();"),
		tables.Attached:  counted,
		tables.NotOnce:   marker("A: exact;", "", "if (B == 0) { t.apply(); } else { t.apply(); }"),
		tables.OddKey:    marker("A & 6: exact;", "", "t.apply();"),
		tables.Ageing:    marker("A: exact;", "support_timeout = true;", "t.apply();"),
		tables.NoPartner: marker("A: exact;", "const entries = { 1: put(1); }", "t.apply();"),
		tables.NoSaving:  full,
	} {
		r := composed(t, red(t, p), blue(t, marker("A: exact;", "", "t.apply();"))).Report
		expectEqual(t, r.NotShared.Tables[0], report.Apart{Member: report.Member{Switch: "red", Name: "I.t"}, Reason: string(want)})
	}
}

func TestASwitchWithSharingOffSharesNoTableAndNoAction(t *testing.T) {
	p := marker("A: exact;", "", "t.apply();")
	apart := red(t, p)
	apart.NoSharing = true
	r := composed(t, apart, blue(t, p)).Report
	expectEqual(t, []int{len(r.Shared.Tables), len(r.Shared.Actions), r.After.Blocks}, []int{0, 0, r.Before.Blocks})
}

func TestManySwitchesShareInCohorts(t *testing.T) {
	program := marker("A: exact;", "default_action = keep;", "t.apply();").compile(t)
	var switches []compose.Switch
	for n := range uint32(2*tables.MaxCohort + 2) {
		switches = append(switches, compose.Switch{Name: fmt.Sprint(n), Number: n + 1, Program: program, CPUPort: new(uint32(0))})
	}
	l := startLab(t, nil, switches...)
	var sizes []int
	for _, table := range l.result.Report.Shared.Tables {
		sizes = append(sizes, len(table.Members))
	}
	expectEqual(t, sizes, []int{tables.MaxCohort, tables.MaxCohort, 2})
	expectEqual(t, l.result.Report.TableChoice, report.Heuristic)
	for n, s := range slices.Backward(switches) {
		l.write(s.Name, client.Insert(row(t, exactlyOne, put, n)))
	}
	for n, s := range switches {
		expect(t, s.Name, l.send(s.Name, 0, words{1, 0, 99, 0}), fmt.Sprintf("%d:cpu 1 0 %d 0", n, n))
	}
}

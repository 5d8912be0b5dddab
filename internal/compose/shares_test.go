package compose_test

import (
	"errors"
	"fmt"
	"regexp"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/explicit"
)

func TestASharedRegisterIsOneArray(t *testing.T) {
	owner := red(t, probe{
		Locals:  `@VirtShared("seen", true, "RW") register<bit<16>>(4) marks;`,
		Ingress: "std.egress_spec = 1; marks.read(C, (bit<32>) A); marks.write((bit<32>) A, B);",
	})
	// The sharer uses the register in another control.
	sharer := blue(t, probe{
		Top:     `@VirtShared("seen", false, "RW") register<bit<16>>(4) notes;`,
		Ingress: "std.egress_spec = 1;",
		Egress:  "notes.read(C, (bit<32>) A); notes.write((bit<32>) A, C + 1);",
	})
	l := startLab(t, nil, owner, sharer)
	expect(t, "the owner's write", l.send("red", 0, words{2, 70, 0, 0}), "red:1 2 70 0 0")
	expect(t, "the sharer's read", l.send("blue", 0, words{2, 0, 0, 0}), "blue:1 2 0 70 0")
	expect(t, "another cell", l.send("blue", 0, words{3, 0, 0, 0}), "blue:1 3 0 0 0")
	expect(t, "a cell beyond the array", l.send("blue", 0, words{6, 0, 9, 0}), "blue:1 6 0 9 0")
	expect(t, "the owner's read", l.send("red", 0, words{2, 0, 0, 0}), "red:1 2 0 71 0")
	if registers := l.result.P4Info.GetRegisters(); len(registers) != 1 || registers[0].GetPreamble().GetName() != "s1.I.marks" {
		t.Errorf("the device has the registers %v, want the owner's alone", registers)
	}
}

func TestTenantsThatUseOneNameDoNotMeet(t *testing.T) {
	p := probe{
		Locals:  `@VirtShared("seen", true, "RW") register<bit<16>>(1) marks;`,
		Ingress: "std.egress_spec = 1; marks.read(C, 0); marks.write(0, B);",
	}
	first, second := red(t, p), blue(t, p)
	first.Tenant, second.Tenant = "one", "other"
	l := startLab(t, nil, first, second)
	expect(t, "the first", l.send("red", 0, words{0, 70, 0, 0}), "red:1 0 70 0 0")
	expect(t, "the second", l.send("blue", 0, words{0, 5, 0, 0}), "blue:1 0 5 0 0")
}

func TestASharedTableHasCommonEntriesAndEachSwitchsOwnActionsAndDefault(t *testing.T) {
	owner := red(t, probe{
		Locals: `action send(bit<9> port) { std.egress_spec = port; }
			action stop() { mark_to_drop(std); }
			@VirtShared("routes", true, "R") table routes { key = { A: exact; } actions = { send; stop; } default_action = send(0); size = 8; }`,
		Ingress: "if (routes.apply().hit) { D = 1; }",
	})
	sharer := blue(t, probe{
		Locals: `action mark() { C = 9; std.egress_spec = 0; }
			action out_by(bit<9> to) { std.egress_spec = to; C = 7; }
			@VirtShared("routes", false, "R") table ways { key = { B: exact; } actions = { mark; out_by; } default_action = out_by(1); }`,
		Ingress: "switch (ways.apply().action_run) { out_by: { D = 2; } }",
	})
	l := startLab(t, nil, owner, sharer)
	l.configure("red", `{"table_entries": [
		{"table": "routes", "match": {"hdr.probe.a": 5}, "action_name": "send", "action_params": {"port": 2}},
		{"table": "routes", "match": {"hdr.probe.a": 6}, "action_name": "stop"},
		{"table": "routes", "match": {"hdr.probe.a": 7}, "action_name": "send", "action_params": {"port": 11}}]}`)
	expect(t, "the owner's hit", l.send("red", 0, words{5, 0, 0, 0}), "red:2 5 0 0 1")
	expect(t, "the sharer's hit", l.send("blue", 0, words{0, 5, 0, 0}), "blue:2 0 5 7 2")
	expect(t, "the owner's other action", l.send("red", 0, words{6, 0, 0, 0}))
	expect(t, "the sharer's other action", l.send("blue", 0, words{0, 6, 0, 0}), "blue:0 0 6 9 0")
	expect(t, "a port that is physically the owner's", l.send("blue", 0, words{0, 7, 0, 0}))
	expect(t, "the owner's miss", l.send("red", 0, words{1, 5, 0, 0}), "red:0 1 5 0 0")
	expect(t, "the sharer's miss", l.send("blue", 0, words{5, 1, 0, 0}), "blue:1 5 1 7 2")

	l.configure("blue", `{"table_entries": [{"table": "ways", "default_action": true, "action_name": "mark"}]}`)
	expect(t, "the sharer's new default", l.send("blue", 0, words{0, 1, 0, 0}), "blue:0 0 1 9 0")
	expect(t, "the owner's default beside it", l.send("red", 0, words{1, 0, 0, 0}), "red:0 1 0 0 0")
	l.configure("red", `{"table_entries": [{"table": "routes", "default_action": true, "action_name": "stop"}]}`)
	expect(t, "the owner's new default", l.send("red", 0, words{1, 0, 0, 0}))
	expect(t, "the sharer's default beside it", l.send("blue", 0, words{0, 1, 0, 0}), "blue:0 0 1 9 0")
}

func sharedRegister(arguments, declaration string) probe {
	return probe{Locals: fmt.Sprintf("@VirtShared(%s) %s r;", arguments, declaration), Ingress: "bit<16> x = A;"}
}

func sharedTable(arguments, properties string) probe {
	return probe{Locals: fmt.Sprintf(`action one(bit<9> p) { std.egress_spec = p; } action two(bit<8> p) { A = (bit<16>) p; }
		@VirtShared(%s) table t { %s }`, arguments, properties), Ingress: "t.apply();"}
}

func twoTables(owns bool, ingress string) probe {
	const table = `@VirtShared("%s", %t, "R") table %[1]s { key = { A: exact; } actions = { NoAction; } } `
	return probe{Locals: fmt.Sprintf(table, "x", owns) + fmt.Sprintf(table, "y", owns), Ingress: ingress}
}

func TestTablesInBranchesThatExcludeEachOtherFitAnyOrder(t *testing.T) {
	const mark = "std.egress_spec = 1; "
	l := startLab(t, nil,
		red(t, twoTables(true, mark+"if (x.apply().hit) { C = 1; } if (y.apply().hit) { D = 1; }")),
		blue(t, twoTables(false, mark+"if (B == 0) { if (y.apply().hit) { D = 2; } } else if (x.apply().hit) { C = 2; }")))
	l.configure("red", `{"table_entries": [
		{"table": "x", "match": {"hdr.probe.a": 5}, "action_name": "NoAction"}, {"table": "y", "match": {"hdr.probe.a": 5}, "action_name": "NoAction"}]}`)
	expect(t, "the owner", l.send("red", 0, words{5, 0, 0, 0}), "red:1 5 0 1 1")
	expect(t, "one branch", l.send("blue", 0, words{5, 0, 0, 0}), "blue:1 5 0 0 2")
	expect(t, "the other", l.send("blue", 0, words{5, 1, 0, 0}), "blue:1 5 1 2 0")
}

func TestAShareThatCannotHoldIsRefusedAtItsPlace(t *testing.T) {
	const (
		owns, reads, writes = `"n", true, "R"`, `"n", false, "R"`, `"n", false, "RW"`
		cells, plain        = "register<bit<16>>(4)", "key = { A: exact; } actions = { one; }"
	)
	register, table := sharedRegister(owns, cells), sharedTable(owns, plain)
	writer, twice := sharedRegister(reads, cells), sharedTable(reads, plain)
	writer.Ingress, twice.Ingress = "r.write(0, A);", "t.apply(); t.apply();"
	for _, test := range []struct {
		owner, sharer probe
		cause         string
	}{
		{register, sharedRegister(`"n", 0, "R"`, cells), "takes a name, true for the owner"},
		{register, sharedRegister(`"n", false, "W"`, cells), "takes a name, true for the owner"},
		{register, sharedRegister(`n, false`, cells), "takes a name, true for the owner"},
		{register, sharedRegister(`"a b", false, "R"`, cells), "no valid name"},
		{register, sharedRegister(reads, "counter(4, CounterType.packets)"), "neither a table nor a register"},
		{register, sharedRegister(`"m", false, "R"`, cells), `share "m" has no owner`},
		{register, register, "has two owners: switch red owns it too"},
		{register, sharedRegister(writes, cells), `its owner allows only "R"`},
		{register, writer, "the program may not write it"},
		{register, sharedRegister(reads, "register<bit<8>>(4)"), "it has 4 cells of bit<8>, and in switch red it has 4 cells of bit<16>"},
		{register, sharedRegister(reads, "register<bit<16>>(5)"), "it has 5 cells"},
		{register, sharedTable(reads, plain), "it is a table, and in switch red it is a register"},
		{table, sharedTable(reads, "key = { A: lpm; } actions = { one; }"), `the key is \(bit<16> lpm\)`},
		{table, sharedTable(reads, "key = { std.parser_error: exact; } actions = { one; }"), "is an error or a plain enum"},
		{table, sharedTable(reads, "key = { A: exact; } actions = { two; }"), `the actions \{two\(bit<8>\)\}`},
		{table, sharedTable(reads, "key = { A: exact; } actions = { one; two; }"), "entries may have the actions"},
		{table, sharedTable(reads, "actions = { one; }"), "has no key"},
		{table, sharedTable(reads, plain+" const entries = { 1: one(1); }"), "only the owner"},
		{table, sharedTable(reads, plain+" support_timeout = true;"), `cannot have the property "support_timeout"`},
		{table, probe{Top: `control Late(in bit<16> a) { @VirtShared("n", false, "R") table t { key = { a: exact; } actions = { NoAction; } } apply { t.apply(); } }`,
			Egress: "Late.apply(A);"}, "another stage of the pipeline"},
		{table, twice, "at one place only"},
		{twoTables(true, "x.apply(); y.apply();"), twoTables(false, "y.apply(); x.apply();"), `"x" is applied after "y", and other switches need the opposite`},
	} {
		_, err := compose.Compose(compose.Device{CPUPort: deviceCPU, Switches: []compose.Switch{red(t, test.owner), blue(t, test.sharer)}})
		expectFault(t, err, `probe.p4:\d+:\d+: .*`+test.cause)
	}
}

func expectFault(t *testing.T, err error, pattern string) {
	t.Helper()
	refusal, ok := errors.AsType[*compose.SwitchError](err)
	if !ok || refusal.Switch != "blue" || !regexp.MustCompile(pattern).MatchString(refusal.Err.Error()) {
		t.Errorf("got %v\nwant a refusal of blue with %s", err, pattern)
	}
}

func TestAnotherTenantJoinsOnlyByAGrantAndLearnsNothingOfTheOwner(t *testing.T) {
	owner := red(t, sharedRegister(`"n", true, "RW"`, "register<bit<16>>(4)"))
	owner.Tenant = "one"
	try := func(arguments, declaration string, grants ...explicit.Grant) error {
		sharer := blue(t, sharedRegister(arguments, declaration))
		sharer.Tenant = "other"
		_, err := compose.Compose(compose.Device{CPUPort: deviceCPU, Switches: []compose.Switch{owner, sharer}, Grants: grants})
		return err
	}
	const cells = "register<bit<16>>(4)"
	grant := explicit.Grant{From: "one", To: "other", Share: "n", Access: explicit.Read}
	must(t, try(`"n", false, "R"`, cells, grant))
	expectFault(t, try(`"n", false, "R"`, cells), "has no owner")
	expectFault(t, try(`"n", false, "R"`, cells, explicit.Grant{From: "one", To: "third", Share: "n", Access: explicit.Read}), "has no owner")
	expectFault(t, try(`"n", false, "RW"`, cells, grant), `is granted to this tenant only with "R"`)
	expectFault(t, try(`"n", true, "R"`, cells, grant), "has two owners, one of them in a tenant")
	expectFault(t, try(`"n", false, "R"`, "register<bit<8>>(4)", grant), `it has 4 cells of bit<8>$`)
}

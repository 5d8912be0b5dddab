package p4rt_test

import (
	"strings"
	"testing"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

func TestObjectsAreFoundByNameOrAlias(t *testing.T) {
	tables := loadSchema(t, nil).Tables
	for _, name := range []string{"In.acl", "acl"} {
		table, err := tables.ByName(name)
		must(t, err)
		wantEqual(t, table.GetPreamble().GetId(), 2)
	}
	_, err := tables.ByName("In.rout")
	wantEqual(t, err.Error(), `the program has no table "In.rout"; did you mean "In.route"?`)
}

func TestAPushedP4InfoMustDescribeTheProgram(t *testing.T) {
	type info = p4configv1.P4Info
	for want, change := range map[string]func(*info){
		`table ID 1 is declared twice`:         func(i *info) { i.Tables[1].Preamble.Id = 1 },
		`lists action 9`:                       func(i *info) { i.Tables[0].ActionRefs[0].Id = 9 },
		`uses action profile 1`:                func(i *info) { i.ActionProfiles = nil },
		`did you mean "In.route"?`:             func(i *info) { i.Tables[0].Preamble.Name = "In.routes" },
		`in its field vrf`:                     func(i *info) { i.Tables[0].MatchFields[0].Bitwidth++ },
		`in its number of fields`:              func(i *info) { i.Actions[0].Params = nil },
		`in its action In.drop`:                func(i *info) { i.Tables[0].ActionRefs[1].Scope = 0 },
		`has size 5, and the program's has 4`:  func(i *info) { i.Counters[0].Size++ },
		`in its const default action`:          func(i *info) { i.Tables[1].ConstDefaultActionId = 0 },
		`"learn" differs from the program's i`: func(i *info) { i.TypeInfo.Structs["learn"].Members = nil },
		`"packet_in" differs`:                  func(i *info) { i.ControllerPacketMetadata[0].Metadata[0].Bitwidth = 1 },
	} {
		pushed := loadInfo(t)
		change(pushed)
		err := p4rt.Conforms(pushed, loadInfo(t))
		wantCode(t, err, codes.InvalidArgument)
		if !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
}

func TestAPushedP4InfoMayHaveOtherIDsAndFewerObjects(t *testing.T) {
	pushed := loadInfo(t)
	pushed.Tables[0].Preamble.Id, pushed.Tables[0].MatchFields[0].Id, pushed.Registers = 77, 78, nil
	must(t, p4rt.Conforms(pushed, loadInfo(t)))
}

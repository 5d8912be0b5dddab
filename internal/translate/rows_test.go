package translate_test

import (
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/translate"
)

// sharedLayout is layout with table 10 of both switches in the device's table 500.
// That has the tag, a ternary field of 16 bits for a prefix of 8, and one more field.
func sharedLayout() *mapping.Mapping {
	m := layout()
	for i := range m.Switches {
		s := &m.Switches[i]
		s.DirectCounters = nil
		s.Tables[0].Rows = &mapping.Rows{
			TagField: 1, Tag: uint32(i), Padding: []uint32{3}, Prioritize: true,
			Keys:     []mapping.Key{{Kind: mapping.LPM, Bits: 8, DeviceKind: mapping.Ternary, DeviceBits: 16}},
			Defaults: s.Tables[0].DeviceID, DefaultActions: s.Tables[0].Actions,
		}
		s.Tables[0].DeviceID, s.Tables[0].Fields[0].DeviceID = 500, 2
	}
	return m
}

func TestARowOfASharedTableGoesDownAndComesBack(t *testing.T) {
	device := start(t, sharedLayout())
	for own, want := range map[string]string{
		`table_id: 10 match { field_id: 1 lpm { value: "\xa0" prefix_len: 3 } }`: `table_id: 500 priority: 4
			match { field_id: 1 exact { value: "\x01" } }
			match { field_id: 2 ternary { value: "\xa0" mask: "\xff\xe0" } }
			match { field_id: 3 exact { value: "\x00" } }`,
		`table_id: 10`: `table_id: 500 priority: 1
			match { field_id: 1 exact { value: "\x01" } } match { field_id: 3 exact { value: "\x00" } }`,
		`table_id: 10 is_default_action: true`: `table_id: 210 is_default_action: true`,
	} {
		written := entity(t, "table_entry {"+own+"}")
		change, err := device.Switch("blue").Update(client.Modify(written))
		must(t, err)
		expectEqual(t, change.Updates, []*p4v1.Update{client.Modify(entity(t, "table_entry {"+want+"}"))})
		holder, back := device.Entity(change.Updates[0].GetEntity())
		expectEqual(t, holder.Name(), "blue")
		expectEqual(t, back, written)
	}
}

func TestARowWithNoKnownTagIsNobodys(t *testing.T) {
	device := start(t, sharedLayout())
	for _, key := range []string{`match { field_id: 1 exact { value: "\x02" } }`, "is_default_action: true"} {
		if holder, own := device.Entity(entity(t, "table_entry { table_id: 500 "+key+"}")); holder != nil {
			t.Errorf("%s went to %s as %v", key, holder.Name(), own)
		}
	}
}

func TestASwitchThatJoinsATableReachesOnlyItsDefault(t *testing.T) {
	m := sharedLayout()
	for i, s := range m.Switches {
		s.Tables[0].Rows.TagField, s.Tables[0].Rows.Joined = 0, i > 0
	}
	blue := start(t, m).Switch("blue")
	_, err := blue.Update(client.Insert(entity(t, "table_entry { table_id: 10 }")))
	expectEqual(t, status.Code(err), codes.PermissionDenied)
	for filter, want := range map[string]int{"": 0, "is_default_action: true": 1} {
		reads, err := blue.Read(entity(t, "table_entry { table_id: 10 "+filter+"}"))
		must(t, err)
		expectEqual(t, len(reads), want)
	}
}

func TestAMappingThatMixesRowsUpIsRefused(t *testing.T) {
	for name, spoil := range map[string]func(*mapping.Table){
		"one tag twice": func(t *mapping.Table) { t.Rows.Tag = 0 },
		"no tag":        func(t *mapping.Table) { t.Rows = nil },
		"no keys":       func(t *mapping.Table) { t.Rows.Keys = nil },
	} {
		m := sharedLayout()
		spoil(&m.Switches[1].Tables[0])
		if _, err := translate.New(m); err == nil {
			t.Errorf("a mapping with %s was accepted", name)
		}
	}
}

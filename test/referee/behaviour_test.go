package referee_test

import (
	"fmt"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

func TestCopiesAndSecondPassesAreAsOnBMv2(t *testing.T) {
	p := newPair(t, "passes.p4")
	p.configure(`{
		"multicast_group_entries": [{"multicast_group_id": 1, "replicas": [
			{"egress_port": 255, "instance": 7}, {"egress_port": 255, "instance": 2}, {"egress_port": 3, "instance": 2}]}],
		"clone_session_entries": [
			{"clone_session_id": 1, "replicas": [{"egress_port": 255, "instance": 9}]},
			{"clone_session_id": 2, "replicas": [{"egress_port": 255, "instance": 4}, {"egress_port": 255, "instance": 5}]}]}`)
	// Each request alone and with each other one, and then many at once.
	for first := range 16 {
		for second := range first + 1 {
			plan := 1<<first | 1<<second
			p.send(append([]byte{byte(plan >> 8), byte(plan)}, p.packet(60)...))
		}
	}
	for range 300 {
		plan := p.random.Uint32()
		p.send(append([]byte{byte(plan >> 8), byte(plan)}, p.packet(60)...))
	}
	p.send(make([]byte, 60))
}

func TestParsersHeadersAndChecksumsAreAsOnBMv2(t *testing.T) {
	p := newPair(t, "headers.p4")
	for range 2000 {
		p.send(p.packet(1 + p.random.IntN(24)))
	}
}

func TestHashesAndArithmeticAreAsOnBMv2(t *testing.T) {
	p := newPair(t, "numbers.p4")
	for range 500 {
		p.send(p.packet(40))
	}
}

func TestTablesAndStateAreAsOnBMv2(t *testing.T) {
	p := newPair(t, "tables.p4")
	p.configure(`{"table_entries": [
		{"table": "prefixes", "match": {"h.input.a": [0, 6]}, "action_name": "set_prefix", "action_params": {"value": 1}},
		{"table": "prefixes", "match": {"h.input.a": [2, 7]}, "action_name": "set_prefix", "action_params": {"value": 2}},
		{"table": "prefixes", "match": {"h.input.a": [128, 1]}, "action_name": "set_prefix", "action_params": {"value": 3}},
		{"table": "mixed", "priority": 5, "match": {"h.input.a": [1, 1]}, "action_name": "set_mixed", "action_params": {"value": 1}},
		{"table": "mixed", "priority": 9, "match": {"h.input.b": [2, 40]}, "action_name": "set_mixed", "action_params": {"value": 2}},
		{"table": "mixed", "priority": 7, "match": {"h.input.c": [3]}, "action_name": "set_mixed", "action_params": {"value": 3}},
		{"table": "mixed", "priority": 8, "match": {"h.input.d": [0, 7]}, "action_name": "set_mixed", "action_params": {"value": 4}},
		{"table": "mixed", "priority": 6, "match": {"h.input.d": [2, 8]}, "action_name": "set_mixed", "action_params": {"value": 5}}]}`)
	pick := func(value int) string {
		return fmt.Sprintf(`action { action_id: $set_picked params { param_id: 1 value: "\%03o" } }`, value)
	}
	key := func(table string, value int) string {
		return fmt.Sprintf(`table_id: $%s match { field_id: 1 exact { value: "\%03o" } }`, table, value)
	}
	for _, id := range []int{3, 1, 4, 2} {
		p.write(p4v1.Update_INSERT, fmt.Sprintf(`action_profile_member { action_profile_id: $chooser member_id: %d %s }`, id, pick(id)))
	}
	// At one token a second, no bucket gains enough within the test to change a colour.
	const rates = `{ cir: 1 cburst: 3020 pir: 1 pburst: 6020 }`
	p.write(p4v1.Update_INSERT,
		`action_profile_group { action_profile_id: $chooser group_id: 1 members [{ member_id: 2 weight: 3 }, { member_id: 3 weight: 2 }, { member_id: 1 weight: 1 }] }`,
		`action_profile_group { action_profile_id: $chooser group_id: 2 members [{ member_id: 4 weight: 1 }, { member_id: 1 weight: 1 }] }`,
		`table_entry { `+key("chosen", 0)+` action { action_profile_group_id: 1 } }`,
		`table_entry { `+key("chosen", 1)+` action { action_profile_group_id: 2 } }`,
		`table_entry { `+key("chosen", 2)+` action { action_profile_member_id: 4 } }`,
		`table_entry { `+key("spread", 0)+` action { action_profile_action_set { action_profile_actions [
			{ weight: 1 `+pick(7)+` }, { weight: 3 `+pick(5)+` }, { weight: 2 `+pick(6)+` }] } } }`,
		`table_entry { `+key("policed", 0)+` action { action { action_id: $police } } meter_config `+rates+` }`,
		`table_entry { `+key("policed", 1)+` action { action { action_id: $NoAction } } meter_config `+rates+` }`,
		`table_entry { `+key("policed", 2)+` action { action { action_id: $police } } }`,
		`digest_entry { digest_id: $seen_t config { max_list_size: 1 } }`)
	p.write(p4v1.Update_MODIFY, `meter_entry { meter_id: $rates index { index: 1 } config `+rates+` }`)
	for range 200 {
		p.send(p.packet(200))
	}
	// The new member takes a handle that the lower weights have freed.
	group := `action_profile_group { action_profile_id: $chooser group_id: %d members [{ member_id: %d weight: 2 }, { member_id: 1 weight: 1 }] }`
	p.write(p4v1.Update_MODIFY, fmt.Sprintf(group, 1, 4))
	p.write(p4v1.Update_DELETE, `action_profile_member { action_profile_id: $chooser member_id: 3 }`)
	p.write(p4v1.Update_INSERT, `action_profile_member { action_profile_id: $chooser member_id: 5 `+pick(9)+` }`)
	p.write(p4v1.Update_MODIFY, fmt.Sprintf(group, 2, 5))
	for range 200 {
		p.send(p.packet(200))
	}
	p.compareCounts(`counter_entry { counter_id: $arrived }`, `counter_entry { counter_id: $left }`,
		`table_entry { table_id: $prefixes counter_data {} }`)
}

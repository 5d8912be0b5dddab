package softswitch_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

func TestEntriesSteerPackets(t *testing.T) {
	b := newBench(t)
	b.wantPorts(jobRoute, 1)
	b.Configure(t, `{"table_entries": [{"table": "route", "match": {"key": 1}, "action_name": "forward", "action_params": {"port": 2}}]}`)
	b.wantPorts(jobRoute, 1, 2)
	b.modify(routeTo(1, 3, `metadata: "m"`))
	b.wantPorts(jobRoute, 1, 3)
	b.wantRead(`table_entry { table_id: $route }`, routeTo(1, 3, `metadata: "m"`))
	b.remove(routeKey(1, ``))
	b.wantPorts(jobRoute, 1)

	const missed = `table_entry { table_id: $route is_default_action: true %s }`
	b.modify(fmt.Sprintf(missed, `action { `+forwardTo(1)+` }`))
	b.wantPorts(jobRoute, 1, 1)
	b.modify(fmt.Sprintf(missed, ``))
	b.wantPorts(jobRoute, 1)
	b.wantRead(fmt.Sprintf(missed, ``), fmt.Sprintf(missed, `action { action { action_id: $drop } }`))
}

func TestABatchGoesOnAfterAnError(t *testing.T) {
	b := newBench(t)
	var updates []*p4v1.Update
	for _, key := range []byte{1, 1, 2, 3, 4, 5} {
		updates = append(updates, client.Insert(b.entity(routeTo(key, 1, ``))))
	}
	outcomes, err := b.Client.WriteBatch(switchtest.Context(t), updates)
	b.ok(err)
	for i, want := range []codes.Code{codes.OK, codes.AlreadyExists, codes.OK, codes.OK, codes.OK, codes.ResourceExhausted} {
		b.wantCode(outcomes[i], want)
	}
	b.wantPorts(jobRoute, 4, 1)
	b.wantPorts(jobRoute, 5)
}

func rule(value byte, priority int, fields string) string {
	return fmt.Sprintf(`table_entry { table_id: $rules priority: %d match { field_id: 1 ternary { value: "\x%02x" mask: "\xf0" } } %s }`, priority, value, fields)
}

func TestTheProgramsEntriesAreReadAndChangedUnlessConst(t *testing.T) {
	b := newBench(t)
	b.wantRead(`table_entry { table_id: $rules }`, rule(0x20, 10, `action { `+forwardTo(3)+` }`), rule(0x10, 20, `is_const: true action { `+forwardTo(2)+` }`))
	b.wantCode(b.Client.Write(switchtest.Context(t), client.Delete(b.entity(rule(0x10, 20, ``)))), codes.PermissionDenied)
	b.wantPorts(jobRules, 0x11, 2)
	b.wantPorts(jobRules, 0x21, 3)
	b.remove(rule(0x20, 10, ``))
	b.wantPorts(jobRules, 0x21, 0)
}

func TestCountersAndRegistersAreLive(t *testing.T) {
	b := newBench(t)
	b.insert(routeTo(1, 1, `counter_data { packet_count: 10 }`))
	b.wantPorts(jobRoute, 1, 1)
	b.wantRead(routeKey(1, `counter_data {}`), routeTo(1, 1, `counter_data { packet_count: 11 byte_count: 3 }`))
	direct := `direct_counter_entry { ` + routeKey(1, ``) + ` data { byte_count: 5 } }`
	b.modify(direct)
	b.wantRead(`direct_counter_entry {}`, direct)

	b.modify(`register_entry { register_id: $last data { bitstring: "\x2a" } }`)
	wantSame(t, b.result(jobRemember, 2, 9), 0x2a)
	b.wantRead(`register_entry { register_id: $last index { index: 2 } }`, `register_entry { register_id: $last index { index: 2 } data { bitstring: "\x09" } }`)
	const cell = `counter_entry { counter_id: $frames index { index: 2 } %s }`
	b.wantRead(fmt.Sprintf(cell, ``), fmt.Sprintf(cell, `data { packet_count: 1 byte_count: 3 }`))
	b.modify(`counter_entry { counter_id: $frames data {} }`)
	b.wantRead(fmt.Sprintf(cell, ``), fmt.Sprintf(cell, `data {}`))
	wantSame(t, len(b.read(`counter_entry {}`)), 4)
}

func TestMetersMarkByTheirConfig(t *testing.T) {
	const green, red, closed = 0, 2, `{ cir: 0 cburst: 1 pir: 0 pburst: 1 }`
	b := newBench(t)
	b.modify(`meter_entry { meter_id: $rate index { index: 1 } config ` + closed + ` }`)
	b.insert(rule(0x30, 1, `action { action { action_id: $police } } meter_config `+closed))
	for _, want := range []byte{green, red} {
		wantSame(t, b.result(jobMeter, 1, 0), want)
		wantSame(t, b.result(jobRules, 0x30, 0), want)
		wantSame(t, b.result(jobMeter, 2, 0), green)
	}
	b.modify(`meter_entry { meter_id: $rate }`)
	b.modify(`direct_meter_entry { ` + rule(0x30, 1, ``) + ` }`)
	wantSame(t, b.result(jobMeter, 1, 0), green)
	wantSame(t, b.result(jobRules, 0x30, 0), green)
}

func TestGroupsAndSessionsCopyPackets(t *testing.T) {
	const group = `packet_replication_engine_entry { multicast_group_entry { multicast_group_id: 5 replicas { egress_port: 1 } replicas { port: "\x03" } } }`
	const session = `packet_replication_engine_entry { clone_session_entry { session_id: 6 replicas { egress_port: 2 } } }`
	b := newBench(t)
	b.insert(group)
	b.insert(session)
	b.wantPorts(jobMulticast, 5, 1, 3)
	b.wantPorts(jobClone, 6, 0, 2)
	b.remove(group)
	b.remove(session)
	b.wantPorts(jobMulticast, 5)
	b.wantPorts(jobClone, 6, 0)
}

func TestAValueSetSteersTheParser(t *testing.T) {
	b := newBench(t)
	b.modify(`value_set_entry { value_set_id: $keys members { match { field_id: 1 exact { value: "\x05" } } } }`)
	wantSame(t, b.result(jobListed, 5, 0), 1)
	wantSame(t, b.result(jobListed, 6, 0), 0)
}

func TestASelectorLeavesOutPathsWhoseWatchedPortIsDown(t *testing.T) {
	const spread = `table_entry { table_id: $spread match { field_id: 1 exact { value: "\x03" } } action { %s } }`
	for name, writes := range map[string][]string{
		"group": {
			`action_profile_member { action_profile_id: $paths member_id: 1 ` + forwardTo(1) + ` }`,
			`action_profile_member { action_profile_id: $paths member_id: 2 ` + forwardTo(2) + ` }`,
			`action_profile_group { action_profile_id: $paths group_id: 1 members { member_id: 1 weight: 1 } members { member_id: 2 weight: 1 watch_port: "\x03" } }`,
			fmt.Sprintf(spread, `action_profile_group_id: 1`),
		},
		"action set": {fmt.Sprintf(spread, `action_profile_action_set {
			action_profile_actions { `+forwardTo(1)+` weight: 1 }
			action_profile_actions { `+forwardTo(2)+` weight: 1 watch_port: "\x03" } }`)},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			used := func() []uint32 {
				ports := map[uint32]bool{}
				for key := range byte(32) {
					ports[b.Send(t, 0, []byte{jobSpread, key, 0})[0].Port] = true
				}
				return slices.Sorted(maps.Keys(ports))
			}
			for _, write := range writes {
				b.insert(write)
			}
			wantSame(t, used(), []uint32{1, 2})
			b.ok(b.Detach(3))
			wantSame(t, used(), []uint32{1})
			b.ok(b.Attach(3, b.Ports[3]))
			wantSame(t, used(), []uint32{1, 2})
		})
	}
}

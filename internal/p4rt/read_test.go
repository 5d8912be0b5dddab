package p4rt_test

import (
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

const (
	firstRoute  = route1 + forward + `metadata: "m" `
	secondRoute = route2 + drop + `controller_metadata: 7 `
	constRule   = constACL + drop + `is_const: true `
)

func filledState(t *testing.T) *p4rt.State {
	state := p4rt.NewState(loadSchema(t, programWithEntries()))
	apply(t, state, insert(entry(secondRoute)), insert(entry(firstRoute)), modify(entry(acl+`meter_config `+rates)),
		insert(member1), insert(group1), insert(multicast(`multicast_group_id: 1`)), insert(clone(`session_id: 1`)),
		modify(`meter_entry { meter_id: 1 config `+rates+` }`), modify(`meter_entry { meter_id: 1 index { index: 1 } }`))
	return state
}

func TestFiltersSelect(t *testing.T) {
	state := filledState(t)
	for filter, want := range map[string][]string{
		entry(``):            {entry(firstRoute), entry(secondRoute), entry(acl + drop), entry(constRule)},
		entry(`table_id: 1`): {entry(firstRoute), entry(secondRoute)},
		entry(`table_id: 1 match { field_id: 1 exact { value: "\x00\x02" } }`): {entry(secondRoute)},
		entry(`table_id: 1 match { field_id: 1 exact { value: "\x03" } }`):     nil,
		entry(`table_id: 2 match { field_id: 3 optional { value: "\x09" } }`):  {entry(acl + drop)},
		entry(`table_id: 1 ` + drop):                                           {entry(secondRoute)},
		entry(`table_id: 1 metadata: "m"`):                                     {entry(firstRoute)},
		entry(`table_id: 1 controller_metadata: 7`):                            {entry(secondRoute)},
		entry(`table_id: 2 priority: 9`):                                       {entry(constRule)},
		entry(acl + `meter_config {}`):                                         {entry(acl + drop + `meter_config ` + rates)},
		entry(defaults):                                                        {entry(defaults + `action { action { action_id: 3 } }`)},
		entry(`table_id: 2 is_default_action: true`):                           {entry(`table_id: 2 is_default_action: true is_const: true ` + drop)},
		`direct_meter_entry {}`: {
			`direct_meter_entry { ` + entry(acl) + ` config ` + rates + ` }`, `direct_meter_entry { ` + entry(constACL) + ` }`,
		},
		`meter_entry {}`: {
			`meter_entry { meter_id: 1 index {} config ` + rates + ` }`, `meter_entry { meter_id: 1 index { index: 1 } }`,
			`meter_entry { meter_id: 1 index { index: 2 } config ` + rates + ` }`,
		},
		`action_profile_member { action_profile_id: 1 member_id: 1 }`: {member1},
		`action_profile_group {}`:                                     {group1},
		multicast(``):                                                 {multicast(`multicast_group_id: 1`)},
		clone(`session_id: 1`):                                        {clone(`session_id: 1`)},
		`value_set_entry {}`:                                          {`value_set_entry { value_set_id: 1 }`},
		`digest_entry {}`:                                             nil,
		`extern_entry {}`:                                             nil,
	} {
		t.Run(filter, func(t *testing.T) {
			reading, err := state.Read(parse[p4v1.Entity](t, filter))
			must(t, err)
			wantEqual(t, reading.Live, nil)
			wantEqual(t, reading.Merge(nil), entities(t, want...))
		})
	}
}

func TestBadFiltersHaveTheirCodes(t *testing.T) {
	state := filledState(t)
	for filter, want := range map[string]codes.Code{
		``:                    codes.InvalidArgument,
		entry(vrf1):           codes.InvalidArgument,
		entry(`table_id: 99`): codes.NotFound,
		entry(`table_id: 2 time_since_last_hit {}`):                                                           codes.InvalidArgument,
		`direct_counter_entry { ` + entry(`table_id: 1`) + ` }`:                                               codes.InvalidArgument,
		`counter_entry { index {} }`:                                                                          codes.InvalidArgument,
		`register_entry { register_id: 1 index { index: 2 } }`:                                                codes.OutOfRange,
		`action_profile_member { action_profile_id: 1 member_id: 2 }`:                                         codes.NotFound,
		multicast(`multicast_group_id: 2`):                                                                    codes.NotFound,
		`direct_counter_entry { ` + entry(`table_id: 2 match { field_id: 3 optional { value: "z" } }`) + ` }`: codes.NotFound,
	} {
		t.Run(filter, func(t *testing.T) {
			_, err := state.Read(parse[p4v1.Entity](t, filter))
			wantCode(t, err, want)
		})
	}
}

func TestLiveDataIsAskedForAndMerged(t *testing.T) {
	const counted, aged = `counter_data { packet_count: 3 }`, `time_since_last_hit { elapsed_ns: 8 }`
	const paddedACL = `table_id: 2 priority: 5 match { field_id: 3 optional { value: "\x00\x09" } }`
	const cell = `counter_entry { counter_id: 1 index { index: 2 } data { byte_count: 1 } }`
	for filter, c := range map[string]struct{ live, data, want []string }{
		entry(`counter_data {} time_since_last_hit {}`): {
			live: []string{entry(`table_id: 1 time_since_last_hit {}`), entry(`table_id: 2 counter_data {}`)},
			data: []string{entry(paddedACL + counted), entry(route2 + aged), entry(`table_id: 2 priority: 77 ` + counted)},
			want: []string{
				entry(firstRoute + `time_since_last_hit {}`), entry(secondRoute + aged),
				entry(acl + drop + counted), entry(constRule + `counter_data {}`),
			},
		},
		`direct_counter_entry { ` + entry(paddedACL) + ` }`: {
			live: []string{entry(acl + `counter_data {}`)},
			data: []string{entry(acl + counted)},
			want: []string{`direct_counter_entry { ` + entry(acl) + ` data { packet_count: 3 } }`},
		},
		`counter_entry {}`: {live: []string{`counter_entry { counter_id: 1 }`}, data: []string{cell}, want: []string{cell}},
	} {
		t.Run(filter, func(t *testing.T) {
			state := filledState(t)
			before := contents(t, state)
			reading, err := state.Read(parse[p4v1.Entity](t, filter))
			must(t, err)
			wantEqual(t, reading.Live, entities(t, c.live...))
			wantEqual(t, reading.Merge(entities(t, c.data...)), entities(t, c.want...))
			wantEqual(t, contents(t, state), before)
		})
	}
}

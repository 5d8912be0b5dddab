package p4rt_test

import (
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

func TestARefusedUpdateHasItsCodeAndChangesNothing(t *testing.T) {
	route := func(match string) string { return insert(entry(route1 + match + forward)) }
	rule := func(match string) string { return insert(entry(`table_id: 2 priority: 1 ` + match + drop)) }
	params := func(params string) string {
		return insert(entry(route1 + `action { action { action_id: 1 ` + params + ` } }`))
	}
	group := func(fields string) string {
		return `action_profile_group { action_profile_id: 1 group_id: 1 ` + fields + ` }`
	}
	member := func(id string) string {
		return insert(`action_profile_member { action_profile_id: 1 member_id: ` + id + ` ` + call + ` }`)
	}
	set := func(members string) string { return modify(`value_set_entry { value_set_id: 1 ` + members + ` }`) }
	// The last update of each list is the one that is refused.
	for code, cases := range map[codes.Code]map[string][]string{
		codes.InvalidArgument: {
			"no type":                  {`entity { ` + entry(route1+forward) + ` }`},
			"no entity":                {`type: INSERT`},
			"table 0":                  {insert(entry(vrf1 + forward))},
			"exact field missing":      {insert(entry(`table_id: 1 ` + forward))},
			"field twice":              {route(vrf1)},
			"unknown field":            {route(`match { field_id: 9 exact { value: "a" } }`)},
			"wrong match kind":         {route(`match { field_id: 2 exact { value: "a" } }`)},
			"empty value":              {insert(entry(`table_id: 1 match { field_id: 1 exact {} }` + forward))},
			"value too wide":           {insert(entry(`table_id: 1 match { field_id: 1 exact { value: "\x10\x00" } }` + forward))},
			"prefix 0":                 {route(`match { field_id: 2 lpm { value: "\x00" } }`)},
			"prefix too long":          {route(`match { field_id: 2 lpm { value: "\x00" prefix_len: 33 } }`)},
			"bits beyond the prefix":   {route(`match { field_id: 2 lpm { value: "\x01" prefix_len: 31 } }`)},
			"mask 0":                   {rule(`match { field_id: 1 ternary { value: "\x00" mask: "\x00" } }`)},
			"bits outside the mask":    {rule(`match { field_id: 1 ternary { value: "\x01\x01" mask: "\x01" } }`)},
			"range backwards":          {rule(`match { field_id: 2 range { low: "\x01\x00" high: "\xff" } }`)},
			"whole range":              {rule(`match { field_id: 2 range { low: "\x00" high: "\xff\xff" } }`)},
			"priority missing":         {insert(entry(`table_id: 2 ` + drop))},
			"priority unwanted":        {route(`priority: 1 `)},
			"keyless table":            {insert(entry(`table_id: 4 ` + forward))},
			"is_const":                 {route(`is_const: true `)},
			"no action":                {insert(entry(route1))},
			"foreign action":           {insert(entry(route1 + `action { action { action_id: 9 } }`))},
			"parameter missing":        {params(``)},
			"parameter unknown":        {params(`params { param_id: 2 value: "a" }`)},
			"parameter twice":          {params(`params { param_id: 1 value: "a" } params { param_id: 1 value: "a" }`)},
			"member in direct table":   {insert(entry(route1 + `action { action_profile_member_id: 1 }`))},
			"action in indirect table": {insert(entry(ecmp + forward))},
			"default inserted":         {insert(entry(defaults + forward))},
			"default with a match":     {modify(entry(defaults + vrf1 + forward))},
			"default with a timeout":   {modify(entry(defaults + forward + `idle_timeout_ns: 1`))},
			"timeout unsupported":      {rule(`idle_timeout_ns: 1 `)},
			"last hit written":         {route(`time_since_last_hit {}`)},
			"no direct counter":        {route(`counter_data {}`)},
			"no direct meter":          {route(`meter_config {}`)},
			"weight 0":                 {insert(member1), insert(group(`members { member_id: 1 }`))},
			"member twice":             {insert(member1), insert(group(`members { member_id: 1 weight: 1 } members { member_id: 1 weight: 1 }`))},
			"max_size too large":       {insert(group(`max_size: 5`))},
			"max_size changed":         {insert(group(`max_size: 2`)), modify(group(`max_size: 3`))},
			"watch port too large":     {insert(member1), insert(group(`members { member_id: 1 weight: 1 watch_port: "\x02\x00" }`))},
			"set after members":        {insert(member1), insert(entry(ecmp + oneShot))},
			"member after sets":        {insert(entry(ecmp + oneShot)), insert(member1)},
			"multicast group 0":        {insert(multicast(``))},
			"clone session 0":          {insert(clone(``))},
			"replica twice":            {insert(multicast(`multicast_group_id: 1 replicas { egress_port: 1 } replicas { port: "\x01" }`))},
			"replica port too large":   {insert(clone(`session_id: 1 replicas { egress_port: 512 }`))},
			"counter inserted":         {insert(`counter_entry { counter_id: 1 }`)},
			"negative index":           {modify(`counter_entry { counter_id: 1 index { index: -1 } }`)},
			"eburst":                   {modify(`meter_entry { meter_id: 1 config { eburst: 1 } }`)},
			"register of wrong type":   {modify(`register_entry { register_id: 1 data { bool: true } }`)},
			"register too wide":        {modify(`register_entry { register_id: 1 data { bitstring: "\x08\x00" } }`)},
		},
		codes.NotFound: {
			"unknown table":    {insert(entry(`table_id: 99`))},
			"modify":           {modify(entry(route1 + forward))},
			"delete":           {remove(entry(route1))},
			"entry's member":   {insert(entry(ecmp + `action { action_profile_member_id: 1 }`))},
			"entry's group":    {insert(entry(ecmp + `action { action_profile_group_id: 1 }`))},
			"group's member":   {insert(group1)},
			"counter's entry":  {modify(`direct_counter_entry { ` + entry(`table_id: 2 priority: 1`) + ` }`)},
			"digest":           {modify(`digest_entry { digest_id: 1 }`)},
			"deleted own rule": {remove(entry(acl)), remove(entry(acl))},
		},
		codes.AlreadyExists: {
			"padded key":       {route(``), insert(entry(`table_id: 1 match { field_id: 1 exact { value: "\x00\x00\x01" } }` + drop))},
			"program's entry":  {insert(entry(acl + drop))},
			"member":           {member("1"), member("1")},
			"multicast group":  {insert(multicast(`multicast_group_id: 1`)), insert(multicast(`multicast_group_id: 1`))},
			"value set member": {set(`members { ` + vrf1 + ` } members { ` + vrf1 + ` }`)},
		},
		codes.PermissionDenied: {
			"default-only action": {insert(entry(route1 + `action { action { action_id: 3 } }`))},
			"table-only action":   {modify(entry(defaults + drop))},
			"const default":       {modify(entry(`table_id: 2 is_default_action: true ` + drop))},
			"const entry changed": {modify(entry(constACL + drop))},
			"const entry deleted": {remove(entry(constACL))},
		},
		codes.FailedPrecondition: {
			"member of a group": {insert(member1), insert(group1), remove(member1)},
			"group of an entry": {insert(member1), insert(group1), insert(entry(ecmp + `action { action_profile_group_id: 1 }`)), remove(group1)},
		},
		codes.ResourceExhausted: {
			"table, with the program's entries": {rule(``), rule(`match { field_id: 3 optional { value: "a" } }`), rule(`match { field_id: 3 optional { value: "b" } }`)},
			"profile":                           {member("1"), member("2"), member("3")},
			"group":                             {insert(member1), insert(group(`members { member_id: 1 weight: 5 }`))},
			"value set":                         {set(`members {} members {} members {}`)},
		},
		codes.OutOfRange: {"index": {modify(`meter_entry { meter_id: 1 index { index: 3 } }`)}},
		codes.Unimplemented: {
			"extern":         {insert(`extern_entry { extern_type_id: 129 }`)},
			"meter counters": {modify(`meter_entry { meter_id: 1 counter_data {} }`)},
		},
	} {
		for name, updates := range cases {
			t.Run(code.String()+"/"+name, func(t *testing.T) {
				state, last := p4rt.NewState(loadSchema(t, programWithEntries())), len(updates)-1
				apply(t, state, updates[:last]...)
				before := contents(t, state)
				_, err := state.Apply(parse[p4v1.Update](t, updates[last]))
				wantCode(t, err, code)
				wantEqual(t, contents(t, state), before)
			})
		}
	}
}

func TestAFieldOfALaterVersionIsRefused(t *testing.T) {
	update := parse[p4v1.Update](t, insert(entry(route1+forward)))
	update.GetEntity().GetTableEntry().GetMatch()[0].ProtoReflect().SetUnknown([]byte{0xf8, 0x01, 0x01})
	_, err := p4rt.NewState(loadSchema(t, nil)).Apply(update)
	wantCode(t, err, codes.InvalidArgument)
}

func TestAnUpdateBecomesCanonicalAndStaysTheCallers(t *testing.T) {
	const prefix = `match { field_id: 2 lpm { value: "\x0a\x00\x00\x00" prefix_len: 8 } }`
	const opaque = `metadata: "\x00m" controller_metadata: 4 idle_timeout_ns: 9 `
	update := parse[p4v1.Update](t, insert(entry(`table_id: 1 `+prefix+opaque+`
		match { field_id: 1 exact { value: "\x00\x01" } }
		action { action { action_id: 1 params { param_id: 1 value: "\x00\x00\x07" } } }`)))
	original := proto.CloneOf(update)
	change, err := p4rt.NewState(loadSchema(t, nil)).Apply(update)
	must(t, err)
	wantEqual(t, update, original)

	given := update.GetEntity().GetTableEntry()
	given.GetMetadata()[1], given.GetMatch()[0].GetLpm().GetValue()[0] = 0, 0
	want := parse[p4v1.Update](t, insert(entry(route1+prefix+opaque+forward)))
	wantEqual(t, change.Update, want)
	wantEqual(t, change.Stored, want.GetEntity())
	wantEqual(t, change.Key, "table/1/0/1=01/2=0a000000:8")
}

func TestChangesSayWhatToSendAndWhatToKeep(t *testing.T) {
	const replicas = `multicast_group_id: 1 metadata: "m" replicas { egress_port: 1 } replicas { port: "`
	for name, c := range map[string]struct {
		updates      []string
		sent, stored string
	}{
		"a modify with no action keeps the action": {
			[]string{insert(entry(route1 + forward)), modify(entry(route1 + `metadata: "m"`))},
			entry(route1 + forward + `metadata: "m"`), entry(route1 + forward + `metadata: "m"`),
		},
		"a delete ignores all but the key": {
			[]string{insert(entry(route1 + forward)), remove(entry(route1 + `action { action { action_id: 77 } }`))}, entry(route1), ``,
		},
		"a reset of the default drops its metadata": {
			[]string{modify(entry(defaults + forward)), modify(entry(defaults + `metadata: "m"`))}, entry(defaults), ``,
		},
		"counter data is not kept": {
			[]string{modify(entry(acl + forward + `counter_data { packet_count: 1 }`))},
			entry(acl + forward + `counter_data { packet_count: 1 }`), entry(acl + forward),
		},
		"a direct meter is kept in its entry": {
			[]string{modify(`direct_meter_entry { ` + entry(constACL) + ` config ` + rates + ` }`)},
			`direct_meter_entry { ` + entry(constACL) + ` config ` + rates + ` }`, entry(constACL + drop + `is_const: true meter_config ` + rates),
		},
		"a program's entry leaves its key behind": {[]string{remove(entry(acl))}, entry(acl), entry(acl)},
		"a replica keeps the form of its port": {
			[]string{insert(multicast(replicas + `\x00\x02" }`))}, multicast(replicas + `\x02" }`), multicast(replicas + `\x02" }`),
		},
	} {
		t.Run(name, func(t *testing.T) {
			change := apply(t, p4rt.NewState(loadSchema(t, programWithEntries())), c.updates...)
			wantEqual(t, change.Config, true)
			wantEqual(t, change.Update.GetEntity(), parse[p4v1.Entity](t, c.sent))
			if c.stored == "" {
				wantEqual(t, change.Stored, nil)
			} else {
				wantEqual(t, change.Stored, parse[p4v1.Entity](t, c.stored))
			}
		})
	}
}

func TestARegisterWriteOnlyPassesThrough(t *testing.T) {
	change := apply(t, p4rt.NewState(loadSchema(t, nil)), modify(`register_entry { register_id: 1 data { bitstring: "\xff\xff\xfe" } }`))
	wantEqual(t, change.Config, false)
	wantEqual(t, change.Update, parse[p4v1.Update](t, modify(`register_entry { register_id: 1 data { bitstring: "\xfe" } }`)))
}

func TestUsageComesBackOnDelete(t *testing.T) {
	state := p4rt.NewState(loadSchema(t, nil))
	apply(t, state, insert(member1), insert(group1), insert(entry(route1+drop)), insert(entry(route2+drop)), insert(clone(`session_id: 1`)))
	wantEqual(t, state.Usage(), p4rt.Usage{Entries: 2, Members: 1, Groups: 1, CloneSessions: 1})
	apply(t, state, remove(group1), remove(member1), remove(entry(route1)))
	wantEqual(t, state.Usage(), p4rt.Usage{Entries: 1, CloneSessions: 1})
}

package p4rt_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// interplay holds entities that share keys, refer to each other or compete for room.
var interplay = []string{
	entry(route1 + forward), entry(route1 + drop + `metadata: "m"`), entry(route1), entry(route2 + drop),
	entry(defaults + forward), entry(defaults),
	entry(acl + forward), entry(acl + drop), entry(acl + `meter_config ` + rates), entry(constACL + `meter_config ` + rates), entry(constACL),
	entry(`table_id: 2 priority: 1 ` + drop), entry(`table_id: 2 priority: 2 ` + drop), entry(`table_id: 2 priority: 3 ` + drop),
	`direct_meter_entry { ` + entry(`table_id: 2 is_default_action: true`) + ` config ` + rates + ` }`,
	`direct_meter_entry { ` + entry(`table_id: 2 is_default_action: true`) + ` }`,
	`direct_meter_entry { ` + entry(acl) + ` config ` + rates + ` }`,
	member1, group1, entry(ecmp + oneShot),
	entry(ecmp + `action { action_profile_member_id: 1 }`), entry(ecmp + `action { action_profile_group_id: 1 }`),
	`meter_entry { meter_id: 1 config ` + rates + ` }`, `meter_entry { meter_id: 1 }`,
	`meter_entry { meter_id: 1 index { index: 1 } config { pir: 9 } }`, `meter_entry { meter_id: 1 index { index: 2 } }`,
	multicast(`multicast_group_id: 1 replicas { egress_port: 1 }`), clone(`session_id: 1 packet_length_bytes: 64`),
	`value_set_entry { value_set_id: 1 members { ` + vrf1 + ` } }`, `value_set_entry { value_set_id: 1 }`,
	`digest_entry { digest_id: 1 config { max_list_size: 1 } }`, `counter_entry { counter_id: 1 data {} }`,
}

// history applies random updates, and returns the changes of those that succeed.
func history(random *rand.Rand, state *p4rt.State, pool []*p4v1.Entity) (changes []*p4rt.Change) {
	for range random.IntN(120) {
		update := &p4v1.Update{Type: p4v1.Update_Type(1 + random.IntN(3)), Entity: pool[random.IntN(len(pool))]}
		if change, err := state.Apply(update); err == nil {
			changes = append(changes, change)
		}
	}
	return changes
}

func forRandomStates(t *testing.T, check func(random *rand.Rand, state *p4rt.State, pool []*p4v1.Entity) (got, want []*p4v1.Entity)) {
	schema, pool := loadSchema(t, programWithEntries()), entities(t, interplay...)
	for seed := range uint64(300) {
		got, want := check(rand.New(rand.NewPCG(seed, 0)), p4rt.NewState(schema), pool)
		if !slices.EqualFunc(got, want, func(a, b *p4v1.Entity) bool { return proto.Equal(a, b) }) {
			t.Errorf("seed %d", seed)
			wantEqual(t, got, want)
		}
	}
}

func TestUndoInReverseGivesTheStateBack(t *testing.T) {
	forRandomStates(t, func(random *rand.Rand, state *p4rt.State, pool []*p4v1.Entity) (got, want []*p4v1.Entity) {
		twin := p4rt.NewState(state.Schema())
		for _, change := range history(random, state, pool) {
			_, err := twin.Apply(change.Update)
			must(t, err)
		}
		for _, change := range slices.Backward(history(random, state, pool)) {
			state.Undo(change)
		}
		// Equal answers from here on show that the reference counts came back too.
		seed := random.Uint64()
		history(rand.New(rand.NewPCG(seed, 0)), state, pool)
		history(rand.New(rand.NewPCG(seed, 0)), twin, pool)
		return contents(t, state), contents(t, twin)
	})
}

func TestUpdatesRebuildTheState(t *testing.T) {
	forRandomStates(t, func(random *rand.Rand, state *p4rt.State, pool []*p4v1.Entity) (got, want []*p4v1.Entity) {
		history(random, state, pool)
		fresh := p4rt.NewState(state.Schema())
		for _, update := range state.Updates() {
			_, err := fresh.Apply(update)
			must(t, err)
		}
		return contents(t, fresh), contents(t, state)
	})
}

func TestAJournalInAnyOrderRestoresTheState(t *testing.T) {
	forRandomStates(t, func(random *rand.Rand, state *p4rt.State, pool []*p4v1.Entity) (got, want []*p4v1.Entity) {
		journal := map[string]*p4v1.Entity{}
		// The second round writes to a restored state, and to the same journal.
		for range 2 {
			for _, change := range history(random, state, pool) {
				for _, key := range change.Superseded {
					delete(journal, key)
				}
				if change.Stored != nil {
					journal[change.Key] = change.Stored
				} else if change.Config {
					delete(journal, change.Key)
				}
			}
			var stored []*p4v1.Entity
			for _, key := range slices.Sorted(maps.Keys(journal)) {
				stored = slices.Insert(stored, random.IntN(len(stored)+1), journal[key])
			}
			restored, err := p4rt.Restore(state.Schema(), stored)
			must(t, err)
			got, want = append(got, contents(t, restored)...), append(want, contents(t, state)...)
			state = restored
		}
		return got, want
	})
}

func TestAFreshStateNeedsNoUpdates(t *testing.T) {
	wantEqual(t, p4rt.NewState(loadSchema(t, programWithEntries())).Updates(), nil)
}

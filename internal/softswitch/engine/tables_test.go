package engine_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// tableWith is a program that applies table In.t, and sets h.p.op to 1 on a hit.
func tableWith(locals, keys, properties string) program {
	return program{
		Locals:  mark + locals + "table t { key = { " + keys + " } actions = { mark; NoAction; } " + properties + " }",
		Ingress: "if (t.apply().hit) { h.p.op = 1; }",
	}
}

func expectError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got error %v, want one that is %q", got, want)
	}
}

func TestEntriesAreInsertedModifiedAndDeleted(t *testing.T) {
	b := tableWith("", "h.p.a: exact;", "default_action = mark(9);").load(t)
	table := b.Table("In.t")
	b.insert("In.t", exact(1), set(5))
	b.expect("00010000", "1:01010005")
	must(t, table.Modify(engine.Key{Matches: []engine.Match{{Value: []byte{0, 0, 1}}}}, set(6)))
	b.expect("00010000", "1:01010006")
	must(t, table.Delete(exact(1)))
	b.expect("00010000", "1:00010009")
	must(t, table.SetDefault(engine.Call{Name: "NoAction"}))
	b.expect("00010000", "1:00010000")
	must(t, table.SetDefault(nil))
	b.expect("00010000", "1:00010009")
}

func TestBadWritesAreRefusedAndChangeNothing(t *testing.T) {
	b := tableWith("", "h.p.a: exact;", "").load(t)
	table := b.Table("In.t")
	b.insert("In.t", exact(1), set(5))
	_, err := table.Insert(exact(1), set(6))
	expectError(t, err, engine.ErrExists)
	expectError(t, table.Modify(exact(2), set(6)), engine.ErrNotFound)
	expectError(t, table.Delete(exact(2)), engine.ErrNotFound)
	expectError(t, table.Delete(exact(1, 2)), engine.ErrInvalid)
	expectError(t, table.Delete(engine.Key{Matches: []engine.Match{{Value: []byte{1, 1}}}}), engine.ErrRange)
	expectError(t, table.Modify(exact(1), engine.Call{Name: "In.mark", Args: [][]byte{{1, 0}}}), engine.ErrRange)
	for _, action := range []engine.Action{nil, engine.Call{Name: "other"}, engine.Call{Name: "In.mark"}, engine.MemberID(1)} {
		expectError(t, table.Modify(exact(1), action), engine.ErrInvalid)
	}
	expectError(t, b.SetMulticastGroup(0, nil), engine.ErrRange)
	expectError(t, b.SetMulticastGroup(1, []engine.Replica{{Port: 512}}), engine.ErrRange)
	expectError(t, b.SetCloneSession(1<<15, engine.CloneSession{}), engine.ErrRange)
	b.expect("00010000", "1:01010005")
}

func TestTheLongestPrefixWins(t *testing.T) {
	b := tableWith("", `h.p.a ++ 112w0 ++ h.p.b: lpm @name("address");`, "").load(t)
	address := unhex(t, "a0 0000000000000000000000000000 01")
	for _, length := range []byte{4, 128, 0, 8} {
		b.insert("In.t", engine.Key{Matches: []engine.Match{{Value: address, PrefixLength: int(length)}}}, set(length))
	}
	for in, want := range map[string]string{"a001": "80", "a002": "08", "a101": "04", "b001": "00"} {
		b.expect("00"+in+"ff", "1:01"+in+want)
	}
}

func TestTheLargestPriorityWins(t *testing.T) {
	b := tableWith("", "h.p.a: ternary; h.p.b: range; h.p.c: optional;", "").load(t)
	for priority, matches := range map[byte][]engine.Match{
		1: {{}, {}, {}},
		2: {{Value: []byte{0x12}, Mask: []byte{0xff}}, {}, {}},
		3: {{Value: []byte{0x10}, Mask: []byte{0xf0}}, {Value: []byte{5}, High: []byte{9}}, {}},
		4: {{}, {}, {Value: []byte{7}}},
	} {
		b.insert("In.t", engine.Key{Matches: matches, Priority: int32(priority)}, set(priority))
	}
	for in, want := range map[string]string{"000000": "000001", "120400": "120402", "120500": "120503", "130a00": "130a01", "120907": "120904"} {
		b.expect("00"+in, "1:01"+want)
	}
}

func TestTheProgramsOwnEntriesCanBeFoundAndChanged(t *testing.T) {
	b := tableWith("", "h.p.a: lpm;", "entries = { 0x10 &&& 0xf0: mark(1); 0x12: mark(2); }").load(t)
	b.expect("00120000", "1:01120002")
	must(t, b.Table("In.t").Modify(engine.Key{Matches: []engine.Match{{Value: []byte{0x10}, PrefixLength: 4}}}, set(3)))
	b.expect("00130000", "1:01130003")
}

func TestAControlBranchesOnTheActionThatRan(t *testing.T) {
	p := tableWith("", "h.p.a: exact;", "const entries = { 1: mark(5); }")
	p.Ingress = "switch (t.apply().action_run) { mark: { h.p.b = 1; } default: { h.p.b = 2; } }"
	b := p.load(t)
	b.expect("00010000", "1:00010105")
	b.expect("00020000", "1:00020200")
}

var directCounter = tableWith("direct_counter(CounterType.packets_and_bytes) hits;", "h.p.a: exact;", "counters = hits; support_timeout = true;")

func TestAnEntryCountsItsHitsAndKeepsTheTimeOfTheLast(t *testing.T) {
	b := directCounter.load(t)
	inserted := b.now
	used, idle := b.insert("In.t", exact(1), set(5)), b.insert("In.t", exact(2), set(5))
	b.now = b.now.Add(time.Minute)
	b.send("00010000")
	must(t, b.Table("In.t").Modify(exact(1), set(6)))
	b.send("00010000 eeee")
	if got := used.Counter().Read(); got != (engine.Count{Packets: 2, Bytes: 10}) || !used.LastHit().Equal(b.now) {
		t.Errorf("the entry that was hit has %+v and %v", got, used.LastHit())
	}
	if got := idle.Counter().Read(); got != (engine.Count{}) || !idle.LastHit().Equal(inserted) || idle.Meter() != nil {
		t.Errorf("the idle entry has %+v, %v and meter %v", got, idle.LastHit(), idle.Meter())
	}
}

func TestADirectMeterColoursEveryHit(t *testing.T) {
	b := program{
		Locals: mark + `direct_meter<bit<8>>(MeterType.packets) rate; action police() { rate.read(h.p.b); }
			table t { key = { h.p.a: exact; } actions = { mark; police; } meters = rate; default_action = police(); }`,
		Ingress: "t.apply();",
	}.load(t)
	rates := &engine.Rates{CommittedBurst: 1, PeakBurst: 2}
	must(t, b.insert("In.t", exact(1), engine.Call{Name: "In.police"}).Meter().SetRates(rates))
	must(t, b.insert("In.t", exact(2), set(5)).Meter().SetRates(rates))
	for color := range 3 {
		b.expect("0001ff00", fmt.Sprintf("1:0001%02x00", color))
		b.expect("0002ff00", fmt.Sprintf("1:0002%02x05", color))
	}
	b.expect("0003ff00", "1:0003ff00")
}

func loadSelector(t *testing.T) (*bench, *engine.Profile) {
	b := tableWith("action_selector(HashAlgorithm.identity, 16, 8) paths;", "h.p.a: exact; h.p.b: selector;", "implementation = paths;").load(t)
	profile := b.Profile("In.paths")
	must(t, profile.SetMember(1, set(0xa1)))
	must(t, profile.SetMember(2, set(0xa2)))
	must(t, profile.SetGroup(7, []engine.WeightedMember{{Member: 2}, {Member: 1, Weight: 2}}))
	b.insert("In.t", exact(1), engine.MemberID(1))
	b.insert("In.t", exact(2), engine.GroupID(7))
	return b, profile
}

func TestASelectorSpreadsByHashAndWeight(t *testing.T) {
	b, profile := loadSelector(t)
	b.insert("In.t", exact(3), engine.ActionSet{{Call: set(0xb1)}, {Call: set(0xb2), Weight: 2}})
	for hash, want := range [][2]string{{"a1", "b1"}, {"a2", "b2"}, {"a1", "b2"}, {"a1", "b1"}} {
		b.expect(fmt.Sprintf("0002%02x00", hash), fmt.Sprintf("1:0102%02x%s", hash, want[0]))
		b.expect(fmt.Sprintf("0003%02x00", hash), fmt.Sprintf("1:0103%02x%s", hash, want[1]))
	}
	must(t, profile.SetMember(1, set(0xc1)))
	b.expect("00010000", "1:010100c1")
	b.expect("00020000", "1:010200c1")
	must(t, profile.SetGroup(7, nil))
	b.expect("00020000", "1:01020000")
}

func TestASelectorOrdersMembersByTheLowestFreeHandle(t *testing.T) {
	b, profile := loadSelector(t)
	expect := func(members []engine.WeightedMember, picks ...int) {
		t.Helper()
		must(t, profile.SetGroup(7, members))
		for hash, want := range picks {
			b.expect(fmt.Sprintf("0002%02x00", hash), fmt.Sprintf("1:0102%02x%02x", hash, want))
		}
	}
	// Member 1 holds the handles 0 and 2, and member 2 holds 1.
	must(t, profile.SetMember(3, set(0xa3)))
	expect([]engine.WeightedMember{{Member: 3, Weight: 2}, {Member: 2, Weight: 3}}, 0xa2, 0xa3, 0xa2, 0xa2, 0xa3)
	// That has freed handle 2.
	must(t, profile.SetMember(4, set(0xa4)))
	expect([]engine.WeightedMember{{Member: 3}, {Member: 4}}, 0xa4, 0xa3)
	must(t, profile.DeleteMember(2))
	must(t, profile.SetMember(5, set(0xa5)))
	expect([]engine.WeightedMember{{Member: 3}, {Member: 4, Weight: 1 << 30}, {Member: 5}}, 0xa5, 0xa4, 0xa3, 0xa4, 0xa4)
}

func TestMembersAndGroupsStayWhileTheyAreUsed(t *testing.T) {
	b, profile := loadSelector(t)
	expectError(t, profile.DeleteMember(2), engine.ErrInUse)
	expectError(t, profile.DeleteGroup(7), engine.ErrInUse)
	expectError(t, profile.SetGroup(8, []engine.WeightedMember{{Member: 3}}), engine.ErrNotFound)
	expectError(t, b.Table("In.t").Modify(exact(1), engine.GroupID(8)), engine.ErrNotFound)
	must(t, b.Table("In.t").Delete(exact(2)))
	must(t, profile.DeleteGroup(7))
	must(t, profile.DeleteMember(2))
	expectError(t, profile.DeleteMember(1), engine.ErrInUse)
}

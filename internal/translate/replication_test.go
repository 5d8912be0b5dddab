package translate_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"strings"
	"sync"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"pgregory.net/rapid"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/translate"
)

func replicas(ports []int) (text string) {
	for _, port := range ports {
		text += fmt.Sprintf(" replicas { egress_port: %d instance: 7 }", port)
	}
	return text
}

func group(t fataler, id int, ports ...int) *p4v1.Entity {
	return entity(t, fmt.Sprintf(`packet_replication_engine_entry { multicast_group_entry { multicast_group_id: %d metadata: "m" %s } }`, id, replicas(ports)))
}

func session(t fataler, id, length int, ports ...int) *p4v1.Entity {
	return entity(t, fmt.Sprintf(`packet_replication_engine_entry { clone_session_entry { session_id: %d packet_length_bytes: %d %s } }`, id, length, replicas(ports)))
}

// summary gives an update of the device in a line, such as "INSERT 94 [1 1] [5 7]"
// for a row's table, key and parameters, or "INSERT 1 101/7" for a group and its replicas.
func summary(update *p4v1.Update) string {
	if row := update.GetEntity().GetTableEntry(); row != nil {
		var key, params []byte
		for _, match := range row.GetMatch() {
			key = append(key, match.GetExact().GetValue()...)
		}
		for _, param := range row.GetAction().GetAction().GetParams() {
			params = append(params, param.GetValue()...)
		}
		return fmt.Sprintf("%v %d %d %d", update.GetType(), row.GetTableId(), key, params)
	}
	entry := update.GetEntity().GetPacketReplicationEngineEntry()
	text := fmt.Sprint(update.GetType(), " ", entry.GetMulticastGroupEntry().GetMulticastGroupId()+entry.GetCloneSessionEntry().GetSessionId())
	for _, r := range append(entry.GetMulticastGroupEntry().GetReplicas(), entry.GetCloneSessionEntry().GetReplicas()...) {
		text += fmt.Sprintf(" %d/%d", p4rt.ReplicaPort(r), r.GetInstance())
	}
	return text
}

func expectSteps(t *testing.T, s *translate.Switch, update *p4v1.Update, want ...string) {
	t.Helper()
	change, err := s.Update(update)
	must(t, err)
	var got []string
	for _, step := range change.Updates {
		got = append(got, summary(step))
	}
	expectEqual(t, strings.Join(got, "\n"), strings.Join(want, "\n"))
	change.Commit()
}

func TestAGroupIsReachableOnlyWhileItIsWhole(t *testing.T) {
	device := start(t, layout())
	red, blue := device.Switch("red"), device.Switch("blue")
	expectSteps(t, blue, client.Insert(group(t, 8, 1)), "INSERT 1 201/7", "INSERT 91 [2 8] [1 0]")
	expectSteps(t, red, client.Insert(group(t, 8, 1, 9, 5, 201)),
		"INSERT 94 [1 1] [5 7]", "INSERT 94 [1 2] [201 7]", "INSERT 2 101/7 255/7 254/1 254/2", "INSERT 91 [1 8] [2 4]")
	expectSteps(t, red, client.Modify(group(t, 8, 5, 6)), "INSERT 94 [1 3] [6 7]", "MODIFY 2 254/1 254/3", "MODIFY 91 [1 8] [2 2]", "DELETE 94 [1 2] [201 7]")
	expectSteps(t, red, client.Delete(group(t, 8)),
		"DELETE 91 [1 8] [2 2]", "DELETE 2 254/1 254/3", "DELETE 94 [1 1] [5 7]", "DELETE 94 [1 3] [6 7]")
}

func TestASessionHasARowForEachStageThatClones(t *testing.T) {
	m := layout()
	m.Switches[1].Uses = mapping.Uses{}
	device := start(t, m)
	red := device.Switch("red")
	expectSteps(t, red, client.Insert(session(t, 8, 0, 1)), "INSERT 1 101/7", "INSERT 92 [1 8] [1 0 1]", "INSERT 93 [1 8] [1 0 1]")
	expectSteps(t, red, client.Modify(session(t, 8, 60, 1)), "MODIFY 1 101/7", "MODIFY 92 [1 8] [1 60 1]", "MODIFY 93 [1 8] [1 60 1]")
	expectSteps(t, device.Switch("blue"), client.Insert(session(t, 8, 0, 1, 2)), "INSERT 2")
}

func TestBadGroupsAndSessionsAreRefused(t *testing.T) {
	red := start(t, layout()).Switch("red")
	expectSteps(t, red, client.Insert(group(t, 1)), "INSERT 1", "INSERT 91 [1 1] [1 0]")
	for update, want := range map[*p4v1.Update]codes.Code{
		client.Insert(group(t, 1)):                           codes.AlreadyExists,
		client.Modify(group(t, 2)):                           codes.NotFound,
		client.Delete(session(t, 1, 0)):                      codes.NotFound,
		client.Insert(group(t, 0)):                           codes.InvalidArgument,
		client.Insert(group(t, 65536)):                       codes.InvalidArgument,
		client.Insert(session(t, 32768, 0)):                  codes.InvalidArgument,
		client.Insert(session(t, 1, -1)):                     codes.InvalidArgument,
		client.Insert(group(t, 2, 512)):                      codes.InvalidArgument,
		client.Insert(group(t, 2, 1, 1)):                     codes.InvalidArgument,
		client.Insert(session(t, 1, 60, 5)):                  codes.Unimplemented,
		client.Modify(group(t, 1, 2, 3, 4, 5, 6, 7, 8)):      codes.ResourceExhausted,
		{Entity: group(t, 2), Type: p4v1.Update_UNSPECIFIED}: codes.InvalidArgument,
	} {
		if _, err := red.Update(update); status.Code(err) != want {
			t.Errorf("%v: got %v, want %v", update, err, want)
		}
	}
}

func TestAChangeMustBeSettledBeforeTheNextOfItsGroup(t *testing.T) {
	red := start(t, layout()).Switch("red")
	first, err := red.Update(client.Insert(group(t, 1)))
	must(t, err)
	_, err = red.Update(client.Delete(group(t, 1)))
	expectEqual(t, errors.Is(err, translate.ErrUnsettled), true)
	first.Commit()
	expectSteps(t, red, client.Delete(group(t, 1)), "DELETE 91 [1 1] [1 0]", "DELETE 1")
}

func TestSwitchesAtOnceNeverShareAnIDAndRunOutCleanly(t *testing.T) {
	m := layout()
	m.Switches[0].Limits.Groups, m.Switches[1].Limits.Groups = 20000, 20000
	device := start(t, m)
	var ids [2][]uint32
	var writers sync.WaitGroup
	for i, s := range m.Switches {
		writers.Go(func() {
			e := group(t, 1)
			for entry := e.GetPacketReplicationEngineEntry().GetMulticastGroupEntry(); ; entry.MulticastGroupId++ {
				change, err := device.Switch(s.Name).Update(client.Insert(e))
				if err != nil {
					if status.Code(err) != codes.ResourceExhausted {
						t.Error(err)
					}
					return
				}
				ids[i] = append(ids[i], change.Updates[0].GetEntity().GetPacketReplicationEngineEntry().GetMulticastGroupEntry().GetMulticastGroupId())
				change.Commit()
			}
		})
	}
	writers.Wait()
	seen := map[uint32]bool{}
	for _, id := range append(ids[0], ids[1]...) {
		if seen[id] || id < 1 || id > 32767 {
			t.Fatalf("ID %d is taken or out of range", id)
		}
		seen[id] = true
	}
	expectEqual(t, len(seen), 16383+2*64)
}

func TestEverySwitchIsSureOfItsShareOfGroups(t *testing.T) {
	m := layout()
	m.Switches[0].Limits.Groups, m.Switches[1].Limits.Groups = 20000, 20000
	device := start(t, m)
	fill := func(name string, from int) (count int) {
		e := group(t, from)
		for entry := e.GetPacketReplicationEngineEntry().GetMulticastGroupEntry(); ; entry.MulticastGroupId++ {
			change, err := device.Switch(name).Update(client.Insert(e))
			if err != nil {
				expectEqual(t, status.Code(err), codes.ResourceExhausted)
				return count
			}
			change.Commit()
			count++
		}
	}
	expectEqual(t, fill("red", 1), 16383+64)
	expectEqual(t, fill("blue", 1), 64)
	expectSteps(t, device.Switch("red"), client.Delete(group(t, 1)), "DELETE 91 [1 1] [1 0]", "DELETE 1")
	expectEqual(t, fill("blue", 100), 1)
}

func TestAGroupsReplicasAreBounded(t *testing.T) {
	e := group(t, 1)
	entry := e.GetPacketReplicationEngineEntry().GetMulticastGroupEntry()
	for instance := range uint32(1025) {
		entry.Replicas = append(entry.Replicas, &p4v1.Replica{PortKind: &p4v1.Replica_Port{Port: []byte{1}}, Instance: instance})
	}
	red := start(t, layout()).Switch("red")
	_, err := red.Update(client.Insert(e))
	expectEqual(t, status.Code(err), codes.ResourceExhausted)
	entry.Replicas = entry.Replicas[1:]
	_, err = red.Update(client.Insert(e))
	must(t, err)
}

// contents is what a device holds, by key.
type contents map[string]*p4v1.Entity

func (c contents) apply(t fataler, update *p4v1.Update) {
	t.Helper()
	key := p4rt.Key(update.GetEntity())
	if _, exists := c[key]; exists == (update.GetType() == p4v1.Update_INSERT) {
		t.Fatal("the device cannot take ", summary(update))
	}
	c[key] = update.GetEntity()
	if update.GetType() == p4v1.Update_DELETE {
		delete(c, key)
	}
}

// settle writes a change to a device that may refuse any of its updates.
func settle(t *rapid.T, device contents, change *translate.Change) (committed bool) {
	before, applied := maps.Clone(device), make([]bool, len(change.Updates))
	committed = true
	for i, update := range change.Updates {
		if applied[i] = rapid.IntRange(0, 7).Draw(t, "luck") < 7; applied[i] {
			device.apply(t, update)
		}
		committed = committed && applied[i]
	}
	if committed {
		change.Commit()
		return true
	}
	if repair := change.Undo(applied); repair != nil {
		for _, update := range repair.Updates {
			device.apply(t, update)
		}
		repair.Commit()
	}
	expectEqual(t, device, before)
	return false
}

func TestRefusalsOfTheDeviceLeaveNoTrace(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		must(t, seed.Set("1"))
	}
	rapid.Check(t, func(t *rapid.T) {
		translator, device := start(t, layout()), contents{}
		own := map[string]contents{"red": {}, "blue": {}}
		for range rapid.IntRange(1, 40).Draw(t, "steps") {
			name := rapid.SampledFrom([]string{"red", "blue"}).Draw(t, "switch")
			id := rapid.IntRange(1, 4).Draw(t, "id")
			ports := rapid.SliceOfDistinct(rapid.SampledFrom([]int{1, 2, 3, 9}), rapid.ID).Draw(t, "ports")
			update := client.Insert(group(t, id, ports...))
			if rapid.Bool().Draw(t, "session") {
				update.Entity = session(t, id, rapid.IntRange(0, 1).Draw(t, "length"), ports...)
			}
			if own[name][p4rt.Key(update.Entity)] != nil {
				update.Type = rapid.SampledFrom([]p4v1.Update_Type{p4v1.Update_MODIFY, p4v1.Update_DELETE}).Draw(t, "type")
			}
			change, err := translator.Switch(name).Update(update)
			if status.Code(err) == codes.ResourceExhausted {
				continue
			}
			must(t, err)
			if settle(t, device, change) {
				own[name].apply(t, update)
			}
		}
		for name, want := range own {
			expectEqual(t, readAll(t, translator, name, device), want)
			clearOut(t, translator.Switch(name), want, device)
		}
		expectEqual(t, device, contents{})
	})
}

func readAll(t *rapid.T, translator *translate.Device, name string, device contents) contents {
	found := contents{}
	for _, wildcard := range []*p4v1.Entity{group(t, 0), session(t, 0, 0)} {
		reads, err := translator.Switch(name).Read(wildcard)
		must(t, err)
		for _, read := range reads {
			owner, back := translator.Entity(device[p4rt.Key(read)])
			expectEqual(t, owner.Name(), name)
			found[p4rt.Key(back)] = back
		}
	}
	return found
}

// clearOut deletes all that a switch has, and checks that it has its whole share again.
func clearOut(t *rapid.T, s *translate.Switch, own, device contents) {
	for _, e := range own {
		change, err := s.Update(client.Delete(e))
		must(t, err)
		for _, update := range change.Updates {
			device.apply(t, update)
		}
		change.Commit()
	}
	for id := 1; id <= 3; id++ {
		for _, e := range []*p4v1.Entity{group(t, id, 2), session(t, id, 0, 2)} {
			_, err := s.Update(client.Insert(e))
			must(t, err)
		}
	}
	_, err := s.Update(client.Insert(group(t, 4)))
	expectEqual(t, status.Code(err), codes.ResourceExhausted)
}

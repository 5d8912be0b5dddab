package e2e

import (
	"slices"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/test/cluster"
)

func TestEqualEntriesOfTwoTenantsStayApart(t *testing.T) {
	l := startLab(t)
	l.red.Configure(route(7, 2))
	l.blue.Configure(route(7, 1))
	l.red.Configure(flood(8))
	l.blue.Configure(flood(8))
	l.red.Configure(route(9, 20))

	l.expect(10, 7, 11)
	l.expect(21, 7, 20)
	l.expect(10, 8, 10, 11)
	l.expect(20, 8, 20, 21)
	l.expect(10, 9)
	l.expect(5, 7)

	equal(t, "red's register", frameCount(t, l.red), []byte{3})
	equal(t, "blue's register", frameCount(t, l.blue), []byte{2})
	equal(t, "blue's first entry", l.blue.Entries()[0], l.blue.Updates(route(7, 1))[0].GetEntity(), protocmp.Transform())
	counters, err := l.blue.Read(cluster.Context(t), &p4v1.Entity{Entity: &p4v1.Entity_DirectCounterEntry{
		DirectCounterEntry: &p4v1.DirectCounterEntry{TableEntry: &p4v1.TableEntry{}},
	}})
	cluster.Check(t, err)
	var hits []int64
	for _, counter := range counters {
		hits = append(hits, counter.GetDirectCounterEntry().GetData().GetPacketCount())
	}
	equal(t, "blue's hits", hits, []int64{1, 1})
}

func TestEachUpdateOfABatchHasItsOwnOutcome(t *testing.T) {
	l := startLab(t)
	group := l.red.Updates(flood(8))
	groupAt := slices.IndexFunc(group, func(u *p4v1.Update) bool { return u.GetEntity().GetPacketReplicationEngineEntry() != nil })
	first := l.red.Updates(route(1, 2))[0]
	updates := []*p4v1.Update{
		first, first, client.Delete(l.red.Updates(route(3, 2))[0].GetEntity()), {Type: p4v1.Update_INSERT},
		group[groupAt], client.Delete(group[groupAt].GetEntity()), group[groupAt], group[1-groupAt],
	}
	outcomes, err := l.red.WriteBatch(cluster.Context(t), updates)
	cluster.Check(t, err)
	var got []codes.Code
	for _, outcome := range outcomes {
		got = append(got, status.Code(outcome))
	}
	equal(t, "the outcomes", got, []codes.Code{
		codes.OK, codes.AlreadyExists, codes.NotFound, codes.InvalidArgument, codes.OK, codes.OK, codes.OK, codes.OK,
	})
	equal(t, "the number of entries", len(l.red.Entries()), 2)
	l.expect(10, 1, 11)
	l.expect(10, 8, 10, 11)
}

func TestATableHoldsExactlyItsSize(t *testing.T) {
	l := startLab(t)
	var updates []*p4v1.Update
	for tag := range 201 {
		updates = append(updates, l.red.Updates(route(tag, 2))...)
	}
	cluster.Check(t, l.red.Write(cluster.Context(t), updates[:200]...))
	hasCode(t, "one more", l.red.Write(cluster.Context(t), updates[200]), codes.ResourceExhausted)
	l.blue.Configure(route(200, 2))
}

func TestADigestReachesOnlyItsOwnController(t *testing.T) {
	l := startLab(t)
	id := l.red.Schema.Info.GetDigests()[0].GetPreamble().GetId()
	for _, c := range []*cluster.Controller{l.red, l.blue} {
		c.Configure(`{"table_entries": [` + entry(1, "report", "") + `,` + entry(2, "report", "") + `]}`)
		cluster.Check(t, c.Write(cluster.Context(t), client.Insert(&p4v1.Entity{Entity: &p4v1.Entity_DigestEntry{
			DigestEntry: &p4v1.DigestEntry{DigestId: id, Config: &p4v1.DigestEntry_Config{MaxListSize: 1}},
		}})))
	}
	l.expect(10, 1)
	l.expect(20, 2)
	for tag, c := range map[byte]*cluster.Controller{1: l.red, 2: l.blue} {
		list := c.Await().GetDigest()
		equal(t, "the digest's ID", list.GetDigestId(), id)
		equal(t, "the digest's data", list.GetData()[0].GetStruct().GetMembers()[0].GetBitstring(), []byte{tag})
	}
}

// expectPacketIO sends red a packet-in, and has it answer with a packet-out.
func (l *lab) expectPacketIO(red *cluster.Controller) {
	t := l.t
	t.Helper()
	l.expect(11, 99)
	port2 := []*p4v1.PacketMetadata{{MetadataId: 1, Value: []byte{2}}}
	equal(t, "the packet-in", red.Await().GetPacket(), &p4v1.PacketIn{Payload: frame(99), Metadata: port2}, protocmp.Transform())

	cluster.Check(t, red.PacketOut(&p4v1.PacketOut{Payload: frame(98), Metadata: port2}))
	select {
	case left := <-l.device.Ports[11].Output():
		equal(t, "the packet-out", left, frame(98))
	case <-cluster.Context(t).Done():
		t.Fatal("the packet-out did not leave")
	}

	cluster.Check(t, red.PacketOut(&p4v1.PacketOut{Metadata: []*p4v1.PacketMetadata{{MetadataId: 9, Value: []byte{1}}}}))
	equal(t, "the answer to a bad packet-out", codes.Code(red.Await().GetError().GetCanonicalCode()), codes.InvalidArgument)
}

package softswitch_test

import (
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

func packetOutTo(port ...byte) *p4v1.PacketOut {
	return &p4v1.PacketOut{Payload: []byte("payload"), Metadata: []*p4v1.PacketMetadata{{MetadataId: 1, Value: port}}}
}

func (b bench) wantStreamError(want codes.Code) {
	b.t.Helper()
	wantSame(b.t, codes.Code(b.Await(b.t).GetError().GetCanonicalCode()), want)
}

func TestPacketsPassBetweenControllerAndPorts(t *testing.T) {
	b := newBench(t)
	wantSame(t, b.PacketOut(t, packetOutTo(2)), []switchtest.Packet{{Port: 2, Data: []byte("payload")}})
	wantSame(t, b.PacketOut(t, packetOutTo(2, 0)), nil)
	b.wantStreamError(codes.InvalidArgument)

	b.insert(routeTo(1, cpuPort, ``))
	wantSame(t, b.Send(t, 3, []byte{jobRoute, 1, 0}), nil)
	wantSame(t, b.Await(t).GetPacket(), &p4v1.PacketIn{
		Payload:  []byte{jobRoute, 1, 0},
		Metadata: []*p4v1.PacketMetadata{{MetadataId: 1, Value: []byte{3}}, {MetadataId: 2, Value: []byte{0}}},
	})
}

func TestAHigherBidDeposesThePrimary(t *testing.T) {
	b := newBench(t)
	ctx, update := switchtest.Context(t), client.Insert(b.entity(routeTo(1, cpuPort, ``)))
	_, err := b.connect("", switchtest.ElectionID)
	b.wantCode(err, codes.InvalidArgument)
	successor, err := b.connect("", switchtest.ElectionID+1)
	b.ok(err)
	<-b.Client.Lost()
	b.wantCode(b.Client.Write(ctx, update), codes.PermissionDenied)
	wantSame(t, b.PacketOut(t, packetOutTo(2)), nil)
	b.wantStreamError(codes.PermissionDenied)

	b.ok(successor.Write(ctx, update))
	b.wantPorts(jobRoute, 1)
	message, err := successor.Receive(ctx)
	b.ok(err)
	wantSame(t, message.GetPacket().GetPayload(), []byte{jobRoute, 1, 0})
	wantSame(t, len(b.Messages(t)), 0)
}

func TestEachRoleHasAPrimaryOfItsOwn(t *testing.T) {
	b := newBench(t)
	other, err := b.connect("monitor", 1)
	b.ok(err)
	b.ok(other.Write(switchtest.Context(t), client.Insert(b.entity(routeTo(1, cpuPort, ``)))))
	b.wantPorts(jobRoute, 1)
	message, err := other.Receive(switchtest.Context(t))
	b.ok(err)
	wantSame(t, b.Messages(t), []*p4v1.StreamMessageResponse{message})
}

func TestAControllerThatStopsReadingHoldsUpNobody(t *testing.T) {
	b := newBench(t)
	b.insert(routeTo(1, cpuPort, ``))
	stream, err := p4v1.NewP4RuntimeClient(b.Conn).StreamChannel(t.Context())
	b.ok(err)
	bid := &p4v1.MasterArbitrationUpdate{DeviceId: deviceID, Role: &p4v1.Role{Name: "deaf"}, ElectionId: &p4v1.Uint128{Low: 1}}
	b.ok(stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: bid}}))
	_, err = stream.Recv()
	b.ok(err)

	frame := append([]byte{jobRoute, 1}, make([]byte, 60_000)...)
	for sent := 0; b.Stats().Drops["controller reads too slowly"] == 0; sent++ {
		if sent > 2000 {
			t.Fatal("the queue has no bound")
		}
		b.Send(t, 0, frame)
		wantSame(t, len(b.Await(t).GetPacket().GetPayload()), len(frame))
	}
	b.insert(routeTo(2, 1, ``))
	b.wantPorts(jobRoute, 2, 1)
}

// digestKeys returns the keys of the digest lists that have come, and the last list.
func (b bench) digestKeys() (keys [][]byte, last *p4v1.DigestList) {
	for _, message := range b.Messages(b.t) {
		var list []byte
		last = message.GetDigest()
		for _, data := range last.GetData() {
			list = append(list, data.GetStruct().GetMembers()[0].GetBitstring()...)
		}
		keys = append(keys, list)
	}
	return keys, last
}

func (b bench) learn(keys ...byte) {
	for _, key := range keys {
		b.result(jobDigest, key, 0)
	}
}

func TestDigestsAreBatchedAndHeldBackUntilAcknowledged(t *testing.T) {
	b := newBench(t)
	b.learn(9)
	b.insert(`digest_entry { digest_id: $seen_t config { max_list_size: 2 max_timeout_ns: 3600000000000 ack_timeout_ns: 3600000000000 } }`)
	b.learn(1, 1, 2, 1, 2, 3)
	keys, list := b.digestKeys()
	wantSame(t, keys, [][]byte{{1, 2}})
	b.ok(b.Client.AckDigest(list))
	b.ok(b.Client.Sync(switchtest.Context(t)))
	b.learn(1)
	keys, _ = b.digestKeys()
	wantSame(t, keys, [][]byte{{3, 1}})

	b.remove(`digest_entry { digest_id: $seen_t }`)
	b.learn(4, 5)
	b.ok(b.Client.AckDigest(&p4v1.DigestList{DigestId: 1}))
	b.wantStreamError(codes.InvalidArgument)
}

func TestDigestsWithoutAnAckTimeoutRepeat(t *testing.T) {
	b := newBench(t)
	b.insert(`digest_entry { digest_id: $seen_t config {} }`)
	b.learn(1, 1)
	keys, _ := b.digestKeys()
	wantSame(t, keys, [][]byte{{1}, {1}})
}

func TestAShortDigestListIsSentAfterItsTimeout(t *testing.T) {
	b := newBench(t)
	b.insert(`digest_entry { digest_id: $seen_t config { max_list_size: 9 max_timeout_ns: 1000000 } }`)
	b.learn(1)
	wantSame(t, len(b.Await(t).GetDigest().GetData()), 1)
}

func TestSwapsThatKeepAnEntryDoNotPutOffItsIdleTimeout(t *testing.T) {
	b := newBench(t)
	config := b.runningConfig()
	b.insert(routeTo(1, 1, `idle_timeout_ns: 200000000`))
	for ctx, reported := switchtest.Context(t), false; !reported; {
		b.ok(b.Client.SetPipeline(ctx, reconcile, config))
		for _, message := range b.Messages(t) {
			reported = reported || message.GetIdleTimeoutNotification() != nil
		}
	}
}

func TestAnIdleEntryIsReportedAfterItsLastHitAndAgain(t *testing.T) {
	const timeout, fields = 100 * time.Millisecond, `idle_timeout_ns: 100000000 metadata: "m"`
	b := newBench(t)
	b.insert(routeTo(2, 1, `idle_timeout_ns: 9223372036854775807`))
	b.insert(routeTo(1, 1, fields))
	// Hits go on until the first timer would have run out, were they not to count.
	var lastHit time.Time
	for start := time.Now(); time.Since(start) < timeout/2; {
		lastHit = time.Now()
		b.wantPorts(jobRoute, 1, 1)
	}
	b.Messages(t)
	for range 2 {
		notification := b.Await(t).GetIdleTimeoutNotification()
		wantSame(t, notification.GetTableEntry(), []*p4v1.TableEntry{b.entity(routeKey(1, fields)).GetTableEntry()})
		if early := lastHit.Add(timeout).Sub(time.Unix(0, notification.GetTimestamp())); early > time.Millisecond {
			t.Errorf("reported %v early", early)
		}
	}
	if idle := b.read(routeKey(1, `time_since_last_hit {}`))[0].GetTableEntry().GetTimeSinceLastHit().GetElapsedNs(); time.Duration(idle) < timeout {
		t.Errorf("the entry has idled for %v", time.Duration(idle))
	}
}

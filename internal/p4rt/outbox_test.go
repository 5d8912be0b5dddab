package p4rt_test

import (
	"context"
	"io"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

func TestAFullOutboxDropsPacketsAndKeepsNotices(t *testing.T) {
	for size, room := range map[int]int{10: 4096, 1<<20 - 100: 16} {
		outbox := p4rt.NewOutbox()
		packet := &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Packet{Packet: &p4v1.PacketIn{Payload: make([]byte, size)}}}
		taken := 0
		for outbox.Offer(packet) {
			taken++
		}
		wantEqual(t, taken, room)
		notice := p4rt.Election{}.Notice(1, "", "a")
		must(t, outbox.Notify(notice))

		ctx, end := context.WithCancelCause(t.Context())
		end(io.EOF)
		var sent []*p4v1.StreamMessageResponse
		must(t, outbox.Serve(ctx, func(message *p4v1.StreamMessageResponse) error {
			sent = append(sent, message)
			return nil
		}))
		wantEqual(t, sent[room:], []*p4v1.StreamMessageResponse{notice})
	}
}

func TestNoticesDoNotPileUpWithoutBound(t *testing.T) {
	outbox := p4rt.NewOutbox()
	var err error
	for i := 0; i < 10_000 && err == nil; i++ {
		err = outbox.Notify(&p4v1.StreamMessageResponse{})
	}
	wantCode(t, err, codes.ResourceExhausted)
}

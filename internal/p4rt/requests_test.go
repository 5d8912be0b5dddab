package p4rt_test

import (
	"slices"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

func TestALongAnswerIsSplitUnderFourMegabytes(t *testing.T) {
	large := p4rt.MulticastEntity(&p4v1.MulticastGroupEntry{Metadata: make([]byte, 60_000)})
	count := 0
	for response := range p4rt.SplitRead(slices.Repeat([]*p4v1.Entity{large}, 200)) {
		count += len(response.GetEntities())
		if size := proto.Size(response); size >= 4<<20 {
			t.Errorf("a response has %d bytes", size)
		}
	}
	wantEqual(t, count, 200)
}

func TestEachResponseTypeSelectsItsParts(t *testing.T) {
	const info, device, cookie = `p4info {} `, `p4_device_config: "d" `, `cookie { cookie: 7 }`
	for parts, want := range []string{info + device + cookie, cookie, info + cookie, device + cookie} {
		got, err := p4rt.SelectConfig(parse[p4v1.ForwardingPipelineConfig](t, info+device+cookie), p4v1.GetForwardingPipelineConfigRequest_ResponseType(parts))
		must(t, err)
		wantEqual(t, got, parse[p4v1.ForwardingPipelineConfig](t, want))
	}
}

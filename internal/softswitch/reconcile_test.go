package softswitch_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

func TestEntriesAndTheirCountsOutliveSwapsUnderTrafficOnAllPorts(t *testing.T) {
	b := newBench(t)
	configs := [2]*p4v1.ForwardingPipelineConfig{1: b.runningConfig()}
	configs[0], _ = edited(t, "table route", "@id(77) table route")
	for number := range byte(len(b.Ports)) {
		b.insert(routeTo(number, number, ``))
	}
	swapping, done := context.WithCancel(t.Context())
	var senders sync.WaitGroup
	var sent atomic.Int64
	for number, p := range b.Ports {
		senders.Go(func() {
			for more := true; more; more = swapping.Err() == nil {
				sent.Add(1)
				if err := p.Inject(t.Context(), []byte{jobRoute, byte(number), 0}); err != nil || len(p.Drain()) != 1 {
					t.Errorf("port %d lost a packet: %v", number, err)
					return
				}
			}
		})
	}
	for i := range 6 {
		if err := b.push(reconcile, configs[i%2]); err != nil {
			t.Error(err)
		}
	}
	done()
	senders.Wait()
	var counted int64
	for _, entity := range b.read(`table_entry { table_id: $route counter_data {} }`) {
		counted += entity.GetTableEntry().GetCounterData().GetPacketCount()
	}
	wantSame(t, counted, sent.Load())
}

func TestAPushedProgramHasTheSwitchsPriorityQueues(t *testing.T) {
	config, _ := edited(t, "standard.egress_spec = standard.ingress_port;", "standard.priority = (bit<3>) hdr.request.key;")
	b := bench{switchtest.Start(t, softswitch.Config{PriorityQueues: 2}, 1), t}
	b.ok(b.push(verifyAndCommit, config))
	b.wantPorts(jobListed, 1, 0)
	b.wantPorts(jobListed, 2)
}

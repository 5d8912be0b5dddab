package referee_test

import (
	"bytes"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/runtimejson"
	"github.com/sublet-p4/sublet/internal/translate"
	"github.com/sublet-p4/sublet/test/referee"
)

// Switch 1 fills BMv2's pool of header vectors with its secret, and switch 2 then
// looks for that in the same header, invalid, in each way that a packet can go.
func TestASharedHeaderShowsNothingOfANeighbourOnBMv2(t *testing.T) {
	bmv2 := referee.StartWithPorts(t)
	program, err := p4.Compile(source.Single("stale.p4", sample(t, "stale.p4")))
	check(t, err)
	result, err := compose.Compose(compose.Device{CPUPort: cpu, Switches: []compose.Switch{
		{Name: "keeper", Number: 1, Program: program, Ports: map[uint32]uint32{1: 1}},
		{Name: "reader", Number: 2, Program: program, Ports: map[uint32]uint32{1: 2}},
	}})
	check(t, err)
	if apart := result.Report.NotShared.Headers; len(apart) > 0 {
		t.Fatalf("the test needs all headers shared: %v", apart)
	}
	config := referee.Compile(t, result.Source)
	config.P4Info = result.P4Info
	check(t, bmv2.Client.SetPipeline(t.Context(), p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, config))
	translator, err := translate.New(result.Mapping)
	check(t, err)
	schema, err := p4rt.NewSchema(program.Info, program.IR)
	check(t, err)
	updates, err := runtimejson.Parse("entries.json", []byte(`{
		"multicast_group_entries": [{"multicast_group_id": 1, "replicas": [{"egress_port": 1, "instance": 1}]}],
		"clone_session_entries": [{"clone_session_id": 1, "replicas": [{"egress_port": 1, "instance": 1}]}]}`), schema)
	check(t, err)
	for _, name := range []string{"keeper", "reader"} {
		for _, update := range updates {
			change, err := translator.Switch(name).Update(update)
			check(t, err)
			check(t, bmv2.Client.Write(t.Context(), change.Updates...))
			change.Commit()
		}
	}

	const secret = 0x5ec2
	for way := range uint16(4) {
		ports := bmv2.Open(t)
		for range 32 {
			ports.Send(referee.Packet{Port: 1, Data: words{way, 0, 0, secret}.bytes()})
		}
		ports.Close()
		ports = bmv2.Open(t)
		ports.Send(referee.Packet{Port: 2, Data: words{way, 0, 0}.bytes()})
		if got := ports.Close(); len(got) != 1 || !bytes.Equal(got[0].Data, words{way, 0, 0}.bytes()) {
			t.Errorf("way %d: the reader got %x", way, got)
		}
	}
}

package compose_test

import (
	"hash/crc32"
	"slices"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
	"github.com/sublet-p4/sublet/internal/translate"
)

func TestCorpusCasesPassBesideANeighbour(t *testing.T) {
	var programs []corpus.Program
	var compiled []*p4.Program
	for _, p := range corpus.Programs(t, "v1model", "large") {
		bundle, err := p4.Gather(p.Path(".p4"), nil, nil, corpus.ReadFile)
		must(t, err)
		// Which programs compile is for the compiler's own tests to say.
		if program, err := p4.Compile(bundle); err == nil {
			programs, compiled = append(programs, p), append(compiled, program)
		}
	}
	device := switchtest.Start(t, softswitch.Config{CPUPort: new(uint32(deviceCPU))}, 2*corpus.Ports)
	passed, failedAlone := 0, 0
	for i, p := range programs {
		t.Run(p.Name, func(t *testing.T) {
			seed := crc32.ChecksumIEEE([]byte(p.Name))
			tenant := compose.Switch{Name: "tenant", Number: 1 + seed%2, Program: compiled[i], Ports: map[uint32]uint32{}}
			neighbour := compose.Switch{Name: "neighbour", Number: 2 - seed%2, Program: compiled[int(seed/2)%len(compiled)], Ports: map[uint32]uint32{}}
			for port := range uint32(corpus.Ports) {
				tenant.Ports[port], neighbour.Ports[port] = mirror(port), port
			}
			result, err := compose.Compose(compose.Device{CPUPort: deviceCPU, Switches: []compose.Switch{tenant, neighbour}})
			must(t, err)
			run := caseRunner{t: t, device: device, tenant: tenant, result: result}
			for n, c := range p.Cases(t) {
				if err := c.Verify(run.composed(c)); err == nil {
					passed++
				} else if c.Verify(run.alone(c)) != nil {
					failedAlone++
				} else {
					t.Errorf("case %d: %v", n, err)
				}
			}
		})
	}
	t.Logf("%d programs: %d cases pass, and %d fail on a dedicated switch too", len(programs), passed, failedAlone)
	if failedAlone > passed/100 {
		t.Errorf("%d cases fail on a dedicated switch, too many for the rest to tell anything", failedAlone)
	}
}

// mirror turns the tenant's virtual ports into its physical ones and back. A
// neighbour's physical port becomes one that no case expects.
func mirror(port uint32) uint32 { return 2*corpus.Ports - 1 - port }

// caseRunner runs the cases of one program.
type caseRunner struct {
	t      *testing.T
	device *switchtest.Switch
	tenant compose.Switch
	result *compose.Result
	// fresh says that the device runs the composition, and that no case has left a trace.
	fresh bool
}

func (r *caseRunner) composed(c corpus.Case) []corpus.Packet {
	t, program := r.t, r.tenant.Program
	if !r.fresh {
		config := &p4v1.ForwardingPipelineConfig{P4Info: r.result.P4Info, P4DeviceConfig: r.result.Source}
		must(t, r.device.Client.SetPipeline(switchtest.Context(t), p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, config))
	}
	r.fresh = len(program.Info.GetRegisters()) == 0
	translator, err := translate.New(r.result.Mapping)
	must(t, err)
	write := func(update *p4v1.Update) {
		change, err := translator.Switch(r.tenant.Name).Update(update)
		must(t, err)
		r.device.Write(t, change.Updates...)
		change.Commit()
	}
	for _, entity := range c.Entities {
		write(client.Insert(entity))
	}
	got := r.send(c, mirror)
	for _, entity := range slices.Backward(c.Entities) {
		write(client.Delete(entity))
	}
	return got
}

func (r *caseRunner) alone(c corpus.Case) []corpus.Packet {
	r.fresh = false
	r.device.Load(r.t, printer.Print(r.tenant.Program.IR))
	for _, entity := range c.Entities {
		r.device.Write(r.t, client.Insert(entity))
	}
	return slices.DeleteFunc(r.send(c, func(port uint32) uint32 { return port }), func(p corpus.Packet) bool { return p.Port >= corpus.Ports })
}

func (r *caseRunner) send(c corpus.Case, wire func(uint32) uint32) (got []corpus.Packet) {
	for _, packet := range r.device.Send(r.t, wire(c.Send.Port), c.Send.Data) {
		got = append(got, corpus.Packet{Port: wire(packet.Port), Data: packet.Data})
	}
	return got
}

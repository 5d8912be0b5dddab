package softswitch

import (
	"bytes"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// Offline is a switch with no server and no ports, whose caller writes to it and
// hands it packets directly. It has no CPU port and sends no digests. Its methods
// are for one goroutine at a time.
type Offline struct{ pipeline *pipeline }

// Packet is a frame on a port.
type Packet struct {
	Port uint32
	Data []byte
}

// Outcome is what one packet caused.
type Outcome struct {
	// Packets are those that left, in order.
	Packets []Packet
	Path    []engine.Step
	// Remark says what a reader of Path must know, if anything.
	Remark string
}

// NewOffline returns a switch on which the program has just been loaded.
func NewOffline(program *p4.Program) (*Offline, error) {
	p, err := New(Config{}).assemble(&p4v1.ForwardingPipelineConfig{P4Info: program.Info}, program)
	if err != nil {
		return nil, err
	}
	return &Offline{p}, nil
}

// Schema describes the program's objects.
func (o *Offline) Schema() *p4rt.Schema { return o.pipeline.schema }

// Write applies one update of a P4Runtime Write.
func (o *Offline) Write(update *p4v1.Update) error { return o.pipeline.write(update) }

// Read answers one element of a P4Runtime Read.
func (o *Offline) Read(filter *p4v1.Entity) ([]*p4v1.Entity, error) { return o.pipeline.read(filter) }

// Send runs a packet and its copies to their ends. It never fails.
func (o *Offline) Send(packet Packet) (Outcome, error) {
	var left collector
	path := o.pipeline.engine.Trace(packet.Port, packet.Data, &left)
	return Outcome{Packets: left, Path: path}, nil
}

type collector []Packet

func (c *collector) Output(port uint32, frame []byte) {
	*c = append(*c, Packet{Port: port, Data: bytes.Clone(frame)})
}

func (*collector) Digest(engine.Digest) {}

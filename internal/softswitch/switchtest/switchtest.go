// Package switchtest runs a software switch for a test: on loopback, with
// in-memory ports and a connected primary controller.
package switchtest

import (
	"context"
	"net"
	"sync"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/p4rt/runtimejson"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
)

// patience ends a wait for something that should have come at once.
const patience = 30 * time.Second

// ElectionID is the bid of a Switch's Client.
const ElectionID = 10

// Packet is a frame on a port.
type Packet = softswitch.Packet

// Switch is a running switch, which stops when its test ends.
type Switch struct {
	*softswitch.Switch
	Address string
	Conn    *grpc.ClientConn
	Client  *client.Client
	// Ports holds the ports by number.
	Ports []*port.Memory
	// Schema is that of the program last given to Load.
	Schema *p4rt.Schema
}

// Start starts a switch with no program, whose ports are numbered from 0.
func Start(t testing.TB, config softswitch.Config, ports int) *Switch {
	t.Helper()
	s := &Switch{Switch: softswitch.New(config)}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	s.Address = listener.Addr().String()
	server := grpc.NewServer(softswitch.ServerOptions()...)
	s.Register(server)
	var running sync.WaitGroup
	running.Go(func() { _ = server.Serve(listener) }) // It fails only if the test ends first.
	running.Go(func() { _ = s.Run(t.Context()) })
	t.Cleanup(func() {
		server.Stop()
		running.Wait()
	})
	for number := range uint32(ports) {
		s.Ports = append(s.Ports, port.NewMemory())
		check(t, s.Attach(number, s.Ports[number]))
	}
	s.Conn, err = grpc.NewClient(s.Address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	check(t, err)
	t.Cleanup(func() { check(t, s.Conn.Close()) })
	s.Client, err = client.Connect(Context(t), s.Conn, client.Config{DeviceID: config.DeviceID, ElectionID: p4rt.ElectionID{Low: ElectionID}})
	check(t, err)
	t.Cleanup(s.Client.Close)
	return s
}

// Context returns a context that ends before a stuck test has waited long.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// Compile returns the config to push for a program of one file, and its schema.
func Compile(t testing.TB, text []byte) (*p4v1.ForwardingPipelineConfig, *p4rt.Schema) {
	t.Helper()
	program, err := p4.Compile(source.Single("program.p4", text))
	check(t, err)
	schema, err := p4rt.NewSchema(program.Info, program.IR)
	check(t, err)
	return &p4v1.ForwardingPipelineConfig{P4Info: program.Info, P4DeviceConfig: text}, schema
}

// Load pushes a program, which starts empty.
func (s *Switch) Load(t testing.TB, text []byte) {
	t.Helper()
	config, schema := Compile(t, text)
	check(t, s.Client.SetPipeline(Context(t), p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, config))
	s.Schema = schema
}

// Write writes updates, all of which must succeed.
func (s *Switch) Write(t testing.TB, updates ...*p4v1.Update) {
	t.Helper()
	check(t, s.Client.Write(Context(t), updates...))
}

// Configure writes entries that are given in the format of runtimejson.
func (s *Switch) Configure(t testing.TB, text string) {
	t.Helper()
	updates, err := runtimejson.Parse("entries.json", []byte(text), s.Schema)
	check(t, err)
	s.Write(t, updates...)
}

// Send sends a frame into a port, and returns all that left the ports because of
// it, by port and then in order.
func (s *Switch) Send(t testing.TB, number uint32, frame []byte) []Packet {
	t.Helper()
	check(t, s.Ports[number].Inject(t.Context(), frame))
	return s.drain()
}

// PacketOut is Send for the CPU port.
func (s *Switch) PacketOut(t testing.TB, packet *p4v1.PacketOut) []Packet {
	t.Helper()
	check(t, s.Client.PacketOut(packet))
	check(t, s.Client.Sync(Context(t)))
	return s.drain()
}

func (s *Switch) drain() []Packet {
	var packets []Packet
	for number, p := range s.Ports {
		for _, frame := range p.Drain() {
			packets = append(packets, Packet{Port: uint32(number), Data: frame})
		}
	}
	return packets
}

// Messages returns all the stream messages that the switch has made so far and
// the test has not yet taken. It does not wait for more.
func (s *Switch) Messages(t testing.TB) []*p4v1.StreamMessageResponse {
	t.Helper()
	check(t, s.Client.Sync(Context(t)))
	messages := make([]*p4v1.StreamMessageResponse, len(s.Client.Messages()))
	for i := range messages {
		messages[i] = <-s.Client.Messages()
	}
	return messages
}

// Await waits for the next stream message.
func (s *Switch) Await(t testing.TB) *p4v1.StreamMessageResponse {
	t.Helper()
	message, err := s.Client.Receive(Context(t))
	check(t, err)
	return message
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

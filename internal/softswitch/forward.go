package softswitch

import (
	"context"
	"fmt"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
)

// attachment is a port and the goroutine that serves it.
type attachment struct {
	port.Port
	cancel context.CancelFunc
	done   chan struct{}
}

// Attach gives a port a number, and starts to take its frames. The port stays
// the caller's to close, once it is detached or Run has returned.
func (s *Switch) Attach(number uint32, p port.Port) error {
	s.wiring.Lock()
	defer s.wiring.Unlock()
	switch {
	case s.life.Err() != nil:
		return fmt.Errorf("port %d: the switch has stopped", number)
	case number >= p4rt.MaxPort:
		return fmt.Errorf("port %d: ports are numbered from 0 to %d", number, p4rt.MaxPort-1)
	case s.isCPU(number):
		return fmt.Errorf("port %d is the CPU port", number)
	case s.attached(number) != nil:
		return fmt.Errorf("port %d is already attached", number)
	}
	ctx, cancel := context.WithCancel(s.life)
	a := &attachment{Port: p, cancel: cancel, done: make(chan struct{})}
	s.ports[number].Store(a)
	go func() {
		defer close(a.done)
		if err := p.Serve(ctx, func(frame []byte) { s.receive(number, frame) }); err != nil {
			s.log.Warn("port stopped receiving", "port", number, "error", err)
		}
	}()
	s.followLinks()
	return nil
}

// Detach takes a port off the switch, and waits for its last frame.
func (s *Switch) Detach(number uint32) error {
	s.wiring.Lock()
	defer s.wiring.Unlock()
	if s.attached(number) == nil {
		return fmt.Errorf("port %d is not attached", number)
	}
	s.detach(number)
	s.followLinks()
	return nil
}

func (s *Switch) detachAll() {
	s.wiring.Lock()
	defer s.wiring.Unlock()
	for number := range s.ports {
		s.detach(uint32(number))
	}
}

func (s *Switch) detach(number uint32) {
	if a := s.ports[number].Swap(nil); a != nil {
		a.cancel()
		<-a.done
		s.counts.missed.Add(a.Status().Missed)
	}
}

// attached returns nil for an unwired port.
func (s *Switch) attached(number uint32) *attachment {
	if number > p4rt.MaxPort {
		return nil
	}
	return s.ports[number].Load()
}

func (s *Switch) queueDepth(number uint32) int {
	if a := s.attached(number); a != nil {
		return a.Queued()
	}
	return 0
}

// current returns the running pipeline, or nil, to a caller that holds no lock.
func (s *Switch) current() *pipeline {
	s.forwarding.RLock()
	defer s.forwarding.RUnlock()
	return s.running
}

func (s *Switch) receive(number uint32, frame []byte) {
	s.counts.received.Add(1)
	s.forwarding.RLock()
	defer s.forwarding.RUnlock()
	if s.running == nil {
		s.counts.drop(dropNoProgram)
		return
	}
	s.running.engine.Process(number, frame, s.running)
}

func (s *Switch) packetOut(packet *p4v1.PacketOut) error {
	s.forwarding.RLock()
	defer s.forwarding.RUnlock()
	switch {
	case s.running == nil:
		return p4rt.ErrNoPipeline
	case s.config.CPUPort == nil:
		return status.Error(codes.FailedPrecondition, "the switch has no CPU port")
	}
	frame, err := s.running.schema.EncodePacketOut(packet)
	if err != nil {
		return err
	}
	s.counts.packetOuts.Add(1)
	s.running.engine.Process(*s.config.CPUPort, frame, s.running)
	return nil
}

// Output implements engine.Sink.
func (p *pipeline) Output(number uint32, frame []byte) {
	s := p.device
	switch a := s.attached(number); {
	case s.isCPU(number):
		packet, err := p.schema.DecodePacketIn(frame)
		if err != nil {
			s.counts.drop(dropShortPacketIn)
		} else if s.notify(&p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Packet{Packet: packet}}) {
			s.counts.packetIns.Add(1)
		}
	case a == nil:
		s.counts.drop(dropUnwired)
	case a.Send(frame) != nil:
		s.counts.drop(dropSendFailed)
	default:
		s.counts.sent.Add(1)
	}
}

// Digest implements engine.Sink.
func (p *pipeline) Digest(digest engine.Digest) {
	if d := p.digesters[digest.Name]; d != nil {
		d.add(d.codec.Data(digest.Fields, digest.Outline...))
	}
}

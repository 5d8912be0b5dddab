// Package session is the P4Runtime plumbing that the example's two controllers
// share. It works with any P4Runtime switch.
package session

import (
	"context"
	"errors"
	"fmt"
	"io"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// LowestBid is the election ID of a controller that displaces no other.
const LowestBid = 1

// Session is a primary controller's connection to one switch. Only one goroutine
// may send packets at a time.
type Session struct {
	client     p4v1.P4RuntimeClient
	stream     p4v1.P4Runtime_StreamChannelClient
	deviceID   uint64
	electionID *p4v1.Uint128
	info       *p4configv1.P4Info

	cancel   context.CancelFunc
	messages chan *p4v1.StreamMessageResponse
	err      error // written before messages is closed
}

// Open becomes the primary controller of a switch, and fetches its P4Info. While a
// controller with a higher bid is there, it waits. The session lasts until Close
// or the end of the context.
func Open(ctx context.Context, conn grpc.ClientConnInterface, deviceID, electionID uint64) (*Session, error) {
	ctx, cancel := context.WithCancel(ctx)
	s := &Session{
		client:     p4v1.NewP4RuntimeClient(conn),
		deviceID:   deviceID,
		electionID: &p4v1.Uint128{Low: electionID},
		cancel:     cancel,
		messages:   make(chan *p4v1.StreamMessageResponse),
	}
	if err := s.becomePrimary(ctx); err != nil {
		cancel()
		return nil, fmt.Errorf("become the primary controller of device %d: %w", deviceID, err)
	}
	pipeline, err := s.client.GetForwardingPipelineConfig(ctx, &p4v1.GetForwardingPipelineConfigRequest{
		DeviceId:     deviceID,
		ResponseType: p4v1.GetForwardingPipelineConfigRequest_P4INFO_AND_COOKIE,
	})
	if err != nil {
		cancel()
		return nil, fmt.Errorf("get the P4Info of device %d: %w", deviceID, err)
	}
	s.info = pipeline.GetConfig().GetP4Info()
	go func() {
		defer close(s.messages)
		s.err = s.receive(ctx)
	}()
	return s, nil
}

func (s *Session) becomePrimary(ctx context.Context) (err error) {
	if s.stream, err = s.client.StreamChannel(ctx); err != nil {
		return err
	}
	for err = s.bid(); err == nil; {
		var message *p4v1.StreamMessageResponse
		if message, err = s.stream.Recv(); err != nil {
			break
		}
		answer := message.GetArbitration()
		switch code := codes.Code(answer.GetStatus().GetCode()); {
		case code == codes.AlreadyExists:
			// The switch will say when its primary has left.
		case code == codes.NotFound && !proto.Equal(answer.GetElectionId(), s.electionID):
			// The switch remembers the highest bid, and its next primary must match it.
			s.electionID = answer.GetElectionId()
			err = s.bid()
		default:
			return status.ErrorProto(answer.GetStatus())
		}
	}
	return err
}

func (s *Session) bid() error {
	bid := &p4v1.MasterArbitrationUpdate{DeviceId: s.deviceID, ElectionId: s.electionID}
	return s.send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: bid}})
}

func (s *Session) receive(ctx context.Context) error {
	for {
		message, err := s.stream.Recv()
		if err != nil {
			return err
		}
		if err := status.ErrorProto(message.GetArbitration().GetStatus()); err != nil {
			return fmt.Errorf("no longer the primary controller: %w", err)
		}
		if refusal := message.GetError(); refusal != nil {
			return fmt.Errorf("the switch refused a packet: %s", refusal.GetMessage())
		}
		select {
		case s.messages <- message:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// send leaves it to the next Recv to say why a stream has ended.
func (s *Session) send(request *p4v1.StreamMessageRequest) error {
	if err := s.stream.Send(request); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// Messages gives what the switch sends. It is closed when the session ends.
func (s *Session) Messages() <-chan *p4v1.StreamMessageResponse { return s.messages }

// Err says why the session ended, once Messages is closed.
func (s *Session) Err() error { return s.err }

// Close ends the session.
func (s *Session) Close() {
	s.cancel()
	for range s.messages {
	}
}

// Write inserts, modifies or deletes one entry. The error has the update's own
// status code, such as ALREADY_EXISTS.
func (s *Session) Write(ctx context.Context, kind p4v1.Update_Type, entry *p4v1.TableEntry) error {
	_, err := s.client.Write(ctx, &p4v1.WriteRequest{
		DeviceId:   s.deviceID,
		ElectionId: s.electionID,
		Updates: []*p4v1.Update{{
			Type:   kind,
			Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}},
		}},
	})
	for _, detail := range status.Convert(err).Details() {
		if update, ok := detail.(*p4v1.Error); ok {
			return status.Error(codes.Code(update.GetCanonicalCode()), update.GetMessage())
		}
	}
	return err
}

package p4rt

import (
	"iter"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

const (
	// APIVersion is the answer to Capabilities.
	APIVersion = "1.4.1"
	// MaxMessageSize is the largest message that a server or client should take.
	// gRPC's default is too small for a large program.
	MaxMessageSize = 64 << 20
	// responseSize keeps a response well below the 4 MB that clients take by default.
	responseSize = 1 << 20
)

// CheckWrite refuses a batch whose atomicity is not CONTINUE_ON_ERROR, the only
// one that a server must have (section 12.2).
func CheckWrite(request *p4v1.WriteRequest) error {
	switch atomicity := request.GetAtomicity(); atomicity {
	case p4v1.WriteRequest_CONTINUE_ON_ERROR:
		return nil
	case p4v1.WriteRequest_ROLLBACK_ON_ERROR, p4v1.WriteRequest_DATAPLANE_ATOMIC:
		return status.Errorf(codes.Unimplemented, "atomicity %s is not supported; use CONTINUE_ON_ERROR", atomicity)
	default:
		return invalid("unknown atomicity %d", atomicity)
	}
}

// CheckStreamMessage refuses a stream's message, other than a bid, that is neither a
// packet-out nor a digest ack.
func CheckStreamMessage(request *p4v1.StreamMessageRequest) error {
	if request.GetPacket() == nil && request.GetDigestAck() == nil {
		return status.Error(codes.Unimplemented, "a stream takes arbitration, packet-outs and digest acks")
	}
	return nil
}

// ErrNothingSaved answers a COMMIT that follows no VERIFY_AND_SAVE.
var ErrNothingSaved = status.Error(codes.NotFound, "there is no saved config to commit")

// CheckPush checks that a push has a config if and only if its action takes one
// (section 14).
func CheckPush(request *p4v1.SetForwardingPipelineConfigRequest) error {
	switch action := request.GetAction(); action {
	case p4v1.SetForwardingPipelineConfigRequest_COMMIT:
		if request.GetConfig() != nil {
			return invalid("COMMIT takes no config")
		}
	case p4v1.SetForwardingPipelineConfigRequest_VERIFY,
		p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE,
		p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT,
		p4v1.SetForwardingPipelineConfigRequest_RECONCILE_AND_COMMIT:
		if request.GetConfig().GetP4Info() == nil {
			return invalid("%s needs a config with a P4Info", action)
		}
	default:
		return invalid("%s is not an action on the pipeline", action)
	}
	return nil
}

// SelectConfig returns the parts of a config that GetForwardingPipelineConfig
// asks for. With no config it returns nil and no error (section 15).
func SelectConfig(config *p4v1.ForwardingPipelineConfig, parts p4v1.GetForwardingPipelineConfigRequest_ResponseType) (*p4v1.ForwardingPipelineConfig, error) {
	selected := &p4v1.ForwardingPipelineConfig{Cookie: config.GetCookie()}
	switch parts {
	case p4v1.GetForwardingPipelineConfigRequest_ALL:
		selected = config
	case p4v1.GetForwardingPipelineConfigRequest_COOKIE_ONLY:
	case p4v1.GetForwardingPipelineConfigRequest_P4INFO_AND_COOKIE:
		selected.P4Info = config.GetP4Info()
	case p4v1.GetForwardingPipelineConfigRequest_DEVICE_CONFIG_AND_COOKIE:
		selected.P4DeviceConfig = config.GetP4DeviceConfig()
	default:
		return nil, invalid("unknown response type %d", parts)
	}
	if config == nil {
		selected = nil
	}
	return selected, nil
}

// SplitRead packs the answer to a Read into responses that every client takes.
// An empty answer is one empty response, which clients that take the first
// response for granted rely on.
func SplitRead(entities []*p4v1.Entity) iter.Seq[*p4v1.ReadResponse] {
	const framing = 5
	return func(yield func(*p4v1.ReadResponse) bool) {
		start, size := 0, 0
		for i, entity := range entities {
			length := proto.Size(entity) + framing
			if size+length > responseSize && i > start {
				if !yield(&p4v1.ReadResponse{Entities: entities[start:i]}) {
					return
				}
				start, size = i, 0
			}
			size += length
		}
		yield(&p4v1.ReadResponse{Entities: entities[start:]})
	}
}

// Answer is the outcome of a ReadRequest.
type Answer struct {
	Entities []*p4v1.Entity
	// Err is the request's status, which follows the entities.
	Err error
}

// ReadAll calls read for each element of a request, and goes on after an error
// (section 13.3).
func ReadAll(request *p4v1.ReadRequest, read func(filter *p4v1.Entity) ([]*p4v1.Entity, error)) Answer {
	var entities []*p4v1.Entity
	outcomes := make([]error, len(request.GetEntities()))
	for i, filter := range request.GetEntities() {
		var found []*p4v1.Entity
		found, outcomes[i] = read(filter)
		entities = append(entities, found...)
	}
	return Answer{Entities: entities, Err: BatchError(outcomes)}
}

// Send sends the answer, and returns the status of the Read. It may block, so
// the caller should hold no lock.
func (a Answer) Send(send func(*p4v1.ReadResponse) error) error {
	if a.Err != nil && len(a.Entities) == 0 {
		return a.Err
	}
	for response := range SplitRead(a.Entities) {
		if err := send(response); err != nil {
			return err
		}
	}
	return a.Err
}

package p4rt

import (
	"cmp"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/protoadapt"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// ErrNoPipeline answers a request that needs a program, where there is none.
// finsy recognises it by its text.
var ErrNoPipeline = status.Error(codes.FailedPrecondition, "no forwarding pipeline config is set for this device")

// UnknownDevice returns the error for a device ID that the server lacks.
func UnknownDevice(id uint64) error {
	return status.Errorf(codes.NotFound, "no device has ID %d", id)
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

// messageBudget is the most text that the errors of one batch carry. They travel
// in trailers, of which Python's gRPC takes 8 KB.
const messageBudget = 2048

// BatchError returns the outcome of a Write or Read, given that of each of its
// elements: nil if all are nil, or else UNKNOWN with a p4.v1.Error for each
// (section 12.3). Once the messages grow long, later errors have a code alone.
func BatchError(outcomes []error) error {
	first := cmp.Or(outcomes...)
	if first == nil {
		return nil
	}
	failed, budget := 0, messageBudget
	details := make([]protoadapt.MessageV1, len(outcomes))
	for i, outcome := range outcomes {
		detail := &p4v1.Error{}
		if outcome != nil {
			failed++
			s := status.Convert(outcome)
			detail.CanonicalCode = int32(s.Code())
			if budget -= len(s.Message()); budget >= 0 {
				detail.Message = s.Message()
			}
		}
		details[i] = detail
	}
	summary := status.Newf(codes.Unknown, "%d of %d failed; the first: %.200s", failed, len(outcomes), status.Convert(first).Message())
	detailed, err := summary.WithDetails(details...)
	if err != nil {
		return status.Errorf(codes.Internal, "reporting errors: %v", err)
	}
	return detailed.Err()
}

// SplitBatchError takes apart the outcome of a batch of count elements. It
// returns an outcome for each, or else the error of the RPC as a whole.
func SplitBatchError(err error, count int) ([]error, error) {
	outcomes := make([]error, count)
	if err == nil {
		return outcomes, nil
	}
	s := status.Convert(err)
	details := s.Details()
	if s.Code() != codes.Unknown || len(details) != count || count == 0 {
		return nil, err
	}
	for i, detail := range details {
		outcome, ok := detail.(*p4v1.Error)
		if !ok {
			return nil, err
		}
		outcomes[i] = status.Error(codes.Code(outcome.GetCanonicalCode()), outcome.GetMessage())
	}
	return outcomes, nil
}

// StreamError returns the message that tells a controller why a message of its
// stream was dropped (section 16.6).
func StreamError(request *p4v1.StreamMessageRequest, err error) *p4v1.StreamMessageResponse {
	s := status.Convert(err)
	report := &p4v1.StreamError{CanonicalCode: int32(s.Code()), Message: s.Message()}
	switch update := request.GetUpdate().(type) {
	case *p4v1.StreamMessageRequest_Packet:
		echo := update.Packet
		if proto.Size(echo) > MaxPacketSize {
			echo = nil
		}
		report.Details = &p4v1.StreamError_PacketOut{PacketOut: &p4v1.PacketOutError{PacketOut: echo}}
	case *p4v1.StreamMessageRequest_DigestAck:
		ack := &p4v1.DigestListAck{DigestId: update.DigestAck.GetDigestId(), ListId: update.DigestAck.GetListId()}
		report.Details = &p4v1.StreamError_DigestListAck{DigestListAck: &p4v1.DigestListAckError{DigestListAck: ack}}
	default:
		report.Details = &p4v1.StreamError_Other{Other: &p4v1.StreamOtherError{}}
	}
	return &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Error{Error: report}}
}

// checkKnown refuses a message that holds a field of a later version, whose
// meaning a server of this one could not honour.
func checkKnown(message protoreflect.Message) error {
	if len(message.GetUnknown()) > 0 {
		return invalid("%s has a field that P4Runtime %s does not define", message.Descriptor().Name(), APIVersion)
	}
	var err error
	message.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		switch {
		case field.Message() == nil || field.IsMap():
		case field.IsList():
			for i, list := 0, value.List(); i < list.Len() && err == nil; i++ {
				err = checkKnown(list.Get(i).Message())
			}
		default:
			err = checkKnown(value.Message())
		}
		return err == nil
	})
	return err
}

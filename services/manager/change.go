package manager

import (
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/admission"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// change is one atomic write of the desired state, planned against a snapshot.
type change struct {
	fleet     *store.Fleet
	admission *record.Admission
	ops       []store.Op
	guards    []store.Guard
	summary   []*subletv1.Change
}

func newChange(fleet *store.Fleet) *change {
	return &change{fleet: fleet, admission: &record.Admission{LastNumber: fleet.Admission.GetLastNumber()}}
}

// note adds a line to the summary, with the writes that it stands for.
func (c *change) note(kind, name string, outcome subletv1.Outcome, ops ...store.Op) {
	c.summary = append(c.summary, &subletv1.Change{Kind: kind, Name: name, Outcome: outcome})
	c.ops = append(c.ops, ops...)
}

// put writes a record unless the store has an equal one.
func put[M proto.Message](c *change, title string, kind store.Kind[M], stored map[string]M, name string, value M) {
	old, exists := stored[name]
	switch {
	case !exists:
		c.note(title, name, subletv1.Outcome_OUTCOME_CREATED, kind.Put(name, value))
	case proto.Equal(old, value):
		c.note(title, name, subletv1.Outcome_OUTCOME_UNCHANGED)
	default:
		c.note(title, name, subletv1.Outcome_OUTCOME_CHANGED, kind.Put(name, value))
	}
}

// refusal returns the answer to a change that has violations.
func refusal(violations []admission.Violation) error {
	details, lines := &errdetails.BadRequest{}, make([]string, len(violations))
	for i, v := range violations {
		details.FieldViolations = append(details.FieldViolations, &errdetails.BadRequest_FieldViolation{Field: v.Field, Description: v.Message})
		lines[i] = strings.TrimPrefix(v.Field+": "+v.Message, ": ")
	}
	answer, err := status.New(codes.InvalidArgument, strings.Join(lines, "\n")).WithDetails(details)
	if err != nil {
		return status.Errorf(codes.Internal, "reporting violations: %v", err)
	}
	return answer.Err()
}

package p4rt_test

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

func TestABatchsErrorsSurviveTheWire(t *testing.T) {
	must(t, p4rt.BatchError([]error{nil, nil}))
	err := p4rt.BatchError([]error{nil, status.Error(codes.NotFound, "gone")})
	wantCode(t, err, codes.Unknown)
	outcomes, err := p4rt.SplitBatchError(err, 2)
	must(t, err)
	must(t, outcomes[0])
	wantCode(t, outcomes[1], codes.NotFound)
	wantEqual(t, status.Convert(outcomes[1]).Message(), "gone")
}

func TestAnErrorOfTheWholeRequestIsNotSplit(t *testing.T) {
	_, err := p4rt.SplitBatchError(p4rt.ErrNotPrimary, 1)
	wantCode(t, err, codes.PermissionDenied)
	_, err = p4rt.SplitBatchError(p4rt.BatchError([]error{p4rt.ErrNotPrimary}), 2)
	wantCode(t, err, codes.Unknown)
}

func TestFiftyLongErrorsFitPythonsTrailers(t *testing.T) {
	err := p4rt.BatchError(slices.Repeat([]error{status.Error(codes.NotFound, strings.Repeat("x", 200))}, 50))
	if base64 := proto.Size(status.Convert(err).Proto()) * 4 / 3; base64 > 7000 {
		t.Errorf("the status takes %d bytes", base64)
	}
	outcomes, err := p4rt.SplitBatchError(err, 50)
	must(t, err)
	wantCode(t, outcomes[49], codes.NotFound)
}

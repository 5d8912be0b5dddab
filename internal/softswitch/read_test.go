package softswitch_test

import (
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

func TestAReadReportsEachBadElement(t *testing.T) {
	b := newBench(t)
	_, err := b.Client.Read(switchtest.Context(t), b.entity(`table_entry {}`), b.entity(`counter_entry { counter_id: $frames index { index: 4 } }`))
	b.wantCode(err, codes.OutOfRange)
}

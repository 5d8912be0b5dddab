package store

import (
	"context"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Program compiles a switch's program. Its P4Info is the stored one, so that the
// switch's IDs stay as they were admitted, whatever release compiles it.
func (s *Store) Program(ctx context.Context, sw *record.Switch) (*p4.Program, error) {
	stored, err := Message[*subletv1.Program](ctx, s, sw.GetProgramDigest())
	if err != nil {
		return nil, err
	}
	program, err := p4.Compile(resource.Bundle(stored))
	if err != nil {
		return nil, err
	}
	program.Info, err = Message[*p4configv1.P4Info](ctx, s, sw.GetP4InfoDigest())
	return program, err
}

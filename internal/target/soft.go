package target

import (
	"context"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

// soft drives the software switch, which takes P4 source. Compiling it here
// finds a fault before any device is touched.
type soft struct{}

func (soft) Compile(_ context.Context, text []byte, info *p4configv1.P4Info) ([]byte, error) {
	program, err := p4.Compile(source.Single("composed.p4", text))
	if err != nil {
		return nil, err
	}
	return text, p4rt.Conforms(info, program.Info)
}

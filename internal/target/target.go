// Package target holds one small driver for each kind of device.
package target

import (
	"context"
	"fmt"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/resource"
)

// Driver turns a composed program into what one kind of device takes.
type Driver interface {
	// Compile returns the p4_device_config that goes with info.
	Compile(ctx context.Context, source []byte, info *p4configv1.P4Info) ([]byte, error)
}

// For returns the driver of a target.
func For(target string) (Driver, error) {
	if target == resource.Soft {
		return soft{}, nil
	}
	return nil, fmt.Errorf("this release has no driver for target %s; use %s", target, resource.Soft)
}

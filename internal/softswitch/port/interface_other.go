//go:build !linux

package port

import (
	"errors"
	"fmt"
)

// OpenInterface fails, because only Linux has the packet sockets that it needs.
func OpenInterface(name string) (Port, error) {
	return nil, fmt.Errorf("interface %s: a switch can use network interfaces only on Linux: %w", name, errors.ErrUnsupported)
}

// Package role runs one of the five services. It is the same code for "sublet
// serve" and "sublet up".
package role

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/platform"
	"github.com/sublet-p4/sublet/services/composer"
	"github.com/sublet-p4/sublet/services/dpupdate"
	"github.com/sublet-p4/sublet/services/manager"
	runtimeproxy "github.com/sublet-p4/sublet/services/runtime-proxy"
	"github.com/sublet-p4/sublet/services/security"
)

// All returns the services, in an order in which to start them.
func All() []pki.Role {
	return []pki.Role{pki.Composer, pki.Security, pki.RuntimeProxy, pki.DPUpdate, pki.Manager}
}

// DefaultAddress returns where a service serves by default, or "" if it has no API.
func DefaultAddress(role pki.Role) string {
	return map[pki.Role]string{pki.Manager: "127.0.0.1:7410", pki.Security: "127.0.0.1:7411", pki.RuntimeProxy: "127.0.0.1:9559"}[role]
}

// Addresses say where a service serves.
type Addresses struct {
	// Listen is the address of its API, if it has one.
	Listen string
	// Peers is where the runtime proxy serves other services, and Advertise is how
	// these reach it if not at that address.
	Peers, Advertise string
}

// Service is a service that has its addresses and does not run yet.
type Service struct {
	role       pki.Role
	api, peers net.Listener
	advertised string
}

// Bind takes the addresses that a service needs.
func Bind(role pki.Role, addresses Addresses) (s *Service, err error) {
	s = &Service{role: role}
	if DefaultAddress(role) == "" {
		return s, nil
	}
	if s.api, err = net.Listen("tcp", addresses.Listen); err != nil {
		return nil, fmt.Errorf("%s: %w", role, err)
	}
	if role != pki.RuntimeProxy {
		return s, nil
	}
	if s.peers, err = net.Listen("tcp", addresses.Peers); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", role, err), s.api.Close())
	}
	if s.peers.Addr().(*net.TCPAddr).IP.IsUnspecified() && addresses.Advertise == "" {
		err := fmt.Errorf("other services cannot connect to %s; give --advertise", addresses.Peers)
		return nil, errors.Join(err, s.api.Close(), s.peers.Close())
	}
	s.advertised = cmp.Or(addresses.Advertise, s.peers.Addr().String())
	return s, nil
}

// Address returns the address of the service's API, or "".
func (s *Service) Address() string {
	if s.api == nil {
		return ""
	}
	return s.api.Addr().String()
}

// Run serves until ctx ends.
func (s *Service) Run(ctx context.Context, p *platform.Platform) error {
	switch s.role {
	case pki.Manager:
		return manager.Run(ctx, p, s.api)
	case pki.Security:
		return security.Run(ctx, p, s.api)
	case pki.RuntimeProxy:
		return runtimeproxy.Run(ctx, p, runtimeproxy.Config{Tenants: s.api, Peers: s.peers, PeerAddress: s.advertised})
	case pki.Composer:
		composer.Run(ctx, p)
	case pki.DPUpdate:
		dpupdate.Run(ctx, p)
	default:
		return fmt.Errorf("%s is no service", s.role)
	}
	return nil
}

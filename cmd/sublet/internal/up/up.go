// Package up runs the whole system in one process, on loopback: the five services
// as "sublet serve" runs them, etcd, NATS and the soft devices.
package up

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/sublet-p4/sublet/cmd/sublet/internal/role"
	"github.com/sublet-p4/sublet/internal/embedded"
	"github.com/sublet-p4/sublet/internal/operator"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/platform"
	"github.com/sublet-p4/sublet/internal/softhost"
)

const (
	anyPort = "127.0.0.1:0"
	// lease is long, since no replica waits to take over, and a busy or suspended
	// machine should not cost the controllers their streams.
	lease = 24 * time.Hour
)

// Config says how to run the system.
type Config struct {
	State State
	// P4Runtime is the address of the shared P4Runtime endpoint. By default it is
	// the last one used, if that is free, or else any port.
	P4Runtime string
	// Throwaway trades the state's safety in a crash for speed.
	Throwaway bool
	Log       hclog.Logger
}

// System is the running system.
type System struct {
	Addresses operator.Addresses
	Client    *operator.Client
	Host      *softhost.Host

	// failures has room for the end of each goroutine.
	failures chan error
	// closers undo what Start did, last first.
	closers []func() error
}

// Start returns once the APIs serve. The context covers only the start.
func Start(ctx context.Context, config Config) (*System, error) {
	s := &System{failures: make(chan error, len(role.All())+1)}
	if err := s.start(ctx, config); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *System) start(ctx context.Context, config Config) error {
	state := config.State
	lock, err := state.lock()
	if err != nil {
		return err
	}
	s.onClose(lock.Close)
	if err := pki.Provision(state.pki(), nil); err != nil {
		return err
	}
	base, err := s.startServers(ctx, config)
	if err != nil {
		return err
	}
	platforms := map[pki.Role]*platform.Platform{}
	for _, r := range role.All() {
		base.Role, base.Credentials = r, state.Credentials(r)
		if platforms[r], err = platform.Connect(ctx, base); err != nil {
			return err
		}
		s.onClose(platforms[r].Close)
		if len(platforms) == 1 {
			// Whatever holds a lease now is this system before a crash. The later
			// platforms, the manager's among them, never see its records, so nothing
			// counts as ready that is not.
			if err := platforms[r].Store.EndSessions(ctx); err != nil {
				return err
			}
		}
	}

	device, err := pki.Load(state.Credentials(pki.Device))
	if err != nil {
		return err
	}
	s.Host = softhost.New(platforms[pki.DPUpdate], device)
	s.run("the soft devices", func(ctx context.Context) error { s.Host.Run(ctx); return nil })
	if err := s.startServices(config, platforms); err != nil {
		return err
	}
	if s.Client, err = operator.Connect(s.Addresses, state.Credentials(pki.Operator)); err != nil {
		return err
	}
	s.onClose(s.Client.Close)
	return state.saveAddresses(s.Addresses)
}

// startServers starts etcd and NATS, and returns how a service reaches them.
func (s *System) startServers(ctx context.Context, config Config) (platform.Config, error) {
	etcd, err := embedded.StartEtcd(ctx, embedded.EtcdConfig{
		Dir: config.State.etcd(), Credentials: config.State.Credentials(pki.Etcd), Throwaway: config.Throwaway, Log: config.Log.Named("etcd"),
	})
	if err != nil {
		return platform.Config{}, err
	}
	s.onClose(func() error { etcd.Close(); return nil })
	nats, err := embedded.StartNATS(config.State.Credentials(pki.NATS))
	if err != nil {
		return platform.Config{}, err
	}
	s.onClose(func() error { nats.Close(); return nil })
	return platform.Config{Etcd: []string{etcd.Address()}, NATS: []string{nats.Address()}, Lease: lease, Log: config.Log}, nil
}

func (s *System) startServices(config Config, platforms map[pki.Role]*platform.Platform) error {
	// A folder that is new has no addresses, and any will do then.
	s.Addresses, _ = config.State.Addresses()
	addresses := map[pki.Role]*string{
		pki.Manager: &s.Addresses.Manager, pki.Security: &s.Addresses.Security, pki.RuntimeProxy: &s.Addresses.P4Runtime,
		pki.Composer: new(string), pki.DPUpdate: new(string),
	}
	for _, r := range role.All() {
		bind := func(address string) (*role.Service, error) {
			return role.Bind(r, role.Addresses{Listen: cmp.Or(address, anyPort), Peers: anyPort})
		}
		wanted, insist := *addresses[r], r == pki.RuntimeProxy && config.P4Runtime != ""
		if insist {
			wanted = config.P4Runtime
		}
		service, err := bind(wanted)
		if err != nil && !insist {
			service, err = bind(anyPort)
		}
		if err != nil {
			return err
		}
		*addresses[r] = service.Address()
		s.run(string(r), func(ctx context.Context) error { return service.Run(ctx, platforms[r]) })
	}
	return nil
}

func (s *System) onClose(closer func() error) { s.closers = append(s.closers, closer) }

// run starts work that ends when the system is closed.
func (s *System) run(name string, work func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := work(ctx); ctx.Err() == nil {
			s.failures <- fmt.Errorf("%s stopped: %w", name, err)
		}
	}()
	s.onClose(func() error { cancel(); <-done; return nil })
}

// Failed yields an error if a part of the system stops by itself.
func (s *System) Failed() <-chan error { return s.failures }

// Close stops the system in good order: every acknowledged write is then in the state folder.
func (s *System) Close() error {
	var errs []error
	for _, closer := range slices.Backward(s.closers) {
		errs = append(errs, closer())
	}
	return errors.Join(errs...)
}

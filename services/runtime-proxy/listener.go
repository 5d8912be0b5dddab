package runtimeproxy

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/reconcile"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
)

// tidyTime bounds the removal of a record that would else go with the session.
const tidyTime = 5 * time.Second

// listenerKey is a switch's own endpoint with the settings that it is bound with.
type listenerKey struct {
	uid, tenant, address string
	// allowFrom has spaces between its networks, and settings is the digest of it and the address.
	allowFrom, settings string
}

func listenerKeys(fleet *store.Fleet) []listenerKey {
	var keys []listenerKey
	for _, s := range fleet.Switches {
		if spec := s.GetSpec(); spec.GetListen() != "" {
			keys = append(keys, listenerKey{
				uid: s.GetUid(), tenant: spec.GetTenant(), address: spec.GetListen(),
				allowFrom: strings.Join(spec.GetAllowFrom(), " "), settings: store.ListenerSettings(spec),
			})
		}
	}
	return keys
}

// runListener serves a switch's own endpoint, which asks for no certificate.
func (r *replica) runListener(ctx context.Context, key listenerKey) {
	name := store.ListenerName(key.uid, r.session.Replica)
	defer r.tidy(func(ctx context.Context) error {
		_, err := r.Store.Commit(ctx, nil, store.Listeners.Delete(name))
		return err
	})
	var reported *record.Endpoint
	report := func(endpoint *record.Endpoint) error {
		if endpoint.Settings = key.settings; proto.Equal(endpoint, reported) {
			return nil
		}
		_, err := r.Store.Commit(ctx, nil, store.Listeners.PutLeased(r.session, name, endpoint))
		if err == nil {
			reported = endpoint
		}
		return err
	}
	reconcile.Retry(ctx, r.Log.With("listen", key.address), func() error {
		listener, err := listen(key.address, strings.Fields(key.allowFrom))
		if err != nil {
			return errors.Join(err, report(&record.Endpoint{Error: err.Error()}))
		}
		if err := report(&record.Endpoint{Address: listener.Addr().String()}); err != nil {
			return errors.Join(err, listener.Close())
		}
		server := rpc.NewServer(nil, r.Tracing)
		p4v1.RegisterP4RuntimeServer(server, &front{proxy: r.proxy, only: &key})
		return rpc.Serve(ctx, server, listener)
	})
}

// tidy removes a leased record, unless the session is ending and takes it along.
// It tries until it succeeds, since the session may last for ever.
func (r *replica) tidy(remove func(context.Context) error) {
	reconcile.Retry(r.ctx, r.Log, func() error {
		ctx, cancel := context.WithTimeout(r.ctx, tidyTime)
		defer cancel()
		return remove(ctx)
	})
}

// guardedListener takes connections from the allowed networks, or with none from loopback.
type guardedListener struct {
	net.Listener
	allowed []netip.Prefix
}

func listen(address string, allowFrom []string) (net.Listener, error) {
	var guarded guardedListener
	for _, network := range allowFrom {
		prefix, err := netip.ParsePrefix(network)
		if err != nil {
			return nil, err
		}
		guarded.allowed = append(guarded.allowed, prefix)
	}
	var err error
	guarded.Listener, err = net.Listen("tcp", address)
	return guarded, err
}

func (l guardedListener) Accept() (net.Conn, error) {
	for {
		connection, err := l.Listener.Accept()
		if err != nil || l.allows(connection.RemoteAddr().(*net.TCPAddr).AddrPort().Addr()) {
			return connection, err
		}
		_ = connection.Close()
	}
}

func (l guardedListener) allows(remote netip.Addr) bool {
	remote = remote.Unmap().WithZone("")
	if len(l.allowed) == 0 {
		return remote.IsLoopback()
	}
	return slices.ContainsFunc(l.allowed, func(network netip.Prefix) bool { return network.Contains(remote) })
}

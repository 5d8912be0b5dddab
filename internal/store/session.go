package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/client/v3/concurrency"

	"github.com/sublet-p4/sublet/internal/store/record"
)

// ErrSessionLost means that etcd did not hear from this process for a whole lease.
var ErrSessionLost = errors.New("the lease in etcd ran out")

// NewID returns a name that nothing else has.
func NewID() string { return strings.ToLower(rand.Text()[:16]) }

// Session is a lease that a live process keeps renewing.
type Session struct {
	// Replica names the process for as long as this session lasts.
	Replica string
	store   *Store
	lease   *concurrency.Session
}

// WithSession runs work under a new session. The work's context ends when the
// session is lost, and the session's records go when the work returns.
func (s *Store) WithSession(ctx context.Context, lease time.Duration, work func(context.Context, *Session) error) error {
	granted, err := s.client.Grant(ctx, int64(lease.Seconds()))
	if err != nil {
		return err
	}
	kept, err := concurrency.NewSession(s.client, concurrency.WithLease(granted.ID), concurrency.WithTTL(int(granted.TTL)))
	if err != nil {
		return err
	}
	// If etcd cannot be told, the lease runs out by itself.
	defer func() { _ = kept.Close() }()

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stop := context.AfterFunc(kept.Ctx(), func() { cancel(ErrSessionLost) })
	defer stop()
	err = work(ctx, &Session{Replica: NewID(), store: s, lease: kept})
	if cause := context.Cause(ctx); errors.Is(cause, ErrSessionLost) {
		return cause
	}
	return err
}

// EndSessions ends every session at once. It is for a process that owns the whole
// store and starts after a crash, so that it need not wait for its own old leases.
func (s *Store) EndSessions(ctx context.Context) error {
	answer, err := s.client.Leases(ctx)
	if err != nil {
		return err
	}
	for _, lease := range answer.Leases {
		if _, err := s.client.Revoke(ctx, lease.ID); err != nil {
			return err
		}
	}
	return nil
}

// Claim is a won election. Having won is no proof of still leading, so each write
// of a leader has the claim's Guard.
type Claim struct {
	key string
	// Revision is greater than that of every earlier claim.
	Revision int64
}

// Guard holds for as long as the claim does.
func (c Claim) Guard() Guard {
	return clientv3.Compare(clientv3.CreateRevision(c.key), "=", c.Revision)
}

// Lead waits until this session leads a service.
func (s *Session) Lead(ctx context.Context, service string) (Claim, error) {
	election := concurrency.NewElection(s.lease, root+"leaders/"+service)
	// A cancelled campaign resigns before it returns, and for that waits until etcd
	// answers or the store is closed.
	outcome := make(chan error, 1)
	go func() { outcome <- election.Campaign(ctx, s.Replica) }()
	select {
	case <-ctx.Done():
		return Claim{}, ctx.Err()
	case err := <-outcome:
		if err != nil {
			return Claim{}, fmt.Errorf("electing the leader of %s: %w", service, err)
		}
		return Claim{key: election.Key(), Revision: election.Rev()}, nil
	}
}

// Own makes this session the owner of a device, or returns ErrConflict if another is.
func (s *Session) Own(ctx context.Context, device string, owner *record.Owner) (Claim, error) {
	key, op := Owners.prefix+device, Owners.PutLeased(s, device, owner)
	if op.err != nil {
		return Claim{}, op.err
	}
	answer, err := s.store.client.Txn(ctx).If(absent(key)).Then(op.op).Else(clientv3.OpGet(key)).Commit()
	if err != nil {
		return Claim{}, err
	}
	if answer.Succeeded {
		return Claim{key: key, Revision: answer.Header.Revision}, nil
	}
	// An earlier try of this session may have won without hearing the answer.
	if held := answer.Responses[0].GetResponseRange().Kvs[0]; clientv3.LeaseID(held.Lease) == s.lease.Lease() {
		return Claim{key: key, Revision: held.CreateRevision}, nil
	}
	return Claim{}, ErrConflict
}

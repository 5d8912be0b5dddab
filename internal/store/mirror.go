package store

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const rereadPause = 200 * time.Millisecond

// Mirror is a local copy of a part of the store, which a watch keeps current.
// Its snapshots, of type S, never change.
type Mirror[S any] struct {
	store  *Store
	prefix string
	// advance returns a snapshot with the changes made. It starts from nil.
	advance func(previous *S, changes []pair) (*S, error)
	current atomic.Pointer[version[S]]
}

type version[S any] struct {
	snapshot *S
	revision int64
	// outdated is closed when there is a newer version.
	outdated chan struct{}
}

func newMirror[S any](ctx context.Context, s *Store, prefix string, advance func(*S, []pair) (*S, error)) (*Mirror[S], error) {
	m := &Mirror[S]{store: s, prefix: prefix, advance: advance}
	return m, m.read(ctx)
}

// Now returns the latest snapshot.
func (m *Mirror[S]) Now() *S { return m.current.Load().snapshot }

// Next returns the latest snapshot, and a channel that is closed when there is a newer one.
func (m *Mirror[S]) Next() (*S, <-chan struct{}) {
	v := m.current.Load()
	return v.snapshot, v.outdated
}

// Await returns a snapshot that holds a commit, which must have changed the mirrored part.
func (m *Mirror[S]) Await(ctx context.Context, revision int64) (*S, error) {
	for {
		v := m.current.Load()
		if v.revision >= revision {
			return v.snapshot, nil
		}
		select {
		case <-v.outdated:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// awaitKey returns a snapshot that holds the latest write of a key.
func (m *Mirror[S]) awaitKey(ctx context.Context, key string) (*S, error) {
	answer, err := m.store.client.Get(ctx, key, clientv3.WithKeysOnly())
	if err != nil {
		return nil, err
	}
	if len(answer.Kvs) == 0 {
		return m.Now(), nil
	}
	return m.Await(ctx, answer.Kvs[0].ModRevision)
}

// Run keeps the mirror current until ctx ends. While etcd is out of reach, the
// last snapshot stays.
func (m *Mirror[S]) Run(ctx context.Context, log hclog.Logger) {
	for err := m.watch(ctx); ctx.Err() == nil; {
		// A watch also ends when etcd has compacted the revisions that it needs.
		log.Warn("reading the store again", "prefix", m.prefix, "error", err)
		select {
		case <-time.After(rereadPause):
		case <-ctx.Done():
			return
		}
		if err = m.read(ctx); err == nil {
			err = m.watch(ctx)
		}
	}
}

func (m *Mirror[S]) read(ctx context.Context) error {
	var all []pair
	revision, err := m.store.scan(ctx, m.prefix, func(p pair) error {
		all = append(all, p)
		return nil
	})
	if err != nil {
		return err
	}
	return m.publish(nil, all, revision)
}

func (m *Mirror[S]) watch(ctx context.Context) error {
	// A member that is cut off from its cluster would otherwise stay silent.
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	defer cancel()
	from := m.current.Load().revision + 1
	for answer := range m.store.client.Watch(ctx, m.prefix, clientv3.WithPrefix(), clientv3.WithRev(from)) {
		if err := answer.Err(); err != nil {
			return err
		}
		if len(answer.Events) == 0 {
			continue
		}
		changes := make([]pair, len(answer.Events))
		for i, event := range answer.Events {
			changes[i] = pair{
				key: string(event.Kv.Key), value: event.Kv.Value,
				revision: event.Kv.ModRevision, deleted: event.Type == clientv3.EventTypeDelete,
			}
		}
		if err := m.publish(m.Now(), changes, changes[len(changes)-1].revision); err != nil {
			return err
		}
	}
	return errors.New("the watch ended")
}

func (m *Mirror[S]) publish(previous *S, changes []pair, revision int64) error {
	snapshot, err := m.advance(previous, changes)
	if err != nil {
		return err
	}
	if old := m.current.Swap(&version[S]{snapshot: snapshot, revision: revision, outdated: make(chan struct{})}); old != nil {
		close(old.outdated)
	}
	return nil
}

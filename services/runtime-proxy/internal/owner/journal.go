package owner

import (
	"context"
	"errors"
	"sync"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/reconcile"
	"github.com/sublet-p4/sublet/internal/store"
)

// maxBacklog is how many bytes of a switch may wait for the store before its writes do.
const maxBacklog = 16 << 20

// journal writes a switch's changes to the store in their order, so that what the
// store holds is always a state that the switch once had.
type journal struct {
	store.Journal
	store *store.Store
	claim store.Claim

	// mu covers the rest.
	mu      sync.Mutex
	backlog []store.Op
	bytes   int
	// changed is closed and replaced when the backlog changes.
	changed chan struct{}
}

func newJournal(s *store.Store, claim store.Claim, epoch string) *journal {
	return &journal{Journal: store.Journal{Epoch: epoch}, store: s, claim: claim, changed: make(chan struct{})}
}

func (j *journal) record(change *p4rt.Change) {
	if !change.Config {
		return
	}
	for _, key := range change.Superseded {
		j.add(j.Delete(key))
	}
	if change.Stored == nil {
		j.add(j.Delete(change.Key))
	} else {
		j.add(j.Put(change.Key, change.Stored))
	}
}

func (j *journal) add(op store.Op) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.backlog, j.bytes = append(j.backlog, op), j.bytes+op.Size()
	// Nobody waits for a backlog to grow longer.
	if len(j.backlog) == 1 {
		j.signal()
	}
}

func (j *journal) remove(count int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, op := range j.backlog[:count] {
		j.bytes -= op.Size()
	}
	clear(j.backlog[:count])
	j.backlog = j.backlog[count:]
	j.signal()
}

func (j *journal) signal() {
	close(j.changed)
	j.changed = make(chan struct{})
}

// await returns the backlog once its size in bytes is as wanted.
func (j *journal) await(ctx context.Context, wanted func(bytes int) bool) ([]store.Op, error) {
	for {
		j.mu.Lock()
		backlog, bytes, changed := j.backlog, j.bytes, j.changed
		j.mu.Unlock()
		if wanted(bytes) {
			return backlog, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, status.FromContextError(ctx.Err()).Err()
		}
	}
}

func (j *journal) awaitRoom(ctx context.Context) error {
	_, err := j.await(ctx, func(bytes int) bool { return bytes < maxBacklog })
	return err
}

// flush returns when the store has all that was recorded, or ctx has ended.
func (j *journal) flush(ctx context.Context) {
	_, _ = j.await(ctx, func(bytes int) bool { return bytes == 0 })
}

// drop gives up the backlog, so that no write waits for room in a journal that has stopped.
func (j *journal) drop() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.backlog, j.bytes = nil, 0
	j.signal()
}

// run writes the backlog until ctx ends.
func (j *journal) run(ctx context.Context, log hclog.Logger) {
	defer j.drop()
	for {
		backlog, err := j.await(ctx, func(bytes int) bool { return bytes > 0 })
		if err != nil || ctx.Err() != nil {
			return
		}
		reconcile.Retry(ctx, log, func() error {
			count, err := j.store.CommitFirst(ctx, []store.Guard{j.claim.Guard()}, backlog)
			if errors.Is(err, store.ErrConflict) {
				log.Error("no longer the owner; the latest writes are not in the journal", "writes", len(backlog))
				count, err = len(backlog), nil
			}
			j.remove(count)
			return err
		})
	}
}

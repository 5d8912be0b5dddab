// Package reconcile runs level-triggered work: a step looks at the fleet as it is
// now and does what is missing, so it may be repeated or killed anywhere.
package reconcile

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/sublet-p4/sublet/internal/store"
)

const (
	firstPause   = 50 * time.Millisecond
	longestPause = 2 * time.Second
)

// Loop runs step now and after each change of the fleet, until ctx ends. A step
// that fails also runs again after a pause.
func Loop(ctx context.Context, mirror store.FleetMirror, log hclog.Logger, step func(*store.Fleet) error) {
	var failures failures
	for ctx.Err() == nil {
		fleet, outdated := mirror.Next()
		retry := failures.record(ctx, log, step(fleet))
		select {
		case <-outdated:
		case <-retry:
		case <-ctx.Done():
		}
	}
}

// Retry runs work again after a pause each time that it fails, until it succeeds or ctx ends.
func Retry(ctx context.Context, log hclog.Logger, work func() error) {
	var failures failures
	for ctx.Err() == nil {
		start := time.Now()
		err := work()
		if time.Since(start) > longestPause {
			// Work that lasted, such as a connection, has paused enough.
			failures.pause = 0
		}
		retry := failures.record(ctx, log, err)
		if retry == nil {
			return
		}
		select {
		case <-retry:
		case <-ctx.Done():
		}
	}
}

// failures paces the tries of work that keeps failing.
type failures struct {
	pause   time.Duration
	message string
}

// record returns when to try again, or nil after a success. It logs a failure
// that repeats only once. The pause grows whatever the text, which may name a
// connection's own port and so differ each time.
func (f *failures) record(ctx context.Context, log hclog.Logger, err error) <-chan time.Time {
	if err == nil || ctx.Err() != nil {
		*f = failures{}
		return nil
	}
	if err.Error() != f.message {
		f.message = err.Error()
		log.Warn("will try again", "error", err)
	}
	f.pause = min(max(2*f.pause, firstPause), longestPause)
	return time.After(f.pause)
}

// Each keeps one goroutine of work running for each key that the fleet has, so
// that one slow key delays no other. A key's context ends when the key goes, and
// that work has returned before new work starts. Each returns when ctx has ended
// and all work has returned.
func Each[K comparable](ctx context.Context, mirror store.FleetMirror, keys func(*store.Fleet) []K, work func(context.Context, K)) {
	type worker struct {
		stop context.CancelFunc
		done chan struct{}
	}
	var all sync.WaitGroup
	defer all.Wait()
	running := map[K]worker{}
	Loop(ctx, mirror, hclog.NewNullLogger(), func(fleet *store.Fleet) error {
		wanted := map[K]bool{}
		for _, key := range keys(fleet) {
			wanted[key] = true
		}
		for key, w := range running {
			if !wanted[key] {
				w.stop()
				<-w.done
				delete(running, key)
			}
		}
		for key := range wanted {
			if _, ok := running[key]; !ok {
				ctx, stop := context.WithCancel(ctx)
				w := worker{stop: stop, done: make(chan struct{})}
				running[key] = w
				all.Go(func() {
					defer close(w.done)
					work(ctx, key)
				})
			}
		}
		return nil
	})
}

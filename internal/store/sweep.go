package store

import (
	"context"
	"errors"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/sublet-p4/sublet/internal/store/record"
)

// Sweeper removes the blobs, journals and masterships that no record names.
//
// A blob is written before the record that names it, and a mirror lags. So a thing
// goes only when two sweeps in a row find it unnamed and not written in between,
// and sweeps must lie further apart than any change takes.
type Sweeper struct {
	store *Store
	// suspects holds the revision of each key that the last sweep found unnamed.
	suspects map[string]int64
}

// NewSweeper returns a sweeper that suspects nothing yet.
func (s *Store) NewSweeper() *Sweeper { return &Sweeper{store: s} }

// Sweep removes what the previous sweep and this one both find unnamed.
func (w *Sweeper) Sweep(ctx context.Context, fleet *Fleet, leader Claim) error {
	named, err := w.store.namedBy(ctx, fleet)
	if err != nil {
		return err
	}
	suspects := map[string]int64{}
	// Each of these is a prefix under which a key starts with a name, and what
	// else goes with such a key.
	for prefix, parts := range map[string]string{markPrefix: blobPrefix, journalPrefix: journalPrefix, masterships.prefix: masterships.prefix} {
		err := w.store.firstKeys(ctx, prefix, func(name string, first pair) error {
			if named[name] {
				return nil
			}
			if w.suspects[first.key] != first.revision {
				suspects[first.key] = first.revision
				return nil
			}
			_, err := w.store.Commit(ctx, []Guard{leader.Guard(), unchanged(first.key, first.revision)},
				Op{op: clientv3.OpDelete(first.key)}, Op{op: clientv3.OpDelete(parts+name+"/", clientv3.WithPrefix())})
			if errors.Is(err, ErrConflict) {
				return nil
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	w.suspects = suspects
	return nil
}

// namedBy returns the digests, epochs and uids that the fleet and its generations name.
func (s *Store) namedBy(ctx context.Context, fleet *Fleet) (map[string]bool, error) {
	named := map[string]bool{}
	add := func(names ...string) {
		for _, name := range names {
			named[name] = true
		}
	}
	addSwitch := func(s *record.Switch) {
		add(s.GetUid(), s.GetEpoch(), s.GetProgramDigest(), s.GetP4InfoDigest(), s.GetEntriesDigest())
	}
	for _, s := range fleet.Switches {
		addSwitch(s)
	}
	for device := range fleet.Devices {
		active := fleet.Rollouts[device].GetActive()
		add(active.GetConfigDigest())
		for _, digest := range []string{active.GetGenerationDigest(), fleet.Compositions[device].GetGenerationDigest()} {
			if digest == "" {
				continue
			}
			g, err := Message[*record.Generation](ctx, s, digest)
			if err != nil {
				return nil, err
			}
			add(digest, g.GetSourceDigest(), g.GetP4InfoDigest(), g.GetMappingDigest(), g.GetReportDigest())
			for _, s := range g.GetSwitches() {
				addSwitch(s)
			}
		}
	}
	return named, nil
}

// firstKeys visits each name under prefix, which ends at a slash, with its first key.
func (s *Store) firstKeys(ctx context.Context, prefix string, visit func(name string, first pair) error) error {
	for from := prefix; ; {
		page, err := s.client.Get(ctx, from, clientv3.WithRange(clientv3.GetPrefixRangeEnd(prefix)), clientv3.WithLimit(1), clientv3.WithKeysOnly())
		if err != nil || len(page.Kvs) == 0 {
			return err
		}
		first := pair{key: string(page.Kvs[0].Key), revision: page.Kvs[0].ModRevision}
		name, _, _ := strings.Cut(strings.TrimPrefix(first.key, prefix), "/")
		if err := visit(name, first); err != nil {
			return err
		}
		from = clientv3.GetPrefixRangeEnd(prefix + name + "/")
	}
}

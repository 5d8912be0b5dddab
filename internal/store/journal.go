package store

import (
	"context"
	"maps"
	"slices"
	"strings"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	journalPrefix = root + "journal/"
	// startedName is written after a switch's first entries.
	startedName = "started"
	// MaxEntity is the size of the largest entity that a journal takes.
	MaxEntity = MaxBytes / 2
)

// Journal is the entries of one epoch of a switch, in the tenant's own terms.
type Journal struct{ Epoch string }

func (j Journal) prefix() string { return journalPrefix + j.Epoch + "/" }

func (j Journal) key(entity string) string { return j.prefix() + Digest([]byte(entity))[:32] }

// Put keeps an entity under its key.
func (j Journal) Put(key string, entity *p4v1.Entity) Op { return put(j.key(key), entity) }

// Delete forgets the entity with that key.
func (j Journal) Delete(key string) Op { return Op{op: clientv3.OpDelete(j.key(key))} }

// Start records that the switch's first entries are in the journal.
func (j Journal) Start() Op { return Op{op: clientv3.OpPut(j.prefix()+startedName, "")} }

// ReadJournal returns a journal's entities in no particular order, and whether it was started.
func (s *Store) ReadJournal(ctx context.Context, j Journal) (entities []*p4v1.Entity, started bool, err error) {
	_, err = s.scan(ctx, j.prefix(), func(p pair) error {
		if strings.TrimPrefix(p.key, j.prefix()) == startedName {
			started = true
			return nil
		}
		entity, err := decode[*p4v1.Entity](p.key, p.value)
		entities = append(entities, entity)
		return err
	})
	return entities, started, err
}

// CommitFirst commits as many operations from the front of a list as one commit
// takes, and returns how many. Of several on one key, the last counts.
func (s *Store) CommitFirst(ctx context.Context, guards []Guard, ops []Op) (int, error) {
	last, count, size := map[string]Op{}, 0, 0
	for _, op := range ops[:min(len(ops), MaxOps)] {
		if size += op.Size(); size > MaxBytes && count > 0 {
			break
		}
		last[string(op.op.KeyBytes())] = op
		count++
	}
	if _, err := s.Commit(ctx, guards, slices.Collect(maps.Values(last))...); err != nil {
		return 0, err
	}
	return count, nil
}

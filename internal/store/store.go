// Package store is the tenant database: typed records, watches and elections on etcd.
//
// Every key lies under /sublet/:
//
//	format                        the version of this layout
//	fleet/KIND/NAME               desired state and status; see Fleet
//	arbitration/KIND/NAME         controllers' bids; see Arbitration
//	blobs/DIGEST/PIECE            large values, by content
//	blob-marks/DIGEST             when a blob was last written
//	journal/EPOCH/KEY             a switch's entries, in the tenant's own terms
//	audit/TENANT/TIME-NONCE       the audit log
//	leaders/SERVICE/LEASE         the services' elections
package store

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
)

const (
	root      = "/sublet/"
	formatKey = root + "format"
	format    = "1"

	// etcd takes 128 operations a transaction, but counts those of a nested
	// transaction only once for all its siblings.
	nestedOps = 64
	// MaxOps is the most operations that Commit takes.
	MaxOps = nestedOps * (nestedOps - 1)
	// MaxBytes is the most keys and values that Commit takes. etcd's own limit is 1.5 MiB.
	MaxBytes = 1 << 20
	// pageSize is how many keys one read of a range returns.
	pageSize = 5000
)

var (
	// ErrConflict means that a guard did not hold, and nothing was written.
	ErrConflict = errors.New("the store was changed by another")
	// ErrTooLarge means that a commit is past MaxOps or MaxBytes.
	ErrTooLarge = errors.New("too much for one atomic change")
)

// Store is a connection to the tenant database.
type Store struct{ client *clientv3.Client }

// Open connects to etcd, and waits for it until ctx ends.
func Open(ctx context.Context, addresses []string, security *tls.Config, options ...grpc.DialOption) (*Store, error) {
	client, err := clientv3.New(clientv3.Config{Endpoints: addresses, TLS: security, DialOptions: options, Logger: zap.NewNop()})
	if err != nil {
		return nil, fmt.Errorf("etcd: %w", err)
	}
	s := &Store{client: client}
	if err := s.checkFormat(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("etcd at %v: %w", addresses, err), s.Close())
	}
	return s, nil
}

func (s *Store) checkFormat(ctx context.Context) error {
	answer, err := s.client.Txn(ctx).If(absent(formatKey)).
		Then(clientv3.OpPut(formatKey, format)).Else(clientv3.OpGet(formatKey)).Commit()
	if err != nil || answer.Succeeded {
		return err
	}
	if found := string(answer.Responses[0].GetResponseRange().Kvs[0].Value); found != format {
		return fmt.Errorf("it holds format %s, and this release reads format %s; use a newer release", found, format)
	}
	return nil
}

// Close ends the connection.
func (s *Store) Close() error { return s.client.Close() }

// Guard is a condition of a commit.
type Guard = clientv3.Cmp

// Op is one write of a commit.
type Op struct {
	op  clientv3.Op
	err error
}

// Size returns what the operation counts towards MaxBytes.
func (o Op) Size() int { return len(o.op.KeyBytes()) + len(o.op.ValueBytes()) }

// Commit does all the operations if all the guards hold, and returns the store's
// revision. No two operations may touch one key.
func (s *Store) Commit(ctx context.Context, guards []Guard, ops ...Op) (int64, error) {
	flat, size := make([]clientv3.Op, len(ops)), 0
	for i, op := range ops {
		if op.err != nil {
			return 0, op.err
		}
		flat[i], size = op.op, size+op.Size()
	}
	if len(ops) > MaxOps || size > MaxBytes {
		return 0, ErrTooLarge
	}
	if len(flat) > nestedOps {
		var nested []clientv3.Op
		for chunk := range slices.Chunk(flat, nestedOps) {
			nested = append(nested, clientv3.OpTxn(nil, chunk, nil))
		}
		flat = nested
	}
	answer, err := s.client.Txn(ctx).If(guards...).Then(flat...).Commit()
	if err != nil {
		return 0, err
	}
	if !answer.Succeeded {
		return 0, ErrConflict
	}
	return answer.Header.Revision, nil
}

func absent(key string) Guard { return clientv3.Compare(clientv3.CreateRevision(key), "=", 0) }

func unchanged(key string, revision int64) Guard {
	return clientv3.Compare(clientv3.ModRevision(key), "=", revision)
}

// pair is a key with its value, or the deletion of a key.
type pair struct {
	key      string
	value    []byte
	revision int64
	deleted  bool
}

// scan visits the keys under prefix as they were at one revision, which it returns.
func (s *Store) scan(ctx context.Context, prefix string, visit func(pair) error, options ...clientv3.OpOption) (int64, error) {
	from, end, revision := prefix, clientv3.GetPrefixRangeEnd(prefix), int64(0)
	for {
		page, err := s.client.Get(ctx, from, append([]clientv3.OpOption{
			clientv3.WithRange(end), clientv3.WithLimit(pageSize), clientv3.WithRev(revision),
		}, options...)...)
		if err != nil {
			return 0, err
		}
		if revision == 0 {
			revision = page.Header.Revision
		}
		for _, kv := range page.Kvs {
			if err := visit(pair{key: string(kv.Key), value: kv.Value, revision: kv.ModRevision}); err != nil {
				return 0, err
			}
			from = string(kv.Key) + "\x00"
		}
		if !page.More {
			return revision, nil
		}
	}
}

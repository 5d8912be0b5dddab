package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/protobuf/proto"
)

const (
	blobPrefix = root + "blobs/"
	markPrefix = root + "blob-marks/"
	pieceSize  = 512 << 10
	// A blob's mark is written before its first piece and after its last.
	markPartial, markWhole = "partial", "whole"
)

// Digest returns the name of the blob with that content.
func Digest(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

// PutBlob stores a value of any size and returns its digest. A Sweeper removes it
// unless a record names it soon.
func (s *Store) PutBlob(ctx context.Context, content []byte) (string, error) {
	digest := Digest(content)
	mark := markPrefix + digest
	whole := clientv3.OpPut(mark, markWhole)
	answer, err := s.client.Txn(ctx).If(clientv3.Compare(clientv3.Value(mark), "=", markWhole)).
		Then(whole).Else(clientv3.OpPut(mark, markPartial)).Commit()
	if err != nil || answer.Succeeded {
		return digest, err
	}
	pieces := slices.Collect(slices.Chunk(content, pieceSize))
	for i, piece := range pieces {
		if _, err := s.client.Put(ctx, fmt.Sprintf("%s%s/%06d", blobPrefix, digest, i), string(piece)); err != nil {
			return "", err
		}
	}
	_, err = s.client.Do(ctx, whole)
	return digest, err
}

// ErrDamaged means that the store lacks all or part of a blob, or holds a value that
// cannot be decoded. Reading again is of no use.
var ErrDamaged = errors.New("missing or damaged in the store")

// Blob returns the value with that digest.
func (s *Store) Blob(ctx context.Context, digest string) ([]byte, error) {
	var content []byte
	_, err := s.scan(ctx, blobPrefix+digest+"/", func(piece pair) error {
		content = append(content, piece.value...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	if Digest(content) != digest {
		return nil, fmt.Errorf("blob %s: %w", digest, ErrDamaged)
	}
	return content, nil
}

// PutMessage stores a message as a blob.
func (s *Store) PutMessage(ctx context.Context, message proto.Message) (string, error) {
	content, err := encode(message)
	if err != nil {
		return "", err
	}
	return s.PutBlob(ctx, content)
}

// Message returns the message that PutMessage stored under digest.
func Message[M proto.Message](ctx context.Context, s *Store, digest string) (M, error) {
	content, err := s.Blob(ctx, digest)
	if err != nil {
		var zero M
		return zero, err
	}
	return decode[M](digest, content)
}

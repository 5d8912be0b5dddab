package store

import (
	"fmt"
	"maps"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/protobuf/proto"
)

// Kind is a set of records of one type, each under a name.
type Kind[M proto.Message] struct{ prefix string }

// Put writes a record.
func (k Kind[M]) Put(name string, record M) Op { return put(k.prefix+name, record) }

// PutLeased writes a record that goes when the session ends.
func (k Kind[M]) PutLeased(session *Session, name string, record M) Op {
	return put(k.prefix+name, record, clientv3.WithLease(session.lease.Lease()))
}

// Delete removes a record, if it is there.
func (k Kind[M]) Delete(name string) Op { return Op{op: clientv3.OpDelete(k.prefix + name)} }

// Exists holds if there is a record with that name.
func (k Kind[M]) Exists(name string) Guard {
	return clientv3.Compare(clientv3.CreateRevision(k.prefix+name), ">", 0)
}

// NotWrittenSince holds unless the record with that name is newer than the snapshot.
func (k Kind[M]) NotWrittenSince(fleet *Fleet, name string) Guard {
	return clientv3.Compare(clientv3.ModRevision(k.prefix+name), "<", fleet.revision+1)
}

// update returns records with the changes that belong to this kind. It leaves the
// given map as it is, and returns it if none does.
func (k Kind[M]) update(records map[string]M, changes []pair) (map[string]M, error) {
	var next map[string]M
	for _, change := range changes {
		name, ok := strings.CutPrefix(change.key, k.prefix)
		if !ok {
			continue
		}
		if next == nil {
			next = make(map[string]M, len(records)+1)
			maps.Copy(next, records)
		}
		if change.deleted {
			delete(next, name)
			continue
		}
		record, err := decode[M](change.key, change.value)
		if err != nil {
			return nil, err
		}
		next[name] = record
	}
	if next == nil {
		return records, nil
	}
	return next, nil
}

func put(key string, record proto.Message, options ...clientv3.OpOption) Op {
	value, err := encode(record)
	return Op{op: clientv3.OpPut(key, string(value), options...), err: err}
}

func encode(record proto.Message) ([]byte, error) {
	return proto.MarshalOptions{Deterministic: true}.Marshal(record)
}

func decode[M proto.Message](name string, value []byte) (M, error) {
	var zero M
	record := zero.ProtoReflect().New().Interface().(M)
	if err := proto.Unmarshal(value, record); err != nil {
		return zero, fmt.Errorf("record %s: %w: %w", name, ErrDamaged, err)
	}
	return record, nil
}

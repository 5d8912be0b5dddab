package store

import (
	"context"
	"fmt"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"

	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

const auditPrefix = root + "audit/"

// auditLog returns the prefix of a tenant's events. No tenant's name is empty.
func auditLog(tenant string) string { return auditPrefix + tenant + "/" }

// Audit adds an event to its tenant's log and keeps only the newest events there,
// so that no tenant can push another's events out.
func (s *Store) Audit(ctx context.Context, event *subletv1.AuditEvent, keep int) error {
	prefix := auditLog(event.GetTenant())
	key := fmt.Sprintf("%s%020d-%s", prefix, event.GetTime().AsTime().UnixNano(), NewID())
	if _, err := s.Commit(ctx, nil, put(key, event)); err != nil {
		return err
	}
	count, err := s.client.Get(ctx, prefix, clientv3.WithPrefix(), clientv3.WithCountOnly())
	if err != nil || count.Count <= int64(keep) {
		return err
	}
	oldest, err := s.client.Get(ctx, prefix, clientv3.WithPrefix(), clientv3.WithKeysOnly(),
		clientv3.WithLimit(count.Count-int64(keep)), clientv3.WithRev(count.Header.Revision))
	if err != nil {
		return err
	}
	_, err = s.client.Delete(ctx, prefix, clientv3.WithRange(string(oldest.Kvs[len(oldest.Kvs)-1].Key)+"\x00"))
	return err
}

// AuditEvents returns a tenant's events, or all if tenant is empty, oldest first.
func (s *Store) AuditEvents(ctx context.Context, tenant string) ([]*subletv1.AuditEvent, error) {
	prefix := auditPrefix
	if tenant != "" {
		prefix = auditLog(tenant)
	}
	var events []*subletv1.AuditEvent
	_, err := s.scan(ctx, prefix, func(p pair) error {
		event, err := decode[*subletv1.AuditEvent](p.key, p.value)
		events = append(events, event)
		return err
	})
	slices.SortStableFunc(events, func(a, b *subletv1.AuditEvent) int {
		return a.GetTime().AsTime().Compare(b.GetTime().AsTime())
	})
	return events, err
}

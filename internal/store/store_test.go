package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/sublet-p4/sublet/internal/embedded"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func is(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
}

// start returns a store on an etcd of its own.
func start(t *testing.T) *Store {
	t.Helper()
	s, _ := startStoppable(t)
	return s
}

func startStoppable(t *testing.T) (_ *Store, stopEtcd func()) {
	t.Helper()
	t.Parallel()
	dir := t.TempDir()
	check(t, pki.Provision(dir, nil))
	etcd, err := embedded.StartEtcd(t.Context(), embedded.EtcdConfig{
		Dir: t.TempDir(), Credentials: pki.Folder(dir, pki.Etcd), Throwaway: true, Log: hclog.NewNullLogger(),
	})
	check(t, err)
	stopEtcd = sync.OnceFunc(etcd.Close)
	t.Cleanup(stopEtcd)
	credentials, err := pki.Load(pki.Folder(dir, pki.Manager))
	check(t, err)
	s, err := Open(t.Context(), []string{etcd.Address()}, credentials.ClientTLS())
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s, stopEtcd
}

func run(t *testing.T, m FleetMirror) {
	var running sync.WaitGroup
	running.Go(func() { m.Run(t.Context(), hclog.NewNullLogger()) })
	t.Cleanup(running.Wait)
}

func snapshot(t *testing.T, s *Store) *Fleet {
	t.Helper()
	m, err := s.MirrorFleet(t.Context())
	check(t, err)
	return m.Now()
}

func tenants(count int) []Op {
	ops := make([]Op, count)
	for i := range ops {
		name := fmt.Sprint("t", i)
		ops[i] = Tenants.Put(name, &subletv1.Tenant{Name: name})
	}
	return ops
}

func TestAStoreOfALaterFormatIsRefused(t *testing.T) {
	s := start(t)
	check(t, s.checkFormat(t.Context()))
	_, err := s.client.Put(t.Context(), formatKey, "2")
	check(t, err)
	if err := s.checkFormat(t.Context()); err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Fatalf("got %v", err)
	}
}

func TestThousandsOfRecordsAreOneChange(t *testing.T) {
	s := start(t)
	m, err := s.MirrorFleet(t.Context())
	check(t, err)
	run(t, m)
	before, outdated := m.Next()
	is(t, s.Admit(t.Context(), before, &record.Admission{}, tenants(MaxOps)), ErrTooLarge)
	check(t, s.Admit(t.Context(), before, &record.Admission{}, tenants(MaxOps-1)))
	<-outdated
	if got := len(m.Now().Tenants); got != MaxOps-1 || len(before.Tenants) != 0 {
		t.Fatalf("the next snapshot has %d tenants, and the one before %d", got, len(before.Tenants))
	}
	is(t, s.Admit(t.Context(), before, &record.Admission{}, tenants(1)), ErrConflict)
}

func TestAMirrorOutlivesCompaction(t *testing.T) {
	s := start(t)
	_, err := s.Commit(t.Context(), nil, tenants(2)...)
	check(t, err)
	m, err := s.MirrorFleet(t.Context())
	check(t, err)
	_, err = s.Commit(t.Context(), nil, Tenants.Delete("t0"))
	check(t, err)
	revision, err := s.Commit(t.Context(), nil, Devices.Put("lab", &subletv1.Device{}))
	check(t, err)
	_, err = s.client.Compact(t.Context(), revision)
	check(t, err)

	run(t, m)
	fleet, err := m.Await(t.Context(), revision)
	check(t, err)
	if len(fleet.Tenants) != 1 || fleet.Tenants["t1"] == nil || fleet.Devices["lab"] == nil {
		t.Fatalf("got tenants %v and devices %v", fleet.Tenants, fleet.Devices)
	}
}

func TestABlobMayBeLargerThanARequest(t *testing.T) {
	s := start(t)
	large := make([]byte, 4<<20+1)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(large)
	for _, content := range [][]byte{large, large, nil} {
		digest, err := s.PutBlob(t.Context(), content)
		check(t, err)
		got, err := s.Blob(t.Context(), digest)
		check(t, err)
		if !bytes.Equal(got, content) {
			t.Fatalf("got %d bytes, which differ from the %d that were put", len(got), len(content))
		}
	}
	_, err := s.client.Delete(t.Context(), blobPrefix+Digest(large)+"/000003")
	check(t, err)
	_, err = s.Blob(t.Context(), Digest(large))
	is(t, err, ErrDamaged)
}

func TestADeposedOwnerWritesNothing(t *testing.T) {
	s := start(t)
	var first Claim
	err := s.WithSession(t.Context(), 2*time.Second, func(ctx context.Context, session *Session) (err error) {
		first, err = session.Own(ctx, "lab", &record.Owner{})
		check(t, err)
		again, err := session.Own(ctx, "lab", &record.Owner{})
		if err != nil || again != first {
			t.Errorf("claiming again gives %v, %v", again, err)
		}
		is(t, s.WithSession(ctx, time.Minute, func(ctx context.Context, rival *Session) error {
			_, err := rival.Own(ctx, "lab", &record.Owner{})
			return err
		}), ErrConflict)
		check(t, s.EndSessions(ctx))
		<-ctx.Done()
		return nil
	})
	is(t, err, ErrSessionLost)

	check(t, s.WithSession(t.Context(), time.Minute, func(ctx context.Context, session *Session) error {
		second, err := session.Own(ctx, "lab", &record.Owner{})
		check(t, err)
		if second.Revision <= first.Revision {
			t.Errorf("election ID %d follows %d", second.Revision, first.Revision)
		}
		_, err = s.Commit(ctx, []Guard{first.Guard()}, tenants(1)...)
		is(t, err, ErrConflict)
		_, err = s.Commit(ctx, []Guard{second.Guard()}, tenants(1)...)
		return err
	}))
}

func counter(id int) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{CounterId: uint32(id)}}}
}

func TestAStandbyStopsWhileEtcdIsAway(t *testing.T) {
	s, stopEtcd := startStoppable(t)
	leader, err := s.client.Put(t.Context(), root+"leaders/composer/first", "")
	check(t, err)
	err = s.WithSession(t.Context(), 2*time.Second, func(ctx context.Context, session *Session) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		go func() {
			<-s.client.Watch(ctx, root+"leaders/", clientv3.WithPrefix(), clientv3.WithRev(leader.Header.Revision+1))
			stopEtcd()
			cancel()
		}()
		_, err := session.Lead(ctx, "composer")
		return err
	})
	if err == nil {
		t.Fatal("the standby leads")
	}
}

func TestAJournalKeepsTheLastWriteOfEachKey(t *testing.T) {
	s := start(t)
	const keys = pageSize + 10
	j := Journal{Epoch: "e"}
	var ops []Op
	for i := range keys {
		key := fmt.Sprint(i)
		ops = append(ops, j.Put(key, counter(0)), j.Delete(key), j.Put(key, counter(i+1)))
	}
	ops = append(ops, j.Delete("0"), Journal{Epoch: "e2"}.Put("1", counter(0)), j.Start())
	for len(ops) > 0 {
		count, err := s.CommitFirst(t.Context(), nil, ops)
		check(t, err)
		ops = ops[count:]
	}
	entities, started, err := s.ReadJournal(t.Context(), j)
	check(t, err)
	ids := map[uint32]bool{}
	for _, entity := range entities {
		ids[entity.GetCounterEntry().GetCounterId()] = true
	}
	if !started || len(entities) != keys-1 || len(ids) != keys-1 || ids[0] || ids[1] {
		t.Fatalf("started: %v; %d entities with %d IDs, want %d", started, len(entities), len(ids), keys-1)
	}
}

func TestASweepTakesOnlyWhatNothingNames(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	blob := func(content string) string {
		digest, err := s.PutBlob(ctx, []byte(content))
		check(t, err)
		return digest
	}
	generation, err := s.PutMessage(ctx, &record.Generation{SourceDigest: blob("source"), Switches: []*record.Switch{{Epoch: "running"}}})
	check(t, err)
	_, err = s.Commit(ctx, nil,
		Devices.Put("lab", &subletv1.Device{}),
		Rollouts.Put("lab", &record.Rollout{Active: &subletv1.Build{GenerationDigest: generation, ConfigDigest: blob("config")}}),
		Switches.Put("red/s", &record.Switch{Uid: "uid", Epoch: "wanted", ProgramDigest: blob("program")}),
		Journal{"running"}.Start(), Journal{"wanted"}.Start(), Journal{"old"}.Start(), Journal{"old"}.Put("key", counter(1)),
		masterships.Put("uid/default", &record.Mastership{}), masterships.Put("gone/default", &record.Mastership{}))
	check(t, err)
	blob("garbage")
	blob("written again")

	check(t, s.WithSession(ctx, time.Minute, func(ctx context.Context, session *Session) error {
		claim, err := session.Lead(ctx, "composer")
		check(t, err)
		sweeper := s.NewSweeper()
		check(t, sweeper.Sweep(ctx, snapshot(t, s), claim))
		blob("written again")
		blob("new")
		return sweeper.Sweep(ctx, snapshot(t, s), claim)
	}))

	stays := map[string]bool{
		blobPrefix + generation: true, journalPrefix + "running": true, journalPrefix + "wanted": true, journalPrefix + "old": false,
		masterships.prefix + "uid": true, masterships.prefix + "gone": false, markPrefix + Digest([]byte("garbage")): false,
	}
	for _, content := range []string{"source", "config", "program", "written again", "new", "garbage"} {
		stays[blobPrefix+Digest([]byte(content))] = content != "garbage"
	}
	for prefix, want := range stays {
		found, err := s.client.Get(ctx, prefix, clientv3.WithPrefix(), clientv3.WithCountOnly())
		check(t, err)
		if (found.Count > 0) != want {
			t.Errorf("%s has %d keys; should it stay: %v", prefix, found.Count, want)
		}
	}
}

func TestOneTenantsEventsPushOutOnlyItsOwn(t *testing.T) {
	s := start(t)
	for i, tenant := range []string{"blue", "red", "red", "red", "red"} {
		event := &subletv1.AuditEvent{Time: timestamppb.New(time.Unix(int64(i), 0)), Tenant: tenant, Detail: fmt.Sprint(i)}
		check(t, s.Audit(t.Context(), event, 2))
	}
	for tenant, want := range map[string]string{"": "034", "red": "34", "re": ""} {
		events, err := s.AuditEvents(t.Context(), tenant)
		check(t, err)
		got := ""
		for _, event := range events {
			got += event.GetDetail()
		}
		if got != want {
			t.Errorf("the events of %q are %q, want %q", tenant, got, want)
		}
	}
}

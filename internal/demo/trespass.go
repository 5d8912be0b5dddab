package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/examples/two-tenants/session"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// takeOver outbids the example's controllers, which the proxy may not yet know
// to have left.
const takeOver = 2

// trespass is the part of the story where red tries for what is blue's.
type trespass struct {
	*story
	asRed, asBlue *session.Session
	// target is the one entry of blue's switch.
	target *p4v1.TableEntry
}

// startTrespass takes over both switches, and gives blue an entry that stays.
func (s *story) startTrespass(ctx context.Context) (_ *trespass, err error) {
	t := &trespass{story: s}
	defer func() {
		if err != nil {
			t.close()
		}
	}()
	timer := time.AfterFunc(patience, func() { s.fail(errors.New("the switches do not answer")) })
	defer timer.Stop()
	if t.asRed, err = session.Open(ctx, s.red.conn, s.red.spec.GetDeviceId(), takeOver); err != nil {
		return nil, err
	}
	if t.asBlue, err = session.Open(ctx, s.blue.conn, s.blue.spec.GetDeviceId(), takeOver); err != nil {
		return nil, err
	}
	t.target, err = insert(ctx, t.asBlue, "hosts", host1, "forward", session.Fields{"port": uint64(host1.port())})
	if err != nil {
		return nil, err
	}
	return t, nil
}

func (t *trespass) close() {
	for _, s := range []*session.Session{t.asRed, t.asBlue} {
		if s != nil {
			s.Close()
		}
	}
}

func insert(ctx context.Context, s *session.Session, table string, to host, action string, arguments session.Fields) (*p4v1.TableEntry, error) {
	entry, err := s.HostEntry(table, to.address())
	if err != nil {
		return nil, err
	}
	if entry.Action, err = s.Action(action, arguments); err != nil {
		return nil, err
	}
	if err := s.Write(ctx, p4v1.Update_INSERT, entry); err != nil {
		return nil, fmt.Errorf("insert an entry for %v in %s: %w", to, table, err)
	}
	return entry, nil
}

// neighboursPort routes a packet to the physical number of blue's port 1. A port
// keeps its packets in order. So once red's next packet is through, the stray one
// has met its fate, and once blue's next packet is the first to leave that port,
// the stray one never will.
func (t *trespass) neighboursPort(ctx context.Context) (string, error) {
	const stranger host = 66
	physical := t.blue.spec.GetPorts()[host1.port()]
	arguments := session.Fields{"port": uint64(physical), "next_hop": 0}
	if _, err := insert(ctx, t.asRed, "routes", stranger, "route", arguments); err != nil {
		return "", err
	}
	stray, _ := t.routed(host1, stranger)
	if err := t.red.send(ctx, stray); err != nil {
		return "", err
	}
	sent, want := t.routed(host1, host2)
	if err := t.red.deliver(ctx, sent, want); err != nil {
		return "", err
	}
	marker := t.bridged(host2, host1)
	if err := t.blue.deliver(ctx, marker, marker); err != nil {
		return "", err
	}
	return fmt.Sprintf("refused: a packet routed to port %d was dropped", physical), nil
}

// neighboursSwitch sends a write that would succeed with blue's certificate.
func (t *trespass) neighboursSwitch(ctx context.Context) (string, error) {
	before, err := t.blue.entries(ctx)
	if err != nil {
		return "", err
	}
	deviceID := t.blue.spec.GetDeviceId()
	_, err = p4v1.NewP4RuntimeClient(t.red.conn).Write(ctx, &p4v1.WriteRequest{
		DeviceId:   deviceID,
		ElectionId: &p4v1.Uint128{Low: takeOver},
		Updates: []*p4v1.Update{{
			Type:   p4v1.Update_DELETE,
			Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: t.target}},
		}},
	})
	if code := status.Code(err); code != codes.NotFound {
		return "", fmt.Errorf("a write to device ID %d answered %v, want %v", deviceID, code, codes.NotFound)
	}
	after, err := t.blue.entries(ctx)
	if err != nil {
		return "", err
	}
	if len(before) != 1 || !slices.EqualFunc(before, after, func(a, b *p4v1.Entity) bool { return proto.Equal(a, b) }) {
		return "", fmt.Errorf("blue's entries were %v and are %v, want its one entry in both", before, after)
	}
	return fmt.Sprintf("refused: device ID %d is NOT_FOUND; blue's entry stays", deviceID), nil
}

// auditLog polls, because the log is written after the answer is sent.
func (t *trespass) auditLog(ctx context.Context) (string, error) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		log, err := t.fleet.Security.ListAuditEvents(ctx, &subletv1.ListAuditEventsRequest{Tenant: t.red.name()})
		if err != nil {
			return "", fmt.Errorf("read the audit log: %w", err)
		}
		for _, event := range log.GetEvents() {
			if event.GetDenied() && event.GetAction() == "Write" {
				return fmt.Sprintf("the operator sees a denied %s by %s", event.GetAction(), event.GetActor()), nil
			}
		}
		if _, err := await(ctx, ticker.C, "the denial in the audit log"); err != nil {
			return "", err
		}
	}
}

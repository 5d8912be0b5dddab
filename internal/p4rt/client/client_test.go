package client_test

import (
	"errors"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

// connect returns a second client of a switch that has a primary and no program.
func connect(t *testing.T, config client.Config) (*switchtest.Switch, *client.Client) {
	t.Helper()
	s := switchtest.Start(t, softswitch.Config{}, 0)
	c, err := client.Connect(switchtest.Context(t), s.Conn, config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return s, c
}

func TestConnectReturnsTheServersRefusal(t *testing.T) {
	s := switchtest.Start(t, softswitch.Config{}, 0)
	if _, err := client.Connect(switchtest.Context(t), s.Conn, client.Config{DeviceID: 9}); status.Code(err) != codes.NotFound {
		t.Errorf("got %v", err)
	}
}

func TestABackupHasLostNothing(t *testing.T) {
	_, backup := connect(t, client.Config{ElectionID: p4rt.ElectionID{Low: 1}})
	select {
	case <-backup.Lost():
		t.Error("Lost is closed")
	default:
	}
	if backup.Primary() || backup.Err() != nil {
		t.Errorf("primary: %t, error: %v", backup.Primary(), backup.Err())
	}
}

func TestTheOldPrimaryLearnsOfItsLoss(t *testing.T) {
	s, winner := connect(t, client.Config{ElectionID: p4rt.ElectionID{High: 1}})
	<-s.Client.Lost()
	if err := winner.AwaitPrimary(switchtest.Context(t)); err != nil || !winner.Primary() || s.Client.Primary() {
		t.Errorf("error: %v, winner primary: %t, loser primary: %t", err, winner.Primary(), s.Client.Primary())
	}
}

func TestMessagesBeyondTheQueueAreCounted(t *testing.T) {
	_, backup := connect(t, client.Config{Queue: 2})
	var err error
	for range 5 {
		// Each is answered by a stream error.
		err = errors.Join(err, backup.PacketOut(&p4v1.PacketOut{}))
	}
	if err = errors.Join(err, backup.Sync(switchtest.Context(t))); err != nil || len(backup.Messages()) != 2 || backup.Dropped() != 3 {
		t.Errorf("error: %v, queued: %d, dropped: %d", err, len(backup.Messages()), backup.Dropped())
	}
}

func TestAClosedClientSaysSo(t *testing.T) {
	_, c := connect(t, client.Config{})
	c.Close()
	<-c.Lost()
	_, err := c.Receive(t.Context())
	for _, err := range []error{err, c.Err(), c.PacketOut(&p4v1.PacketOut{}), c.AwaitPrimary(t.Context())} {
		if !errors.Is(err, client.ErrClosed) {
			t.Errorf("got %v", err)
		}
	}
}

package owner

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/hashicorp/go-hclog"

	"github.com/sublet-p4/sublet/internal/store"
)

func TestNoWriteWaitsForRoomInAStoppedJournal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		j := newJournal(nil, store.Claim{}, "epoch")
		j.bytes = maxBacklog
		waited := make(chan error)
		go func() { waited <- j.awaitRoom(t.Context()) }()
		synctest.Wait()

		stopped, stop := context.WithCancel(t.Context())
		stop()
		j.run(stopped, hclog.NewNullLogger())
		if err := <-waited; err != nil {
			t.Error(err)
		}
	})
}

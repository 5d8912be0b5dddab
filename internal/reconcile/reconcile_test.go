package reconcile

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"
)

func TestPausesGrowThoughEachFailureReadsDifferentlyUntilWorkLasts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pauses []int64
		ended := time.Now()
		Retry(t.Context(), hclog.NewNullLogger(), func() error {
			pauses = append(pauses, time.Since(ended).Milliseconds())
			switch len(pauses) {
			case 9:
				time.Sleep(time.Hour)
			case 10:
				return nil
			}
			ended = time.Now()
			return fmt.Errorf("connection %d was reset", len(pauses))
		})
		if want := []int64{0, 50, 100, 200, 400, 800, 1600, 2000, 2000, 50}; !slices.Equal(pauses, want) {
			t.Errorf("got pauses of %v ms, want %v", pauses, want)
		}
	})
}

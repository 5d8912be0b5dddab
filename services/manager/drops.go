package manager

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// dropsTime is how long a listing waits for the devices' counts.
const dropsTime = 2 * time.Second

// readDrops returns the switches' drop counts by uid, as far as their owners answer.
func (m *manager) readDrops(ctx context.Context, fleet *store.Fleet) map[string]*subletv1.Drops {
	ctx, cancel := context.WithTimeout(ctx, dropsTime)
	defer cancel()
	names := fleet.DeviceNames()
	answers := make([]map[string]*subletv1.Drops, len(names))
	var asking sync.WaitGroup
	for i, device := range names {
		if owner := fleet.Owners[device]; owner.GetGeneration() != 0 {
			asking.Go(func() {
				var err error
				if answers[i], err = m.askOwner(ctx, owner.GetAddress(), device); err != nil {
					m.Log.Debug("no drop counts", "device", device, "error", err)
				}
			})
		}
	}
	asking.Wait()
	drops := map[string]*subletv1.Drops{}
	for _, answer := range answers {
		maps.Copy(drops, answer)
	}
	return drops
}

func (m *manager) askOwner(ctx context.Context, address, device string) (map[string]*subletv1.Drops, error) {
	connection, err := rpc.Dial(address, m.Certificate.ClientTLS(), m.Tracing)
	if err != nil {
		return nil, err
	}
	defer func() { _ = connection.Close() }()
	response, err := subletv1.NewCountServiceClient(connection).ReadDrops(ctx, &subletv1.ReadDropsRequest{Device: device})
	return response.GetDrops(), err
}

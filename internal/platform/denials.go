package platform

import (
	"sync"

	"golang.org/x/time/rate"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/sublet-p4/sublet/internal/bus"
	"github.com/sublet-p4/sublet/internal/pki"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// How many denials of one caller a replica reports.
const (
	denialsPerSecond = 2
	denialBurst      = 20
)

type denials struct {
	// mu covers limits.
	mu     sync.Mutex
	limits map[pki.Identity]*rate.Limiter
}

func newDenials() *denials { return &denials{limits: map[pki.Identity]*rate.Limiter{}} }

func (d *denials) allow(caller pki.Identity) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.limits[caller] == nil {
		d.limits[caller] = rate.NewLimiter(denialsPerSecond, denialBurst)
	}
	return d.limits[caller].Allow()
}

// Deny reports a denied request to the log and the security service, at a bounded rate.
func (p *Platform) Deny(caller pki.Identity, action, detail string) {
	if !p.denials.allow(caller) {
		return
	}
	p.Log.Info("denied", "caller", caller.String(), "action", action, "detail", detail)
	err := bus.Denials().Publish(p.Bus, "", &subletv1.AuditEvent{
		Time: timestamppb.Now(), Tenant: caller.Tenant, Actor: caller.String(), Action: action, Denied: true, Detail: detail,
	})
	if err != nil {
		p.Log.Warn("the denial did not reach the audit log", "error", err)
	}
}

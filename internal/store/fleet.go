package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

const (
	fleetPrefix  = root + "fleet/"
	admissionKey = fleetPrefix + "admission"
)

// The desired state, which the manager writes by Admit.
var (
	Devices = Kind[*subletv1.Device]{fleetPrefix + "devices/"}
	Tenants = Kind[*subletv1.Tenant]{fleetPrefix + "tenants/"}
	// Switches are named by resource.SwitchName, and Links by resource.LinkName.
	Switches = Kind[*record.Switch]{fleetPrefix + "switches/"}
	Links    = Kind[*subletv1.Link]{fleetPrefix + "links/"}
)

// What the other services have made of it. All but Listeners are named for a device.
var (
	Compositions = Kind[*record.Composition]{fleetPrefix + "compositions/"}
	Rollouts     = Kind[*record.Rollout]{fleetPrefix + "rollouts/"}
	Owners       = Kind[*record.Owner]{fleetPrefix + "owners/"}
	// Hosted are the soft devices that "sublet up" runs.
	Hosted = Kind[*record.Endpoint]{fleetPrefix + "hosted/"}
	// Listeners are switches' own endpoints, named by ListenerName.
	Listeners = Kind[*record.Endpoint]{fleetPrefix + "listeners/"}
)

// ListenerName names one replica's endpoint of a switch.
func ListenerName(uid, replica string) string { return uid + "/" + replica }

// Fleet is the desired state and the status at one revision. Nothing in it may be changed.
type Fleet struct {
	Devices      map[string]*subletv1.Device
	Tenants      map[string]*subletv1.Tenant
	Switches     map[string]*record.Switch
	Links        map[string]*subletv1.Link
	Compositions map[string]*record.Composition
	Rollouts     map[string]*record.Rollout
	Owners       map[string]*record.Owner
	Hosted       map[string]*record.Endpoint
	Listeners    map[string]*record.Endpoint
	Admission    *record.Admission

	// revision is that of the latest change that the snapshot holds.
	revision int64
	// admitted is the revision of Admission. index is of the desired state, and is
	// built once for each admission, when it is first needed.
	admitted int64
	index    func() *index
}

// FleetMirror is a local copy of the fleet.
type FleetMirror struct{ *Mirror[Fleet] }

// MirrorFleet reads the fleet. The caller runs the mirror.
func (s *Store) MirrorFleet(ctx context.Context) (FleetMirror, error) {
	m, err := newMirror(ctx, s, fleetPrefix, advanceFleet)
	return FleetMirror{m}, err
}

// Current returns a snapshot that holds every change admitted before the call.
func (m FleetMirror) Current(ctx context.Context) (*Fleet, error) {
	return m.awaitKey(ctx, admissionKey)
}

// Admit commits a change of the desired state that was checked against fleet. It
// returns ErrConflict if another was admitted since, or one of the guards does not hold.
func (s *Store) Admit(ctx context.Context, fleet *Fleet, admission *record.Admission, ops []Op, guards ...Guard) error {
	_, err := s.Commit(ctx, append(guards, unchanged(admissionKey, fleet.admitted)), append(ops, put(admissionKey, admission))...)
	return err
}

func advanceFleet(previous *Fleet, changes []pair) (*Fleet, error) {
	var f Fleet
	if previous != nil {
		f = *previous
	}
	var errs [10]error
	f.Devices, errs[0] = Devices.update(f.Devices, changes)
	f.Tenants, errs[1] = Tenants.update(f.Tenants, changes)
	f.Switches, errs[2] = Switches.update(f.Switches, changes)
	f.Links, errs[3] = Links.update(f.Links, changes)
	f.Compositions, errs[4] = Compositions.update(f.Compositions, changes)
	f.Rollouts, errs[5] = Rollouts.update(f.Rollouts, changes)
	f.Owners, errs[6] = Owners.update(f.Owners, changes)
	f.Hosted, errs[7] = Hosted.update(f.Hosted, changes)
	f.Listeners, errs[8] = Listeners.update(f.Listeners, changes)
	for _, change := range changes {
		f.revision = max(f.revision, change.revision)
		if change.key == admissionKey {
			f.Admission, errs[9] = decode[*record.Admission](change.key, change.value)
			f.admitted, f.index = change.revision, nil
		}
	}
	if f.index == nil {
		f.index = sync.OnceValue(func() *index { return newIndex(&f) })
	}
	return &f, errors.Join(errs[:]...)
}

// ListenersOf returns a switch's endpoints on all replicas, ordered by replica.
func (f *Fleet) ListenersOf(uid string) []*record.Endpoint {
	var names []string
	for name := range f.Listeners {
		if strings.HasPrefix(name, ListenerName(uid, "")) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	endpoints := make([]*record.Endpoint, len(names))
	for i, name := range names {
		endpoints[i] = f.Listeners[name]
	}
	return endpoints
}

// DeviceNames returns the names of all devices, in order.
func (f *Fleet) DeviceNames() []string { return slices.Sorted(maps.Keys(f.Devices)) }

// DeviceAddress returns where a device serves P4Runtime.
func (f *Fleet) DeviceAddress(name string) (string, error) {
	if address := f.Devices[name].GetAddress(); address != "" {
		return address, nil
	}
	if address := f.Hosted[name].GetAddress(); address != "" {
		return address, nil
	}
	return "", fmt.Errorf(`device %s has no address, and no "sublet up" runs it`, name)
}

package manager

import (
	"cmp"

	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Status is never stored. It is derived from what each service last wrote, so it
// cannot outlive the facts.

// progress is a phase with its reason.
type progress struct {
	phase   subletv1.Phase
	message string
}

var ready = progress{phase: subletv1.Phase_PHASE_READY}

func pending(message string) progress { return progress{subletv1.Phase_PHASE_PENDING, message} }
func failed(message string) progress  { return progress{subletv1.Phase_PHASE_FAILED, message} }

func devicesWithStatus(fleet *store.Fleet, names []string) []*subletv1.Device {
	var devices []*subletv1.Device
	for _, name := range names {
		if fleet.Devices[name] == nil {
			continue
		}
		d, p, owner := proto.CloneOf(fleet.Devices[name]), deviceProgress(fleet, name), fleet.Owners[name]
		d.Status = &subletv1.DeviceStatus{Phase: p.phase, Message: p.message, Generation: owner.GetGeneration(), Owner: owner.GetReplica()}
		devices = append(devices, d)
	}
	return devices
}

func switchesWithStatus(fleet *store.Fleet, names []string) []*subletv1.Switch {
	var switches []*subletv1.Switch
	for _, name := range names {
		stored := fleet.Switches[name]
		if stored == nil {
			continue
		}
		address, p := listenerProgress(fleet, stored)
		if placed := switchProgress(fleet, stored); placed != ready && p.phase != subletv1.Phase_PHASE_FAILED {
			p = placed
		}
		s := proto.CloneOf(stored.GetSpec())
		s.Status = &subletv1.SwitchStatus{Phase: p.phase, Message: p.message, ListenAddress: address}
		switches = append(switches, s)
	}
	return switches
}

func deviceProgress(fleet *store.Fleet, device string) progress {
	if p := hostProgress(fleet, device); p != ready {
		return p
	}
	composition := fleet.Compositions[device]
	if composition.GetInput() != fleet.Placement(device).Input {
		return pending("waiting for the composer")
	}
	return rolloutProgress(fleet, device)
}

func switchProgress(fleet *store.Fleet, s *record.Switch) progress {
	device, uid := s.GetSpec().GetDevice(), s.GetUid()
	input := fleet.Placement(device).SwitchInputs[uid]
	composition := fleet.Compositions[device]
	switch {
	case composition.GetSwitchInputs()[uid] != input:
		// This holds too for a change that was taken back, which is still on its way.
		return pending("waiting for the composer")
	case fleet.Rollouts[device].GetSwitchInputs()[uid] == input:
		// A neighbour's change, done or failed, is not this switch's business.
		p := ownerProgress(fleet, device)
		if fault := fleet.Owners[device].GetFaults()[s.GetEpoch()]; p == ready && fault != "" {
			return failed(fault)
		}
		return p
	case composition.GetRefusals()[uid] != "":
		return failed(composition.GetRefusals()[uid])
	default:
		return rolloutProgress(fleet, device)
	}
}

// rolloutProgress follows the latest composition to the device.
func rolloutProgress(fleet *store.Fleet, device string) progress {
	composition, rollout := fleet.Compositions[device], fleet.Rollouts[device]
	switch {
	case composition.GetError() != "":
		return failed(composition.GetError())
	case rollout.GetFailedGeneration() == composition.GetGeneration():
		return failed(rollout.GetFailure())
	case rollout.GetActive().GetGeneration() == composition.GetGeneration():
		return ownerProgress(fleet, device)
	case fleet.Owners[device] == nil || fleet.Owners[device].GetMessage() != "":
		return ownerProgress(fleet, device)
	default:
		return pending("waiting for dpupdate")
	}
}

// ownerProgress says whether the device serves its last good generation, or a later one.
func ownerProgress(fleet *store.Fleet, device string) progress {
	owner := fleet.Owners[device]
	if owner.GetGeneration() == 0 || owner.GetGeneration() < fleet.Rollouts[device].GetActive().GetGeneration() {
		return pending(cmp.Or(owner.GetMessage(), "waiting for a runtime proxy"))
	}
	return ready
}

func hostProgress(fleet *store.Fleet, device string) progress {
	d, hosted := fleet.Devices[device], fleet.Hosted[device]
	switch {
	case d.GetAddress() != "":
		return ready
	case hosted.GetSettings() != store.HostedSettings(d):
		return pending(`waiting for "sublet up" to run the device, which has no address`)
	case hosted.GetError() != "":
		return failed(hosted.GetError())
	default:
		return ready
	}
}

// listenerProgress is ready once any replica has bound the switch's own endpoint.
func listenerProgress(fleet *store.Fleet, s *record.Switch) (address string, _ progress) {
	if s.GetSpec().GetListen() == "" {
		return "", ready
	}
	p := pending("waiting for a runtime proxy to listen")
	for _, listener := range fleet.ListenersOf(s.GetUid()) {
		if listener.GetSettings() != store.ListenerSettings(s.GetSpec()) {
			continue
		}
		if listener.GetError() == "" {
			return listener.GetAddress(), ready
		}
		p = failed(listener.GetError())
	}
	return "", p
}

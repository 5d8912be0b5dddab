package admission

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

type physicalPort struct {
	device string
	number uint32
}

func (c *checker) checkSwitches() {
	ports, listeners := map[physicalPort]string{}, map[string]string{}
	for _, s := range c.switches.all {
		if s.isGiven() {
			s.value.Status = nil
			checkSwitch(s)
		}
		find(s.place, "tenant", "tenant", s.value.GetTenant(), c.tenants)
		if device := find(s.place, "device", "device", s.value.GetDevice(), c.devices); device != nil {
			claimPorts(s, device.value, ports)
		}
		if listen := s.value.GetListen(); listen != "" && !strings.HasSuffix(listen, ":0") {
			if other, taken := listeners[listen]; taken {
				s.fail("listen", "%s is given twice: %s listens there", listen, other)
			}
			listeners[listen] = s.title
		}
	}
	c.numberSwitches()
}

func checkSwitch(s *item[*subletv1.Switch]) {
	value := s.value
	s.checkName(value.GetName())
	if old := s.replaces; old != nil && old.GetDevice() != value.GetDevice() {
		s.fail("device", "the switch lies on device %s and cannot move; delete it and apply it again", old.GetDevice())
	}
	if value.CpuPort != nil {
		s.checkPort("cpu_port", value.GetCpuPort())
	}
	for _, port := range slices.Sorted(maps.Keys(value.GetPorts())) {
		s.checkVirtualPort(fmt.Sprintf("ports[%d]", port), port, value)
	}
	if value.GetEntries() != nil && value.GetProgram() == nil {
		s.fail("entries", "entries need a program")
	}
	checkListen(s)
}

func (p place) checkVirtualPort(field string, port uint32, s *subletv1.Switch) {
	p.checkPort(field, port)
	if s.CpuPort != nil && port == s.GetCpuPort() {
		p.fail(field, "virtual port %d is given twice: it is also the cpu_port of switch %s", port, s.GetName())
	}
}

func claimPorts(s *item[*subletv1.Switch], device *subletv1.Device, taken map[physicalPort]string) {
	for _, virtual := range slices.Sorted(maps.Keys(s.value.GetPorts())) {
		field := fmt.Sprintf("ports[%d]", virtual)
		port := physicalPort{device.GetName(), s.value.GetPorts()[virtual]}
		s.checkPhysicalPort(field, port.number, device)
		if other, ok := taken[port]; ok {
			s.fail(field, "physical port %d of device %s is given twice: it is already %s", port.number, port.device, other)
			continue
		}
		taken[port] = fmt.Sprintf("port %d of %s", virtual, s.title)
	}
}

func checkListen(s *item[*subletv1.Switch]) {
	listen, allowed := s.value.GetListen(), s.value.GetAllowFrom()
	for i, network := range allowed {
		if _, err := netip.ParsePrefix(network); err != nil {
			s.fail(fmt.Sprintf("allow_from[%d]", i), "%q is no network, such as 192.0.2.0/24 or 192.0.2.7/32", network)
		}
	}
	if listen == "" {
		if len(allowed) > 0 {
			s.fail("allow_from", "allow_from is for a switch that has listen")
		}
		return
	}
	host, ok := s.checkAddress("listen", listen, 0)
	address, _ := netip.ParseAddr(host)
	if ok && len(allowed) == 0 && host != "localhost" && !address.IsLoopback() {
		s.fail("listen", "%s asks for no certificate and is not on loopback; use 127.0.0.1, or list the networks that may reach it in allow_from", listen)
	}
}

// numberSwitches checks that device IDs are unique in each tenant. A switch with
// none keeps the one that it had, if that is free, or gets the lowest free one.
func (c *checker) numberSwitches() {
	type key struct {
		tenant string
		id     uint64
	}
	taken := map[key]string{}
	for _, s := range c.switches.all {
		if s.value.DeviceId == nil {
			continue
		}
		at := key{s.value.GetTenant(), s.value.GetDeviceId()}
		if other, ok := taken[at]; ok {
			s.fail("device_id", "device_id %d is given twice in one tenant: %s has it", at.id, other)
		}
		taken[at] = s.title
	}
	take := func(s *item[*subletv1.Switch], id uint64) {
		if at := (key{s.value.GetTenant(), id}); s.value.DeviceId == nil && taken[at] == "" {
			s.value.DeviceId, taken[at] = &id, s.title
		}
	}
	for _, s := range c.switches.all {
		if s.replaces != nil {
			take(s, s.replaces.GetDeviceId())
		}
	}
	for _, s := range c.switches.all {
		for id := uint64(0); s.value.DeviceId == nil; id++ {
			take(s, id)
		}
	}
}

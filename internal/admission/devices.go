package admission

import (
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func (c *checker) checkDevices() {
	type endpoint struct {
		address  string
		deviceID uint64
	}
	endpoints, interfaces := map[endpoint]string{}, map[string]string{}
	for _, d := range c.devices.all {
		device := d.value
		if d.isGiven() {
			device.Status = nil
			checkDevice(d)
		}
		if at := (endpoint{device.GetAddress(), device.GetDeviceId()}); at.address != "" {
			if other, taken := endpoints[at]; taken {
				d.fail("address", "%s has the same address and device_id", other)
			}
			endpoints[at] = d.title
		}
		for _, port := range slices.Sorted(maps.Keys(device.GetInterfaces())) {
			name := device.GetInterfaces()[port]
			if other, taken := interfaces[name]; taken {
				d.fail(fmt.Sprintf("interfaces[%d]", port), "interface %s is given twice: it is already %s", name, other)
			}
			interfaces[name] = fmt.Sprintf("port %d of %s", port, d.title)
		}
	}
}

func checkDevice(d *item[*subletv1.Device]) {
	device := d.value
	d.checkName(device.GetName())
	targets := resource.Targets()
	switch target := device.GetTarget(); {
	case target == "":
		d.fail("target", "a target is needed: one of %s", strings.Join(targets, ", "))
	case !slices.Contains(targets, target):
		d.fail("target", "there is no target %q%s", target, source.DidYouMean(target, targets))
	case target != resource.Soft && device.GetAddress() == "":
		d.fail("address", "a device of target %s needs an address", target)
	}
	if address := device.GetAddress(); address != "" {
		d.checkAddress("address", address, 1)
		if len(device.GetInterfaces()) > 0 {
			d.fail("interfaces", `interfaces are for a device that "sublet up" runs; leave out the address, or the interfaces`)
		}
	} else if device.GetPlaintext() {
		d.fail("plaintext", "plaintext is for a device that has an address")
	}
	d.checkPort("cpu_port", resource.CPUPort(device))
	for _, port := range slices.Sorted(maps.Keys(device.GetInterfaces())) {
		field := fmt.Sprintf("interfaces[%d]", port)
		d.checkPhysicalPort(field, port, device)
		if device.GetInterfaces()[port] == "" {
			d.fail(field, "the name of an interface is needed")
		}
	}
}

// checkAddress checks a host:port and returns its host.
func (p place) checkAddress(field, address string, lowestPort uint64) (host string, ok bool) {
	host, port, err := net.SplitHostPort(address)
	number, portErr := strconv.ParseUint(port, 10, 16)
	if ok = err == nil && portErr == nil && number >= lowestPort; !ok {
		p.fail(field, "%q is no host:port, such as 127.0.0.1:50051", address)
	}
	return host, ok
}

func (p place) checkPort(field string, port uint32) {
	if port >= v1model.DropPort {
		p.fail(field, "there is no port %d: ports run from 0 to %d, and %d means drop", port, v1model.DropPort-1, v1model.DropPort)
	}
}

func (p place) checkPhysicalPort(field string, port uint32, device *subletv1.Device) {
	p.checkPort(field, port)
	if port == resource.CPUPort(device) {
		p.fail(field, "physical port %d is the cpu_port of device %s", port, device.GetName())
	}
}

package conformance

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/testenv"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
	"github.com/sublet-p4/sublet/test/cluster"
)

const (
	// proxySample is how many compositions go through the proxy by default.
	proxySample = 12
	// batchSize is how many compositions are in one manifest, each on its own device.
	batchSize = 12
	// foreign is added to the number of a physical port that is not the switch's.
	foreign = 1000
)

// fleet is the services, with a tenant for each place of a composition.
type fleet struct {
	*catalog
	cluster *cluster.Cluster
	// proxies has each tenant's connection.
	proxies []*grpc.ClientConn
	corpus  string
	tally   tally
}

func TestCasesPassComposedThroughTheProxy(t *testing.T) {
	f := startFleet(t)
	plan := Plan(f.names)
	if !wholePlan() {
		plan = plan[:proxySample]
	}
	for i, batch := range slices.Collect(slices.Chunk(plan, batchSize)) {
		t.Run(fmt.Sprint("batch-", i), func(t *testing.T) { f.run(t, batch) })
	}
	publish(t, f.tally.table("cases that pass through the proxy"))
}

func startFleet(t *testing.T) *fleet {
	f := &fleet{catalog: openCatalog(t), corpus: t.TempDir()}
	// A manifest's programs are read from the disk as it is, and one of them includes a
	// file by the name that p4c's tree has for its folder.
	for name, folder := range map[string]string{"large": "large", "v1model": "v1model", "p4_16_samples": "v1model"} {
		cluster.Check(t, os.Symlink(filepath.Join(testenv.Corpus(t), folder), filepath.Join(f.corpus, name)))
	}
	cluster.Build(t)
	f.cluster = cluster.Start(t)
	for place := range 8 {
		f.cluster.Apply(fmt.Sprintf("tenants: [{name: %s}]", tenantName(place)))
		f.proxies = append(f.proxies, cluster.Dial(t, f.cluster.Services[pki.RuntimeProxy].Address, f.cluster.Tenant(tenantName(place))))
	}
	return f
}

func (f *fleet) run(t *testing.T, batch []Composition) {
	services := f.cluster.In(t)
	var manifest strings.Builder
	devices, removal := map[string]*cluster.Device{}, &subletv1.DeleteRequest{}
	for id, composition := range batch {
		name := composition.Name()
		devices[name] = services.StartDeviceWithPorts(int(physicalPort(len(composition.Programs)-1, 0)) + 1)
		fmt.Fprintf(&manifest, "---\ndevices: [{name: %s, target: soft, address: %q}]\nswitches:\n", name, devices[name].Address)
		removal.Devices = append(removal.Devices, name)
		for place := range composition.Programs {
			manifest.WriteString(f.switchLine(composition, place, id))
			removal.Switches = append(removal.Switches, &subletv1.SwitchName{Tenant: tenantName(place), Name: name})
		}
	}
	defer func() {
		_, err := services.Client.Manager.Delete(cluster.Context(t), removal)
		cluster.Check(t, err)
	}()
	services.Apply(manifest.String())
	inOrder(t, batch, func(t *testing.T, composition Composition) {
		id := slices.IndexFunc(batch, func(c Composition) bool { return c.Name() == composition.Name() })
		f.tally.add(composition, f.runComposed(t, composition, func(place int) virtualSwitch {
			return proxied{cluster.Connect(t, f.proxies[place], uint64(id), 1), devices[composition.Name()], place}
		}))
	})
}

func (f *fleet) switchLine(composition Composition, place, deviceID int) string {
	var ports []string
	for port := range uint32(corpus.Ports) {
		ports = append(ports, fmt.Sprintf("%d: %d", port, physicalPort(place, port)))
	}
	return fmt.Sprintf("- {name: %s, device: %[1]s, tenant: %s, device_id: %d, program: %q, sharing: %t, ports: {%s}}\n",
		composition.Name(), tenantName(place), deviceID, filepath.Join(f.corpus, composition.Programs[place]+".p4"), composition.Sharing, strings.Join(ports, ", "))
}

// proxied is a switch that is written through the proxy.
type proxied struct {
	*cluster.Controller
	device *cluster.Device
	place  int
}

func (p proxied) Exchange(c corpus.Case) (got []corpus.Packet) {
	for physical, frames := range p.device.Send(physicalPort(p.place, c.Send.Port), c.Send.Data) {
		port := physicalPort(p.place, 0) - physical
		if port >= corpus.Ports {
			port = foreign + physical
		}
		for _, frame := range frames {
			got = append(got, corpus.Packet{Port: port, Data: frame})
		}
	}
	return got
}

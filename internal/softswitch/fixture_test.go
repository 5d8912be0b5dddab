package softswitch_test

import (
	_ "embed"
	"fmt"
	"regexp"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

//go:embed testdata/switch.p4
var sample []byte

// The jobs of the sample program, which a frame's first byte chooses.
const (
	jobRoute = iota + 1
	jobRules
	jobSpread
	jobMulticast
	jobClone
	jobDigest
	jobRemember
	jobMeter
	jobListed
)

const (
	deviceID = 7
	cpuPort  = 255
)

// bench is a switch with four ports, for one test.
type bench struct {
	*switchtest.Switch
	t *testing.T
}

func emptyBench(t *testing.T) bench {
	return bench{switchtest.Start(t, softswitch.Config{DeviceID: deviceID, CPUPort: new(uint32(cpuPort))}, 4), t}
}

// newBench returns a switch that runs the sample program.
func newBench(t *testing.T) bench {
	b := emptyBench(t)
	b.Load(t, sample)
	return b
}

func addIDs[T p4rt.Object](ids map[string]uint32, index p4rt.Index[T]) {
	for _, object := range index.All() {
		ids["$"+object.GetPreamble().GetAlias()] = object.GetPreamble().GetId()
	}
}

// entity parses an entity in which $alias stands for an object's ID.
func (b bench) entity(text string) *p4v1.Entity {
	b.t.Helper()
	ids := map[string]uint32{}
	addIDs(ids, b.Schema.Tables)
	addIDs(ids, b.Schema.Actions)
	addIDs(ids, b.Schema.Profiles)
	addIDs(ids, b.Schema.Counters)
	addIDs(ids, b.Schema.Meters)
	addIDs(ids, b.Schema.Registers)
	addIDs(ids, b.Schema.Digests)
	addIDs(ids, b.Schema.ValueSets)
	text = regexp.MustCompile(`\$\w+`).ReplaceAllStringFunc(text, func(name string) string { return strconv.Itoa(int(ids[name])) })
	entity := &p4v1.Entity{}
	b.ok(prototext.Unmarshal([]byte(text), entity))
	return entity
}

func (b bench) insert(text string) { b.t.Helper(); b.Write(b.t, client.Insert(b.entity(text))) }
func (b bench) modify(text string) { b.t.Helper(); b.Write(b.t, client.Modify(b.entity(text))) }
func (b bench) remove(text string) { b.t.Helper(); b.Write(b.t, client.Delete(b.entity(text))) }

func (b bench) read(filter string) []*p4v1.Entity {
	b.t.Helper()
	entities, err := b.Client.Read(switchtest.Context(b.t), b.entity(filter))
	b.ok(err)
	return entities
}

func (b bench) wantRead(filter string, want ...string) {
	b.t.Helper()
	var entities []*p4v1.Entity
	for _, text := range want {
		entities = append(entities, b.entity(text))
	}
	wantSame(b.t, b.read(filter), entities)
}

// wantPorts sends a request into port 0, and checks the ports that it leaves by.
func (b bench) wantPorts(job, key byte, want ...uint32) {
	b.t.Helper()
	var ports []uint32
	for _, packet := range b.Send(b.t, 0, []byte{job, key, 0}) {
		ports = append(ports, packet.Port)
	}
	wantSame(b.t, ports, want)
}

// result sends a request that comes back, and returns its last byte.
func (b bench) result(job, key, argument byte) byte {
	b.t.Helper()
	packets := b.Send(b.t, 0, []byte{job, key, argument})
	wantSame(b.t, len(packets), 1)
	return packets[0].Data[2]
}

// connect adds a controller.
func (b bench) connect(role string, electionID uint64) (*client.Client, error) {
	c, err := client.Connect(switchtest.Context(b.t), b.Conn, client.Config{DeviceID: deviceID, Role: role, ElectionID: p4rt.ElectionID{Low: electionID}})
	if err == nil {
		b.t.Cleanup(c.Close)
	}
	return c, err
}

func (b bench) ok(err error) {
	b.t.Helper()
	b.wantCode(err, codes.OK)
}

func (b bench) wantCode(err error, want codes.Code) {
	b.t.Helper()
	if status.Code(err) != want {
		b.t.Fatalf("got %v, want %v", err, want)
	}
}

func wantSame[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform()); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func forwardTo(port byte) string {
	return fmt.Sprintf(`action { action_id: $forward params { param_id: 1 value: "\x%02x" } }`, port)
}

// routeKey returns the key of an entry of the table route, with further fields.
func routeKey(key byte, fields string) string {
	return fmt.Sprintf(`table_entry { table_id: $route match { field_id: 1 exact { value: "\x%02x" } } %s }`, key, fields)
}

// routeTo returns an entry of the table route, with further fields.
func routeTo(key, port byte, fields string) string {
	return routeKey(key, `action { `+forwardTo(port)+` } `+fields)
}

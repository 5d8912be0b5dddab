package referee_test

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/runtimejson"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
	"github.com/sublet-p4/sublet/test/referee"
)

// pair is the software switch and BMv2 with one program, which each has from its
// own compiler. All packets come and go by the CPU port.
type pair struct {
	t      *testing.T
	ours   *switchtest.Switch
	theirs *referee.Switch
	random *rand.Rand
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sample(t *testing.T, name string) []byte {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	check(t, err)
	return text
}

func newPair(t *testing.T, name string) *pair {
	t.Helper()
	p := &pair{t: t, theirs: referee.Start(t), random: rand.New(rand.NewPCG(1, 2))}
	program := sample(t, name)
	config := referee.Compile(t, program)
	check(t, p.theirs.Client.SetPipeline(switchtest.Context(t), p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, config))
	p.ours = switchtest.Start(t, softswitch.Config{CPUPort: new(uint32(referee.CPUPort))}, 0)
	p.ours.Load(t, program)
	if diff := cmp.Diff(config.GetP4Info(), p.ours.Schema.Info, protocmp.Transform()); diff != "" {
		t.Fatalf("the P4Info differs (-p4c +ours):\n%s", diff)
	}
	return p
}

// expand replaces each $alias with the ID of that object.
func (p *pair) expand(text string) []byte {
	s := p.ours.Schema
	return []byte(os.Expand(text, func(alias string) string {
		return fmt.Sprint(max(idOf(s.Tables, alias), idOf(s.Actions, alias), idOf(s.Profiles, alias), idOf(s.Counters, alias),
			idOf(s.Meters, alias), idOf(s.Digests, alias), idOf(s.ValueSets, alias)))
	}))
}

func idOf[T p4rt.Object](index p4rt.Index[T], alias string) uint32 {
	object, err := index.ByName(alias)
	if err != nil {
		return 0
	}
	return object.GetPreamble().GetId()
}

func (p *pair) apply(updates []*p4v1.Update) {
	p.t.Helper()
	p.ours.Write(p.t, updates...)
	check(p.t, p.theirs.Client.Write(switchtest.Context(p.t), updates...))
}

// configure writes entries in the format of runtimejson to both switches.
func (p *pair) configure(text string) {
	p.t.Helper()
	updates, err := runtimejson.Parse("entries.json", []byte(text), p.ours.Schema)
	check(p.t, err)
	p.apply(updates)
}

// write writes entities in protobuf's text format to both switches.
func (p *pair) write(kind p4v1.Update_Type, entities ...string) {
	p.t.Helper()
	for _, text := range entities {
		p.apply([]*p4v1.Update{{Type: kind, Entity: p.entity(text)}})
	}
}

func (p *pair) entity(text string) *p4v1.Entity {
	p.t.Helper()
	entity := &p4v1.Entity{}
	check(p.t, prototext.Unmarshal(p.expand(text), entity))
	return entity
}

// packet returns random bytes. Most are small, so that keys match and lengths fit.
func (p *pair) packet(length int) []byte {
	data := make([]byte, length)
	for i := range data {
		data[i] = byte(p.random.IntN([]int{4, 4, 8, 256}[p.random.IntN(4)]))
	}
	return data
}

// send demands the same packets and digests of both switches. Their order is left
// out, since BMv2's comes from threads and hash tables. BMv2 has no sign that it
// is done with a packet, so a message too many fails the next call.
func (p *pair) send(packet []byte) {
	p.t.Helper()
	out := &p4v1.PacketOut{Payload: packet}
	check(p.t, p.ours.Client.PacketOut(out))
	check(p.t, p.theirs.Client.PacketOut(out))
	var ours, theirs []string
	for _, message := range p.ours.Messages(p.t) {
		ours = append(ours, describe(message))
	}
	for range ours {
		message, err := p.theirs.Client.Receive(switchtest.Context(p.t))
		if err != nil {
			break
		}
		theirs = append(theirs, describe(message))
	}
	slices.Sort(ours)
	if slices.Sort(theirs); !slices.Equal(ours, theirs) {
		p.t.Fatalf("sent %x\nours %q\nBMv2 %q", packet, ours, theirs)
	}
}

func describe(message *p4v1.StreamMessageResponse) string {
	if list := message.GetDigest(); list != nil {
		return fmt.Sprint(list.GetDigestId(), list.GetData())
	}
	return hex.EncodeToString(message.GetPacket().GetPayload())
}

// compareCounts demands the same values of the counters that the filters select.
func (p *pair) compareCounts(filters ...string) {
	p.t.Helper()
	for _, filter := range filters {
		ours, err := p.ours.Client.Read(switchtest.Context(p.t), p.entity(filter))
		check(p.t, err)
		theirs, err := p.theirs.Client.Read(switchtest.Context(p.t), p.entity(filter))
		check(p.t, err)
		if ours, theirs := counts(ours), counts(theirs); len(ours) == 0 || !slices.Equal(ours, theirs) {
			p.t.Errorf("%s\nours %q\nBMv2 %q", filter, ours, theirs)
		}
	}
}

func counts(entities []*p4v1.Entity) []string {
	var all []string
	for _, entity := range entities {
		cell, direct := entity.GetCounterEntry(), entity.GetTableEntry()
		all = append(all, fmt.Sprint(cell.GetIndex().GetIndex(), cell.GetData(), direct.GetMatch(), direct.GetCounterData()))
	}
	slices.Sort(all)
	return all
}

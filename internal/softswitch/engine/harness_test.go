package engine_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"maps"
	"strings"
	"testing"
	"text/template"
	"time"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// program is the parts of testdata/program.p4. With none, it parses the four
// bytes h.p.op, a, b and c, and sends the packet to port 1.
type program struct {
	Types, Headers, Metadata     string
	ParserLocals, Parser, States string
	Locals, Ingress, Egress      string
	Verify, Compute              string
}

// arrivalPort is where the tests' packets come from.
const arrivalPort = 3

// bench is a loaded program with a clock that stands still.
type bench struct {
	*engine.Pipeline
	t       testing.TB
	now     time.Time
	outputs []string
	digests []engine.Digest
}

func (p program) load(t testing.TB) *bench { return p.loadWith(t, engine.Options{}) }

func (p program) loadWith(t testing.TB, options engine.Options) *bench {
	t.Helper()
	b := &bench{t: t, now: time.Unix(1e9, 0)}
	options.Clock = func() time.Time { return b.now }
	b.Pipeline = p.pipeline(t, options)
	return b
}

func (p program) pipeline(t testing.TB, options engine.Options) *engine.Pipeline {
	t.Helper()
	var text bytes.Buffer
	must(t, template.Must(template.ParseFiles("testdata/program.p4")).Execute(&text, p))
	compiled, err := p4.Compile(source.Single("program.p4", text.Bytes()))
	must(t, err)
	pipeline, err := engine.Load(compiled.IR, options)
	must(t, err)
	return pipeline
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	must(t, err)
	return data
}

func (b *bench) Output(port uint32, packet []byte) {
	b.outputs = append(b.outputs, fmt.Sprintf("%d:%x", port, packet))
}

func (b *bench) Digest(digest engine.Digest) { b.digests = append(b.digests, digest) }

// send returns what a packet causes, each as "port:hex".
func (b *bench) send(packet string) []string {
	b.t.Helper()
	b.outputs = nil
	b.Process(arrivalPort, unhex(b.t, packet), b)
	return b.outputs
}

// expect sends a packet and compares the outputs in order. Spaces do not count.
func (b *bench) expect(packet string, want ...string) {
	b.t.Helper()
	if got, want := strings.Join(b.send(packet), ","), strings.ReplaceAll(strings.Join(want, ","), " ", ""); got != want {
		b.t.Errorf("%s gives [%s], want [%s]", packet, got, want)
	}
}

type drops = map[engine.DropReason]uint64

func (b *bench) expectDrops(want drops) {
	b.t.Helper()
	if got := b.Drops(); !maps.Equal(got, want) {
		b.t.Errorf("drops are %v, want %v", got, want)
	}
}

func (b *bench) insert(table string, key engine.Key, action engine.Action) *engine.Entry {
	b.t.Helper()
	entry, err := b.Table(table).Insert(key, action)
	must(b.t, err)
	return entry
}

func (b *bench) session(id uint32, replicas ...engine.Replica) {
	b.t.Helper()
	must(b.t, b.SetCloneSession(id, engine.CloneSession{Replicas: replicas}))
}

func exact(values ...byte) engine.Key {
	var key engine.Key
	for _, value := range values {
		key.Matches = append(key.Matches, engine.Match{Value: []byte{value}})
	}
	return key
}

// mark declares the action that set calls.
const mark = "action mark(bit<8> value) { h.p.c = value; }"

func set(value byte) engine.Call { return engine.Call{Name: "In.mark", Args: [][]byte{{value}}} }

// discard is a sink that keeps nothing.
type discard struct{}

func (discard) Output(uint32, []byte) {}
func (discard) Digest(engine.Digest)  {}

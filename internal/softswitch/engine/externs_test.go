package engine_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

var stateful = program{
	Locals: `counter(2, CounterType.packets_and_bytes) seen; meter(2, MeterType.bytes) rate; register<bit<72>>(2) total;`,
	Ingress: `bit<32> index = (bit<32>) h.p.a; bit<72> sum = 0xee;
		seen.count(index); rate.execute_meter(index, h.p.b);
		total.read(sum, index); total.write(index, sum + 1); h.p.c = (bit<8>) sum;`,
}

func expectCount(t *testing.T, counter *engine.Counter, packets, bytes uint64) {
	t.Helper()
	if got, want := counter.Read(), (engine.Count{Packets: packets, Bytes: bytes}); got != want {
		t.Errorf("the counter has %+v, want %+v", got, want)
	}
}

func expectRegister(t *testing.T, register *engine.Register, index int, want string) {
	t.Helper()
	value, err := register.Read(index)
	must(t, err)
	if got := fmt.Sprintf("%x", value); got != want {
		t.Errorf("the register has %s, want %s", got, want)
	}
}

func TestPacketsAndTheControlPlaneShareCountersMetersAndRegisters(t *testing.T) {
	b := stateful.load(t)
	must(t, b.Register("In.total").Write(1, [][]byte{unhex(t, "ffffffffffffffff")}))
	must(t, b.Meters("In.rate").At(1).SetRates(&engine.Rates{CommittedRate: 4, CommittedBurst: 4, PeakRate: 8, PeakBurst: 8}))
	b.expect("00010000", "1:000100ff")
	b.expect("00010000", "1:00010100")
	b.expect("00010000", "1:00010201")
	b.now = b.now.Add(time.Second)
	b.expect("00010000", "1:00010002")
	expectCount(t, b.Counters("In.seen").At(1), 4, 16)
	expectRegister(t, b.Register("In.total"), 1, "[010000000000000003]")
}

func TestAnIndexOutOfRangeLeavesEverythingAsItWas(t *testing.T) {
	b := stateful.load(t)
	b.expect("0002dd00", "1:0002ddee")
	_, err := b.Register("In.total").Read(2)
	expectError(t, err, engine.ErrRange)
	if b.Counters("In.seen").At(2) != nil || b.Meters("In.rate").At(-1) != nil || b.Register("In.other") != nil {
		t.Error("found an element or an object that does not exist")
	}
}

func TestConcurrentPacketsLoseNoUpdate(t *testing.T) {
	p := stateful
	p.Locals += tableWith("", "h.p.a: exact;", "").Locals
	p.Ingress += "t.apply();"
	b := p.load(t)
	var running sync.WaitGroup
	for range 4 {
		running.Go(func() {
			for range 0x400 {
				b.Process(arrivalPort, []byte{0, 0, 0, 0}, discard{})
			}
		})
	}
	for range 200 {
		b.insert("In.t", exact(0), set(1))
		must(t, b.Meters("In.rate").At(0).SetRates(&engine.Rates{PeakRate: 1}))
		must(t, b.Register("In.total").Write(1, [][]byte{{1}}))
		must(t, b.Table("In.t").Delete(exact(0)))
	}
	running.Wait()
	expectCount(t, b.Counters("In.seen").At(0), 0x1000, 0x4000)
	expectRegister(t, b.Register("In.total"), 0, "[000000000000001000]")
}

func TestANewPipelineInheritsWhatPacketsChanged(t *testing.T) {
	p := stateful
	p.Locals += directCounter.Locals
	p.Ingress += "t.apply(); h.p.op = (bit<8>) s.ingress_global_timestamp;"
	old := p.load(t)
	configure := func(pipeline *engine.Pipeline) *engine.Entry {
		must(t, pipeline.Meters("In.rate").At(1).SetRates(&engine.Rates{CommittedBurst: 4, PeakRate: 1, PeakBurst: 4}))
		entry, err := pipeline.Table("In.t").Insert(exact(1), engine.Call{Name: "NoAction"})
		must(t, err)
		return entry
	}
	configure(old.Pipeline)
	old.expect("00010000", "1:00010000")
	hit := old.now
	old.now = old.now.Add(7 * time.Microsecond)

	b := &bench{t: t, Pipeline: p.pipeline(t, engine.Options{Clock: func() time.Time { return old.now }})}
	entry := configure(b.Pipeline)
	b.Inherit(old.Pipeline)
	if !entry.LastHit().Equal(hit) {
		t.Errorf("the last hit is %v, want %v", entry.LastHit(), hit)
	}
	b.expect("00010000", "1:07010201")
	expectCount(t, b.Counters("In.seen").At(1), 2, 8)
	expectCount(t, entry.Counter(), 2, 8)
}

func TestHashAddsItsBaseToTheSumModuloItsSize(t *testing.T) {
	for algorithm, sum := range map[string]uint64{
		"crc32": 0xcbf43926, "crc32_custom": 0xcbf43926, "crc16": 0xbb3d, "crc16_custom": 0xbb3d,
		"csum16": 0xf62a, "xor16": 0x3908, "identity": 0x3132333435363738,
	} {
		b := program{
			Ingress: "hash(h.p.c, HashAlgorithm." + algorithm + ", h.p.a, {4w3, 68w0x13233343536373839}, h.p.b);",
		}.load(t)
		b.expect("0002fb00", fmt.Sprintf("1:0002fb%02x", 2+sum%0xfb))
		b.expect("00020000", "1:00020002")
	}
}

func TestChecksumsAreVerifiedAndUpdatedWithAndWithoutPayload(t *testing.T) {
	b := program{
		Verify: `verify_checksum(h.p.op == 1, {h.p.a}, h.p.b, HashAlgorithm.identity);
			verify_checksum_with_payload(h.p.op == 2, {8w0, h.p.a}, h.p.b, HashAlgorithm.xor16);`,
		Ingress: "h.p.c = (bit<8>) s.checksum_error; h.p.a = h.p.a + 1;",
		Compute: `update_checksum(h.p.op == 1, {h.p.a}, h.p.b, HashAlgorithm.identity);
			update_checksum_with_payload(h.p.op == 2, {8w0, h.p.a}, h.p.b, HashAlgorithm.xor16);`,
	}.load(t)
	b.expect("01050500 00f0", "1:01060600 00f0")
	b.expect("01050400 00f0", "1:01060601 00f0")
	b.expect("0205f500 00f0", "1:0206f600 00f0")
	b.expect("02050500 00f0", "1:0206f601 00f0")
	b.expect("03050400 00f0", "1:03060400 00f0")
}

func TestRandomCoversItsRangeAndFollowsTheSeed(t *testing.T) {
	draw := func(seed uint64) (values []string) {
		b := program{Ingress: "random(h.p.c, h.p.a, h.p.b);"}.loadWith(t, engine.Options{Seed: seed})
		b.expect("000504ee", "1:000504ee")
		for range 64 {
			values = append(values, b.send("00040600")...)
		}
		return values
	}
	values := draw(1)
	if !slices.Equal(values, draw(1)) || slices.Equal(values, draw(2)) {
		t.Error("the values do not depend on the seed alone")
	}
	slices.Sort(values)
	if got, want := slices.Compact(values), []string{"1:00040604", "1:00040605", "1:00040606"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestADigestStandsIfAnAssertionFailsLater(t *testing.T) {
	b := program{Types: "struct note_t { bit<8> a; }", Ingress: "digest<note_t>(1, {h.p.a}); assert(h.p.op == 0);"}.load(t)
	if b.send("01aa0000"); len(b.digests) != 1 {
		t.Errorf("got %v, want one digest", b.digests)
	}
}

func TestTheLastDigestIsSentWithTheValuesOfItsCall(t *testing.T) {
	b := program{
		Types: "struct first_t { bit<8> a; } struct learn_t { bit<8> a; bit<9> port; bit<72> wide; }",
		Ingress: `digest<first_t>(1, {h.p.a});
			if (h.p.op == 1) { digest<learn_t>(1, {h.p.a, s.ingress_port, 1 << 64}); }
			h.p.a = 0; mark_to_drop(s);`,
	}.load(t)
	b.send("00aa0000")
	b.send("01bb0000")
	var got []string
	for _, digest := range b.digests {
		got = append(got, fmt.Sprintf("%s%x", digest.Name, digest.Fields))
	}
	if want := []string{"first_t[aa]", "learn_t[bb 0003 010000000000000000]"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestLogFillsInItsValues(t *testing.T) {
	var got []string
	program{Ingress: `log_msg("plain {}"); log_msg("{} and {} in {}", {h.p.a, (int<8>) h.p.a, h.p});`}.
		loadWith(t, engine.Options{Log: func(message string) { got = append(got, message) }}).send("01fe0304")
	if want := []string{"plain {}", "254 and -2 in (op:1,a:254,b:3,c:4)"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

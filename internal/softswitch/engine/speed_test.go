package engine_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// router forwards IPv4 over Ethernet by a table with that match kind.
func router(kind string) program {
	const fields = "{h.ip.version, h.ip.tos, h.ip.length, h.ip.id, h.ip.fragment, h.ip.ttl, h.ip.protocol, h.ip.src, h.ip.dst}"
	return program{
		Types: `header ethernet_t { bit<48> dst; bit<48> src; bit<16> kind; }
			header ip_t { bit<8> version; bit<8> tos; bit<16> length; bit<16> id; bit<16> fragment;
				bit<8> ttl; bit<8> protocol; bit<16> sum; bit<32> src; bit<32> dst; }`,
		Headers: "ethernet_t ethernet; ip_t ip;",
		Parser:  "packet.extract(h.ethernet); transition select(h.ethernet.kind) { 0x800: ip; default: accept; }",
		States:  "state ip { packet.extract(h.ip); transition accept; }",
		Locals: `action forward(bit<48> next, bit<9> port) {
				h.ethernet.src = h.ethernet.dst; h.ethernet.dst = next; h.ip.ttl = h.ip.ttl - 1; s.egress_spec = port;
			}
			table routes { key = { h.ip.dst: ` + kind + `; } actions = { forward; } }`,
		Ingress: "if (h.ip.isValid()) { routes.apply(); }",
		Compute: "update_checksum(h.ip.isValid(), " + fields + ", h.ip.sum, HashAlgorithm.csum16);",
	}
}

// routed returns a packet of 64 bytes for router, and the place of its destination address.
func routed() (packet, destination []byte) {
	packet = make([]byte, 64)
	packet[4+12] = 0x08
	return packet, packet[4+14+16:][:4]
}

// addRoutes gives prefixes of 16 to 24 bits in the case of lpm, and returns an address for each route.
func addRoutes(t testing.TB, pipeline *engine.Pipeline, kind string, count int) []uint32 {
	random, addresses := rand.New(rand.NewPCG(1, 1)), make([]uint32, 0, count)
	for len(addresses) < count {
		address := random.Uint32()
		match := engine.Match{Value: binary.BigEndian.AppendUint32(nil, address)}
		if kind == "lpm" {
			match.PrefixLength = 16 + random.IntN(9)
		}
		key := engine.Key{Matches: []engine.Match{match}}
		if routes := pipeline.Table("In.routes"); routes.Find(key) == nil {
			_, err := routes.Insert(key, engine.Call{Name: "In.forward", Args: [][]byte{{1}, {2}}})
			must(t, err)
			addresses = append(addresses, address)
		}
	}
	return addresses
}

func TestPacketsAllocateNothing(t *testing.T) {
	p := router("lpm")
	p.Locals += stateful.Locals + tableWith("", `h.ip.src ++ h.ethernet.src: ternary @name("wide"); h.p.b: range;`,
		"const entries = { (1, 1 .. 2): mark(1); (0, 0 .. 2): mark(2); }").Locals
	p.Ingress += stateful.Ingress + "t.apply(); if (h.p.op == 1) { clone(CloneType.I2E, 1); s.mcast_grp = 1; }"
	p.Egress = "if (h.p.op == 2) { h.p.op = 0; recirculate_preserving_field_list(1); }"
	b := p.load(t)
	b.session(1, engine.Replica{Port: 2})
	must(t, b.SetMulticastGroup(1, []engine.Replica{{Port: 4}, {Port: 5}}))
	packet, destination := routed()
	binary.BigEndian.PutUint32(destination, addRoutes(t, b.Pipeline, "lpm", 100)[0])
	for op := range byte(3) {
		packet[0] = op
		// The least of several runs leaves out those in which the pool of workers was emptied.
		least := 1.0
		for range 50 {
			least = min(least, testing.AllocsPerRun(1, func() { b.Process(arrivalPort, packet, discard{}) }))
		}
		if least != 0 {
			t.Errorf("packets with op %d allocate", op)
		}
	}
}

func BenchmarkRouter(b *testing.B) {
	for _, kind := range []string{"exact", "lpm"} {
		for _, count := range []int{1000, 1000000} {
			b.Run(fmt.Sprintf("%s/%d", kind, count), func(b *testing.B) {
				pipeline := router(kind).pipeline(b, engine.Options{})
				addresses := addRoutes(b, pipeline, kind, count)
				rand.New(rand.NewPCG(2, 2)).Shuffle(count, func(i, j int) { addresses[i], addresses[j] = addresses[j], addresses[i] })
				packet, destination := routed()
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					binary.BigEndian.PutUint32(destination, addresses[i%count])
					pipeline.Process(arrivalPort, packet, discard{})
				}
			})
		}
	}
}

func BenchmarkOneOfManyPrograms(b *testing.B) {
	for _, count := range []int{2, 64, 256} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			pipeline, packet := manyPrograms(count).pipeline(b, engine.Options{}), make([]byte, 64)
			packet[1] = byte(count - 1)
			b.ReportAllocs()
			for b.Loop() {
				pipeline.Process(arrivalPort, packet, discard{})
			}
		})
	}
}

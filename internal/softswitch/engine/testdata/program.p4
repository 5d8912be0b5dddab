// The frame of the tests' programs. A test fills in the parts in double braces.
#include <core.p4>
#include <v1model.p4>

header probe_t { bit<8> op; bit<8> a; bit<8> b; bit<8> c; }
header byte_t { bit<8> value; }
{{.Types}}

struct headers_t {
    probe_t p;
    {{.Headers}}
}

struct metadata_t {
    @field_list(1) bit<8> kept;
    bit<8> lost;
    {{.Metadata}}
}

parser Parse(packet_in packet, out headers_t h, inout metadata_t m, inout standard_metadata_t s) {
    {{.ParserLocals}}
    state start {
        packet.extract(h.p);
        {{or .Parser "transition accept;"}}
    }
    {{.States}}
}

control Verify(inout headers_t h, inout metadata_t m) {
    apply { {{.Verify}} }
}

control In(inout headers_t h, inout metadata_t m, inout standard_metadata_t s) {
    {{.Locals}}
    apply {
        s.egress_spec = 1;
        {{.Ingress}}
    }
}

control Out(inout headers_t h, inout metadata_t m, inout standard_metadata_t s) {
    apply { {{.Egress}} }
}

control Compute(inout headers_t h, inout metadata_t m) {
    apply { {{.Compute}} }
}

control Deparse(packet_out packet, in headers_t h) {
    apply { packet.emit(h); }
}

V1Switch(Parse(), Verify(), In(), Out(), Compute(), Deparse()) main;

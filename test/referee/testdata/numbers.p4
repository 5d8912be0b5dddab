// Reports every hash of inputs of odd widths, and arithmetic at its edges.
#include <core.p4>
#include <v1model.p4>

header input_t { bit<3> few; bit<13> odd; bit<8> a; int<8> s; int<8> t; bit<8> count; bit<72> wide; int<72> signed; }
header hashes_t { bit<64> whole; bit<32> unaligned; bit<16> bounded; bit<8> none; bit<32> signed; }
header results_t {
    bit<8> up; bit<8> down; int<8> signed_up; int<8> signed_down; int<8> right; bit<8> left; int<8> negated;
    int<16> extended; bit<72> product; int<72> shifted; bit<72> rotated; bit<8> order;
}
struct headers { input_t input; hashes_t[7] hashes; results_t results; }
struct metadata {}

parser Parse(packet_in packet, out headers h, inout metadata m, inout standard_metadata_t sm) {
    state start { packet.extract(h.input); transition accept; }
}

#define HASH(i, algorithm) \
    h.hashes[i].setValid(); \
    hash(h.hashes[i].whole, HashAlgorithm.algorithm, 64w0, { h.input.wide, h.input.a, h.input.count }, 64w0xffffffffffffffff); \
    hash(h.hashes[i].unaligned, HashAlgorithm.algorithm, 32w0, { h.input.odd, h.input.a }, 64w0x100000000); \
    hash(h.hashes[i].bounded, HashAlgorithm.algorithm, h.input.odd, { h.input.few, 8w7, h.input.odd }, (bit<16>) h.input.a + 1); \
    hash(h.hashes[i].none, HashAlgorithm.algorithm, 8w5, { h.input.a }, 8w0); \
    hash(h.hashes[i].signed, HashAlgorithm.algorithm, 32w0, { h.input.s, h.input.t + 1 }, 64w0x100000000)

control In(inout headers h, inout metadata m, inout standard_metadata_t sm) {
    apply {
        sm.egress_spec = 255;
        HASH(0, crc32); HASH(1, crc32_custom); HASH(2, crc16); HASH(3, crc16_custom);
        HASH(4, identity); HASH(5, csum16); HASH(6, xor16);
        input_t i = h.input;
        h.results = {
            i.a |+| i.count, i.a |-| i.count, i.s |+| i.t, i.s |-| i.t, i.s >> i.count, i.a << i.count, -i.s,
            (int<16>) i.s * (int<16>) i.t, i.wide * (bit<72>) i.signed, i.signed >> i.count, i.wide[10:0] ++ i.wide[71:11], 0
        };
        if (i.s < i.t) { h.results.order = 1; }
        if (i.signed >= (int<72>) i.wide) { h.results.order = h.results.order | 2; }
    }
}

control Out(inout headers h, inout metadata m, inout standard_metadata_t sm) { apply {} }
control Nothing(inout headers h, inout metadata m) { apply {} }
control Deparse(packet_out packet, in headers h) { apply { packet.emit(h); } }

V1Switch(Parse(), Nothing(), In(), Out(), Nothing(), Deparse()) main;

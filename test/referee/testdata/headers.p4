// The first byte of a packet chooses a path through the parser, and the second an
// edit of the headers.
#include <core.p4>
#include <v1model.p4>

error { TooLarge }

header plan_t { bit<8> path; bit<8> edit; }
header byte_t { bit<8> value; }
header word_t { bit<16> value; }
header_union either_t { byte_t narrow; word_t wide; }
header options_t { bit<8> kind; varbit<32> data; }
header summed_t { bit<16> data; bit<16> sum; }
header report_t { bit<8> fault; bit<8> checksum; bit<8> valid; bit<8> seen; bit<16> sum; bit<16> whole; bit<8> length; }
struct headers { report_t report; plan_t plan; byte_t[3] stack; either_t either; either_t[2] unions; options_t options; summed_t summed; }
struct metadata { bit<8> seen; }

parser Parse(packet_in packet, out headers h, inout metadata m, inout standard_metadata_t sm) {
    state start {
        packet.extract(h.plan);
        transition select(h.plan.path) {
            0: stack; 1: either; 2: options; 3: summed; 4: skip; 5: limited; 6: ahead;
            0x80 &&& 0x80: unions;
            8 .. 99: accept;
        }
    }
    state stack {
        packet.extract(h.stack.next);
        m.seen = m.seen + 1;
        transition select(h.stack.last.value) { 0: accept; 1: either; default: stack; }
    }
    state either { transition select(packet.lookahead<bit<8>>()) { 0 &&& 1: narrow; default: wide; } }
    state narrow { packet.extract(h.either.narrow); transition accept; }
    state wide { packet.extract(h.either.wide); transition accept; }
    state unions {
        packet.extract(h.unions.next.narrow);
        packet.extract(h.unions.next.wide);
        transition accept;
    }
    state options {
        m.seen = packet.lookahead<bit<8>>();
        packet.extract(h.options, (bit<32>) m.seen * 8);
        transition summed;
    }
    state summed { packet.extract(h.summed); transition accept; }
    state skip { packet.advance((bit<32>) h.plan.edit * 8); transition summed; }
    state ahead { h.summed = packet.lookahead<summed_t>(); transition reject; }
    state limited {
        verify(h.plan.edit < 3, error.TooLarge);
        m.seen = 10;
        transition stack;
    }
}

control Verify(inout headers h, inout metadata m) {
    apply { verify_checksum(h.summed.isValid(), { h.summed.data }, h.summed.sum, HashAlgorithm.xor16); }
}

control In(inout headers h, inout metadata m, inout standard_metadata_t sm) {
    apply {
        sm.egress_spec = 255;
        h.report = { 0, (bit<8>) sm.checksum_error, 0, m.seen, 0, 0, 0 };
        if (sm.parser_error == error.PacketTooShort) { h.report.fault = 1; }
        if (sm.parser_error == error.NoMatch) { h.report.fault = 2; }
        if (sm.parser_error == error.StackOutOfBounds) { h.report.fault = 3; }
        if (sm.parser_error == error.HeaderTooShort) { h.report.fault = 4; }
        if (sm.parser_error == error.TooLarge) { h.report.fault = 5; }
        if (h.plan.isValid()) {
            switch (h.plan.edit) {
                1: { h.stack.push_front(1); h.stack[0] = { 0x11 }; }
                2: { h.stack.pop_front(1); }
                3: { h.stack[2] = h.stack[0]; h.stack[0].setInvalid(); }
                4: { h.either.wide.setValid(); h.either.wide.value = 0x4444; }
                5: { h.unions[1] = h.either; }
                6: { h.options.setInvalid(); h.stack.push_front(2); }
                7: { if (h.stack[0].isValid()) { h.stack[0].setInvalid(); h.report.seen = h.stack[0].value; } }
            }
        }
        if (h.either.isValid()) { h.report.valid = 1; }
        if (h.stack[0] == h.stack[1]) { h.report.valid = h.report.valid | 2; }
        if (h.stack[2].isValid()) { h.report.valid = h.report.valid | 4; }
    }
}

control Out(inout headers h, inout metadata m, inout standard_metadata_t sm) {
    apply { h.report.length = (bit<8>) sm.packet_length; }
}

control Compute(inout headers h, inout metadata m) {
    apply {
        update_checksum(true, { m.seen, h.options.kind, h.options.data, h.summed.data }, h.report.sum, HashAlgorithm.csum16);
        update_checksum_with_payload(true, { m.seen }, h.report.whole, HashAlgorithm.csum16);
    }
}

control Deparse(packet_out packet, in headers h) { apply { packet.emit(h); } }

V1Switch(Parse(), Verify(), In(), Out(), Compute(), Deparse()) main;

// Reports what each kind of table and of stateful object makes of a packet.
#include <core.p4>
#include <v1model.p4>

header input_t { bit<8> a; bit<8> b; bit<8> c; bit<8> d; }
header report_t { bit<8> prefix; bit<8> mixed; bit<8> fixed; bit<8> picked; bit<8> color; bit<8> direct; bit<16> total; }
struct headers { input_t input; report_t report; }
struct metadata { bit<8> direct; }
struct seen_t { bit<8> b; bit<16> total; }

parser Parse(packet_in packet, out headers h, inout metadata m, inout standard_metadata_t sm) {
    state start { packet.extract(h.input); transition accept; }
}

control In(inout headers h, inout metadata m, inout standard_metadata_t sm) {
    direct_counter(CounterType.packets_and_bytes) hits;
    counter(4, CounterType.packets_and_bytes) arrived;
    direct_meter<bit<8>>(MeterType.bytes) policer;
    meter(4, MeterType.bytes) rates;
    register<bit<16>>(4) totals;
    action_selector(HashAlgorithm.crc16, 64, 2) chooser;
    action_selector(HashAlgorithm.crc32, 64, 16) spreader;

    action set_prefix(bit<8> value) { h.report.prefix = value; }
    action set_mixed(bit<8> value) { h.report.mixed = value; }
    action set_fixed(bit<8> value) { h.report.fixed = h.report.fixed * 4 + value; }
    action set_picked(bit<8> value) { h.report.picked = h.report.picked * 16 + value; }
    action police() { policer.read(m.direct); }

    table prefixes { key = { h.input.a: lpm; } actions = { set_prefix; } counters = hits; }
    table mixed {
        key = { h.input.a: ternary; h.input.b: range; h.input.c: optional; h.input.d: lpm; }
        actions = { set_mixed; }
    }
    table ordered {
        key = { h.input.a: ternary; h.input.b: range; }
        actions = { set_fixed; }
        const entries = { (1 &&& 1, 0 .. 2): set_fixed(1); (2 &&& 2, _): set_fixed(2); (_, 1 .. 9): set_fixed(3); }
    }
    table annotated {
        key = { h.input.c: ternary; }
        actions = { set_fixed; }
        const entries = { 1 &&& 1: set_fixed(1) @priority(3); 2 &&& 2: set_fixed(2); 4 &&& 4: set_fixed(3) @priority(1); }
    }
    table longest {
        key = { h.input.d: lpm; }
        actions = { set_fixed; }
        const entries = { _: set_fixed(1); 0 &&& 0xfc: set_fixed(2); 3: set_fixed(3); }
    }
    table chosen { key = { h.input.a: exact; h.input.b: selector; h.input.c: selector; } actions = { set_picked; } implementation = chooser; }
    table spread { key = { h.input.d: exact; h.input.b: selector; h.input.c: selector; } actions = { set_picked; } implementation = spreader; }
    table policed { key = { h.input.b: exact; } actions = { police; NoAction; } meters = policer; }

    apply {
        sm.egress_spec = 255;
        h.report = { 0, 0, 0, 0, 9, 9, 9 };
        m.direct = 9;
        prefixes.apply();
        mixed.apply();
        ordered.apply();
        annotated.apply();
        longest.apply();
        chosen.apply();
        spread.apply();
        policed.apply();
        h.report.direct = m.direct;

        // Some of these indexes are out of range.
        arrived.count((bit<32>) h.input.a);
        rates.execute_meter((bit<32>) h.input.c, h.report.color);
        totals.read(h.report.total, (bit<32>) h.input.d);
        totals.write((bit<32>) h.input.d, h.report.total + (bit<16>) h.input.a + 1);
        if (h.input.d == 1) { digest<seen_t>(1, { h.input.b, h.report.total }); }
    }
}

control Out(inout headers h, inout metadata m, inout standard_metadata_t sm) {
    counter(1, CounterType.packets_and_bytes) left;
    apply { left.count(0); }
}

control Nothing(inout headers h, inout metadata m) { apply {} }
control Deparse(packet_out packet, in headers h) { apply { packet.emit(h); } }

V1Switch(Parse(), Nothing(), In(), Out(), Nothing(), Deparse()) main;

// A packet's first byte chooses what happens to it, and the next two are its key.
#include <core.p4>
#include <v1model.p4>

header request_t { bit<8> job; bit<16> key; bit<8> result; }
header tag_t { bit<8> id; }
struct headers_t { request_t request; tag_t[2] tags; }
struct metadata_t {}
struct pair_t { bit<4> high; int<4> low; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.request);
        transition select(hdr.request.job) { 5: tag; default: accept; }
    }
    state tag { packet.extract(hdr.tags.next); transition accept; }
}

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    direct_counter(CounterType.packets_and_bytes) hits;
    direct_meter<bit<8>>(MeterType.packets) limit;
    counter(4, CounterType.packets_and_bytes) frames;
    meter(4, MeterType.packets) rate;
    register<bit<8>>(4) last;
    register<pair_t>(1) pairs;

    action drop() { mark_to_drop(std); }
    action send(bit<9> port) { std.egress_spec = port; }
    action police() { limit.read(hdr.request.result); }

    table by_value {
        key = { hdr.request.key: exact; }
        actions = { send; drop; police; }
        default_action = drop();
        counters = hits;
        meters = limit;
    }
    table by_prefix { key = { hdr.request.key: lpm; } actions = { send; } }
    table by_mask { key = { hdr.request.key: ternary; hdr.request.result: optional; } actions = { send; } }
    table by_range { key = { hdr.request.key: range; } actions = { send; } }
    table tagged {
        key = { hdr.tags[0].isValid(): exact; hdr.tags[0].id: exact; hdr.request.key[3:0]: exact; }
        actions = { send; }
    }
    table spread {
        key = { hdr.request.result: exact; hdr.request.key: selector; }
        actions = { send; }
        implementation = action_selector(HashAlgorithm.identity, 2, 16);
    }

    apply {
        bit<32> index = (bit<32>) hdr.request.key;
        switch (hdr.request.job) {
            1: { by_value.apply(); }
            2: { by_prefix.apply(); }
            3: { by_mask.apply(); }
            4: { by_range.apply(); }
            5: { tagged.apply(); }
            6: { spread.apply(); }
            7: { std.mcast_grp = hdr.request.key; }
            8: { clone(CloneType.I2E, index); }
            9: {
                bit<8> before;
                frames.count(index);
                last.read(before, index);
                last.write(index, hdr.request.result);
                hdr.request.result = before;
            }
            10: { rate.execute_meter(index, hdr.request.result); }
            11: {
                pair_t pair;
                pairs.read(pair, 0);
                hdr.request.result = (bit<4>) pair.low ++ pair.high;
            }
        }
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply { if (std.egress_rid != 0) { hdr.request.result = (bit<8>) std.egress_rid; } }
}
control NoChecksum(inout headers_t hdr, inout metadata_t meta) { apply {} }
control Deparse(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr); } }

V1Switch(Parse(), NoChecksum(), In(), Out(), NoChecksum(), Deparse()) main;

// A program with one of everything that P4Runtime can reach. A frame's first
// byte chooses what happens to it, and its second is the key.
#include <core.p4>
#include <v1model.p4>

const bit<9> CPU = 255;

@controller_header("packet_in")
header to_controller_t { bit<9> port; bit<7> padding; }

@controller_header("packet_out")
header from_controller_t { bit<9> port; bit<7> padding; }

header request_t { bit<8> job; bit<8> key; bit<8> result; }

struct headers_t {
    from_controller_t from_controller;
    to_controller_t   to_controller;
    request_t         request;
}

struct metadata_t { bit<8> listed; bit<2> colour; }

struct seen_t { bit<8> key; bit<9> port; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    value_set<bit<8>>(2) keys;

    state start {
        transition select(standard.ingress_port) {
            CPU: controller;
            default: request;
        }
    }
    state controller {
        packet.extract(hdr.from_controller);
        transition accept;
    }
    state request {
        packet.extract(hdr.request);
        transition select(hdr.request.key) {
            keys: listed;
            default: accept;
        }
    }
    state listed {
        meta.listed = 1;
        transition accept;
    }
}

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    direct_counter(CounterType.packets_and_bytes) hits;
    direct_meter<bit<2>>(MeterType.packets) limit;
    counter(4, CounterType.packets_and_bytes) frames;
    meter(4, MeterType.packets) rate;
    register<bit<8>>(4) last;
    action_selector(HashAlgorithm.crc16, 16, 8) paths;

    action drop() { mark_to_drop(standard); }
    action forward(bit<9> port) { standard.egress_spec = port; }
    action police() {
        limit.read(meta.colour);
        hdr.request.result = (bit<8>) meta.colour;
    }

    table route {
        key = { hdr.request.key: exact @name("key"); }
        actions = { forward; drop; }
        default_action = drop();
        counters = hits;
        support_timeout = true;
        size = 4;
    }
    table rules {
        key = { hdr.request.key: ternary @name("key"); }
        actions = { forward; police; }
        entries = {
            const priority = 20: 0x10 &&& 0xf0: forward(2);
            priority = 10: 0x20 &&& 0xf0: forward(3);
        }
        meters = limit;
    }
    table spread {
        key = {
            hdr.request.job: exact @name("job");
            hdr.request.key: selector;
        }
        actions = { forward; }
        implementation = paths;
    }

    apply {
        if (hdr.from_controller.isValid()) {
            standard.egress_spec = hdr.from_controller.port;
            hdr.from_controller.setInvalid();
            return;
        }
        standard.egress_spec = standard.ingress_port;
        bit<32> index = (bit<32>) hdr.request.key;
        switch (hdr.request.job) {
            1: { route.apply(); }
            2: { rules.apply(); }
            3: { spread.apply(); }
            4: { standard.mcast_grp = (bit<16>) hdr.request.key; }
            5: { clone(CloneType.I2E, index); }
            6: { digest<seen_t>(1, { hdr.request.key, standard.ingress_port }); }
            7: {
                bit<8> before;
                frames.count(index);
                last.read(before, index);
                last.write(index, hdr.request.result);
                hdr.request.result = before;
            }
            8: { rate.execute_meter(index, hdr.request.result); }
            9: { hdr.request.result = meta.listed; }
        }
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    apply {
        if (standard.egress_port == CPU) {
            hdr.to_controller = { standard.ingress_port, 0 };
        }
    }
}

control NoChecksum(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Deparse(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.to_controller);
        packet.emit(hdr.request);
    }
}

V1Switch(Parse(), NoChecksum(), In(), Out(), NoChecksum(), Deparse()) main;

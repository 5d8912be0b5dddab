// A bridge that forwards on the IPv4 destination, with or without a VLAN tag.
// What it has no entry for goes to the controller, and entries age out.

#include <core.p4>
#include <v1model.p4>

#define CPU_PORT 64

typedef bit<9> port_t;

enum bit<16> EtherType {
    IPV4 = 0x0800,
    VLAN = 0x8100
}

@controller_header("packet_in")
header to_controller_t {
    port_t ingress_port;
    bit<7> padding;
}

@controller_header("packet_out")
header from_controller_t {
    port_t egress_port;
    bit<7> padding;
}

header ethernet_t {
    bit<48>   dst;
    bit<48>   src;
    EtherType ether_type;
}

header vlan_t {
    bit<16>   tag;
    EtherType ether_type;
}

// The bridge changes nothing, so it needs only the addresses.
header ipv4_t {
    bit<96> unused;
    bit<32> src;
    bit<32> dst;
}

struct headers_t {
    to_controller_t   to_controller;
    from_controller_t from_controller;
    ethernet_t        ethernet;
    vlan_t            vlan;
    ipv4_t            ipv4;
}

struct metadata_t {}

parser BridgeParser(packet_in pkt, out headers_t hdr, inout metadata_t meta,
                    inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) {
            CPU_PORT: from_controller;
            default:  ethernet;
        }
    }

    state from_controller {
        pkt.extract(hdr.from_controller);
        transition accept;
    }

    state ethernet {
        pkt.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) {
            EtherType.VLAN: vlan;
            EtherType.IPV4: ipv4;
            default:        accept;
        }
    }

    state vlan {
        pkt.extract(hdr.vlan);
        transition select(hdr.vlan.ether_type) {
            EtherType.IPV4: ipv4;
            default:        accept;
        }
    }

    state ipv4 {
        pkt.extract(hdr.ipv4);
        transition accept;
    }
}

control NoChecksum(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

control BridgeIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action forward(port_t port) {
        std.egress_spec = port;
    }

    action ask_controller() {
        std.egress_spec = CPU_PORT;
        hdr.to_controller = { std.ingress_port, 0 };
    }

    table hosts {
        key = { hdr.ipv4.dst: lpm; }
        actions = { forward; @defaultonly ask_controller; }
        const default_action = ask_controller();
        support_timeout = true;
        size = 1024;
    }

    apply {
        if (hdr.from_controller.isValid()) {
            std.egress_spec = hdr.from_controller.egress_port;
            exit;
        }
        if (hdr.ipv4.isValid()) {
            hosts.apply();
        } else {
            ask_controller();
        }
    }
}

control BridgeEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {}
}

control BridgeDeparser(packet_out pkt, in headers_t hdr) {
    apply {
        pkt.emit(hdr.to_controller);
        pkt.emit(hdr.ethernet);
        pkt.emit(hdr.vlan);
        pkt.emit(hdr.ipv4);
    }
}

V1Switch(BridgeParser(), NoChecksum(), BridgeIngress(), BridgeEgress(),
         NoChecksum(), BridgeDeparser()) main;

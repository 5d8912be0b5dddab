// An IPv4 router that keeps figures on each port's queue. The controller asks
// for a port's figures with a packet-out, which comes back as a packet-in.

#include <core.p4>
#include <v1model.p4>

const bit<9>  CPU_PORT       = 255;
const bit<32> PORT_COUNT     = 512;
const bit<16> ETHERTYPE_IPV4 = 0x0800;

@controller_header("packet_out")
header probe_t {
    bit<16> port;
}

@controller_header("packet_in")
header report_t {
    bit<16> port;
    bit<32> packets;
    bit<32> queue_depth;
    bit<32> queue_delay;
}

header ethernet_t {
    bit<48> destination;
    bit<48> source;
    bit<16> ether_type;
}

header ipv4_t {
    bit<4>  version;
    bit<4>  header_length;
    bit<8>  traffic_class;
    bit<16> total_length;
    bit<16> identification;
    bit<16> fragment;
    bit<8>  ttl;
    bit<8>  protocol;
    bit<16> checksum;
    bit<32> source;
    bit<32> destination;
}

struct headers_t {
    probe_t    probe;
    report_t   report;
    ethernet_t ethernet;
    ipv4_t     ipv4;
}

struct metadata_t {}

parser RouterParser(packet_in packet, out headers_t hdr, inout metadata_t meta,
                    inout standard_metadata_t standard_metadata) {
    state start {
        transition select(standard_metadata.ingress_port) {
            CPU_PORT: parse_probe;
            default:  parse_ethernet;
        }
    }

    state parse_probe {
        packet.extract(hdr.probe);
        transition accept;
    }

    state parse_ethernet {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) {
            ETHERTYPE_IPV4: parse_ipv4;
            default:        accept;
        }
    }

    state parse_ipv4 {
        packet.extract(hdr.ipv4);
        transition accept;
    }
}

control RouterVerify(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

control RouterIngress(inout headers_t hdr, inout metadata_t meta,
                      inout standard_metadata_t standard_metadata) {
    action drop() {
        mark_to_drop(standard_metadata);
    }

    action route(bit<9> port, bit<48> next_hop) {
        standard_metadata.egress_spec = port;
        hdr.ethernet.source = hdr.ethernet.destination;
        hdr.ethernet.destination = next_hop;
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
    }

    table routes {
        key = { hdr.ipv4.destination: lpm; }
        actions = { route; drop; }
        default_action = drop();
        size = 1024;
    }

    apply {
        if (hdr.probe.isValid()) {
            standard_metadata.egress_spec = CPU_PORT;
        } else if (hdr.ipv4.isValid() && hdr.ipv4.header_length == 5 && hdr.ipv4.ttl > 1) {
            routes.apply();
        } else {
            drop();
        }
    }
}

control RouterEgress(inout headers_t hdr, inout metadata_t meta,
                     inout standard_metadata_t standard_metadata) {
    // By port: how many packets left, and the queue that the last one met, in
    // packets and in microseconds.
    register<bit<32>>(PORT_COUNT) packets;
    register<bit<32>>(PORT_COUNT) queue_depth;
    register<bit<32>>(PORT_COUNT) queue_delay;

    action record(bit<32> port) {
        bit<32> count;
        packets.read(count, port);
        packets.write(port, count + 1);
        queue_depth.write(port, (bit<32>) standard_metadata.enq_qdepth);
        queue_delay.write(port, standard_metadata.deq_timedelta);
    }

    action answer(bit<32> port) {
        hdr.report.setValid();
        hdr.report.port = (bit<16>) port;
        packets.read(hdr.report.packets, port);
        queue_depth.read(hdr.report.queue_depth, port);
        queue_delay.read(hdr.report.queue_delay, port);
    }

    apply {
        if (!hdr.probe.isValid()) {
            record((bit<32>) standard_metadata.egress_port);
        } else if ((bit<32>) hdr.probe.port < PORT_COUNT) {
            answer((bit<32>) hdr.probe.port);
        } else {
            mark_to_drop(standard_metadata);
        }
    }
}

control RouterCompute(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(
            hdr.ipv4.isValid(),
            { hdr.ipv4.version, hdr.ipv4.header_length, hdr.ipv4.traffic_class,
              hdr.ipv4.total_length, hdr.ipv4.identification, hdr.ipv4.fragment,
              hdr.ipv4.ttl, hdr.ipv4.protocol, hdr.ipv4.source, hdr.ipv4.destination },
            hdr.ipv4.checksum,
            HashAlgorithm.csum16);
    }
}

control RouterDeparser(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.report);
        packet.emit(hdr.ethernet);
        packet.emit(hdr.ipv4);
    }
}

V1Switch(RouterParser(), RouterVerify(), RouterIngress(), RouterEgress(),
         RouterCompute(), RouterDeparser()) main;

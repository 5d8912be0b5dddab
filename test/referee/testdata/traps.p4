// A packet's first word chooses one of the ways in which a packet or a value can
// travel, its second is an argument, and the others take what the program saw.
#include <core.p4>
#include <v1model.p4>

header probe_t { bit<16> job; bit<16> argument; bit<16> a; bit<16> b; bit<16> c; bit<16> sum; }
header tag_t { bit<16> value; }
header padding_t { bit<1600> zeros; }
struct headers_t { probe_t probe; tag_t[2] tags; padding_t padding; }
struct meta_t {
    @field_list(7) bit<16> kept;
    bit<16> lost;
}
struct note_t { bit<9> port; bit<16> argument; }
error { Odd }

#define JOB hdr.probe.job
#define ARGUMENT hdr.probe.argument

parser P(packet_in packet, out headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.probe);
        hdr.probe.a = (bit<16>) std.ingress_port;
        transition select(JOB) { 8: tags; default: accept; }
    }
    state tags {
        verify(ARGUMENT != 9, error.Odd);
        packet.extract(hdr.tags.next);
        packet.extract(hdr.tags.next);
        transition accept;
    }
}

control V(inout headers_t hdr, inout meta_t meta) {
    apply { verify_checksum(JOB == 10, { ARGUMENT }, hdr.probe.sum, HashAlgorithm.csum16); }
}

control I(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    register<bit<16>>(2) cells;
    action send(bit<9> port) { std.egress_spec = port; }
    table routes { key = { ARGUMENT: exact @name("argument"); } actions = { send; } default_action = send(1); size = 16; }

    apply {
        // On BMv2, an invalid header holds what an earlier packet left.
        if (!hdr.probe.isValid()) {
            JOB = 0;
        }
        hdr.probe.b = meta.kept + meta.lost + (bit<16>) std.instance_type;
        meta.kept = meta.kept + 100;
        meta.lost = 5000;
        std.egress_spec = 1;
        if (JOB == 1) {
            std.egress_spec = (bit<9>) ARGUMENT;
        } else if (JOB == 2) {
            std.mcast_grp = ARGUMENT;
        } else if (JOB == 3) {
            clone_preserving_field_list(CloneType.I2E, (bit<32>) ARGUMENT, 7);
        } else if (JOB == 4) {
            std.egress_spec = (bit<9>) hdr.probe.sum;
        } else if (JOB == 5 && meta.kept < ARGUMENT) {
            resubmit_preserving_field_list(7);
        } else if (JOB == 7) {
            digest<note_t>(1, { std.ingress_port, ARGUMENT });
        } else if (std.parser_error != error.NoError) {
            std.egress_spec = std.parser_error == error.Odd ? 9w2 : 9w0;
        } else if (JOB == 8) {
            hdr.probe.b = hdr.tags[ARGUMENT].value;
        } else if (JOB == 9) {
            std.egress_spec = (bit<9>) ARGUMENT;
            exit;
        } else if (JOB == 10) {
            hdr.probe.b = (bit<16>) std.checksum_error;
        } else if (JOB == 11) {
            assert(ARGUMENT == 0);
#ifndef LINKED
        } else if (JOB == 12) {
            std.egress_spec = (bit<9>) hdr.probe.sum;
            truncate((bit<32>) ARGUMENT);
#endif
        } else if (JOB == 13) {
            std.priority = (bit<3>) ARGUMENT;
        } else if (JOB == 14) {
            cells.write((bit<32>) ARGUMENT, 7);
            cells.read(hdr.probe.b, (bit<32>) ARGUMENT);
        } else if (JOB == 15) {
            log_msg("{} {}", { ARGUMENT });
        } else if (JOB == 17) {
            routes.apply();
        } else if (JOB == 18) {
            std.mcast_grp = 7;
        } else if (JOB == 19) {
            JOB = 3;
            std.egress_spec = 5;
        }
        meta.kept = meta.kept + 1;
    }
}

control E(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    meter(1, MeterType.packets) pace;

    apply {
        hdr.probe.c = (bit<16>) std.packet_length + ((bit<16>) std.egress_port << 7);
        if (std.instance_type != 0) {
            hdr.probe.b = meta.kept + meta.lost + std.egress_rid + ((bit<16>) std.instance_type << 13);
        }
        if (JOB == 4 && std.instance_type == 0) {
            clone_preserving_field_list(CloneType.E2E, (bit<32>) ARGUMENT, 7);
        } else if ((JOB == 6 || JOB == 16 || JOB == 18) && meta.kept < ARGUMENT) {
            recirculate_preserving_field_list(7);
        }
        if (JOB == 16) {
            hdr.padding.setValid();
            hdr.padding.zeros = 0;
            pace.execute_meter(0, hdr.probe.b);
        }
    }
}

control C(inout headers_t hdr, inout meta_t meta) {
    apply { update_checksum(JOB == 10, { hdr.probe.a, hdr.probe.b }, hdr.probe.sum, HashAlgorithm.csum16); }
}

control D(packet_out packet, in headers_t hdr) {
    apply { packet.emit(hdr); }
}

V1Switch(P(), V(), I(), E(), C(), D()) main;

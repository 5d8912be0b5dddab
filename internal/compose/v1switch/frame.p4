// The frame of every composed v1model program: it finds a packet's switch, shows
// that switch a standard metadata of its own, and checks each way out.
//
// The composer defines the constants in capitals that are not defined here. It
// adds each switch's headers, metadata, states and tables, fills the port tables
// and the selects, and replaces each call of an empty action by the switches' code.

#define V1MODEL_VERSION 20200408
#include <core.p4>
#include <v1model.p4>

// How a packet that is no new arrival comes to the parser.
#define RESUMED 1  // its switch resubmitted or recirculated it
#define HANDED 2   // over a link or from the controller: new to its switch
#define REPLAYED 3 // an ingress clone that is yet to be parsed

// In place of a field list: there was no call. BARE_LIST keeps nothing of a
// switch's, and the composer widens each call with it to the lists in use.
#define NO_LIST 0

// Why a pass is given up. A switch's code can set only the first.
#define FAULT 1
#define OVER_RATE 2

// A packet makes another pass, if its line of copies and its switch's rate allow.
#define COUNT_PASS \
    meta.kept.passes = meta.kept.passes + 1; \
    if (meta.kept.passes > MAX_PASSES || meta.kept.breadth > MAX_BREADTH) { meta.pass.fault = FAULT; } \
    CHARGE

// The copies that can make further passes share their original's breadth.
#define SPLIT if (meta.pass.ways > 1) { meta.kept.breadth = meta.kept.breadth * (bit<48>) meta.pass.ways; } meta.pass.ways = 0;

#if RATED_SWITCHES > 0
#define CHARGE TAKE_TURN rates.execute_meter(meta.kept.switch_number, meta.pass.color); \
    if (meta.pass.color != 0) { meta.pass.fault = OVER_RATE; }
#define COUNT_FAULT \
    if (meta.pass.fault == OVER_RATE) { over_rate.count(meta.kept.switch_number); } else { faults.count(meta.kept.switch_number); }
#else
#define CHARGE
#define COUNT_FAULT faults.count(meta.kept.switch_number);
#endif

#if RATED_EGRESS_CLONES > 0
#define TAKE_TURN turn.write(0, 0);
#else
#define TAKE_TURN
#endif

@controller_header("packet_out")
header packet_out_t { bit<16> switch_number; }

@controller_header("packet_in")
header packet_in_t { bit<16> switch_number; }

// What a switch takes for standard_metadata_t. All numbers in it are the switch's.
struct virtual_metadata_t {
    bit<9> ingress_port;
    bit<9> egress_spec;
    bit<9> egress_port;
    bit<32> instance_type;
    bit<32> packet_length;
    bit<32> enq_timestamp;
    bit<19> enq_qdepth;
    bit<32> deq_timedelta;
    bit<19> deq_qdepth;
    bit<48> ingress_global_timestamp;
    bit<48> egress_global_timestamp;
    bit<16> mcast_grp;
    bit<16> egress_rid;
    bit<1> checksum_error;
    error parser_error;
    bit<3> priority;
}

#define BLANK { 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, error.NoError, 0 }

// What survives a clone, a resubmit and a recirculation.
struct kept_t {
    bit<16> switch_number;
    bit<9> arrival_port;
    // Set if the device's port of arrival does not tell the switch and its port.
    bit<1> indirect;
    bit<8> passes;
    // The product of the ways in which the packet's ancestors were split.
    bit<48> breadth;
#if GROWING_SWITCHES > 0
    // The length that the packet may reach, what it lacked of that before the
    // parser, and the bytes that the parser took.
    bit<32> capacity;
    bit<32> room;
    bit<32> parsed;
#endif
    bit<2> entry;
    // For HANDED. A clone of the same packet still needs switch_number.
    bit<16> next_switch;
    bit<9> next_port;
    bit<48> next_timestamp;
    // For a clone.
    bit<8> clone_list;
    bit<32> clone_length;
    // For REPLAYED: the replica on the device.
    bit<9> replica_port;
    bit<16> replica_instance;
}

// What lasts from the parser to the deparser.
struct pass_t {
    // The switch whose code runs, or 0 on a pass that only moves the packet.
    bit<16> running;
    bit<2> fault;
#if RATED_SWITCHES > 0
    bit<2> color;
#endif
#if GROWING_SWITCHES > 0
    // The bytes of the headers that the deparser would emit.
    bit<32> emitted;
#endif
    // How many of the packets that come of this stage can make a further pass.
    bit<16> ways;
    bit<9> port;
    // The last calls of clone, and of resubmit or recirculate.
    bit<8> clone_list;
    bit<15> clone_session;
    bit<8> again_list;
    // The least length given to truncate, if cut is set.
    bit<1> cut;
    bit<32> length;
}

struct headers_t {
    packet_out_t packet_out_envelope;
    packet_in_t packet_in_envelope;
}

struct metadata_t {
    @field_list(BARE_LIST) kept_t kept;
    pass_t pass;
    virtual_metadata_t standard;
}

@id(1) @name(".sublet.crossings") counter<bit<16>>(SWITCH_NUMBERS, CounterType.packets) crossings;
@id(2) @name(".sublet.faults") counter<bit<16>>(SWITCH_NUMBERS, CounterType.packets) faults;
#if RATED_SWITCHES > 0
@id(3) @name(".sublet.over_rate") counter<bit<16>>(SWITCH_NUMBERS, CounterType.packets) over_rate;
@id(1) @name(".sublet.rates") meter<bit<16>>(SWITCH_NUMBERS, MeterType.packets) rates;
#endif
#if RATED_EGRESS_CLONES + EGRESS_METERS > 0
// BMv2 reads the clock before it locks a meter, and aborts if another thread gets
// in between. It locks a register for the whole action that writes it.
@id(1) @name(".sublet.turn") register<bit<1>, bit<1>>(1) turn;
#endif

parser SubletParser(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t device) {
    // BMv2 parses an ingress clone with its first ingress port, and with whatever
    // metadata an earlier packet left. Both stages therefore end by clearing
    // packet_length, which tells that parse from all others.
    state start {
        transition select(device.packet_length, device.instance_type, device.ingress_port) {
            (0, _, _): reparse;
            (_, 0, _): arrive;
            (_, _, 0): come_back;
            default: reparse;
        }
    }

    // Gains a case for each physical port.
    state arrive {
        meta.kept.breadth = 1;
#if GROWING_SWITCHES > 0
        meta.kept.capacity = device.packet_length + MAX_GROWTH;
#endif
        meta.standard.packet_length = device.packet_length;
        meta.standard.ingress_global_timestamp = device.ingress_global_timestamp;
        transition select(device.ingress_port) {
            CPU_PORT: unwrap;
            default: accept;
        }
    }

    // Gains a case for each physical port of a switch that has no link. Any other
    // clone stays unparsed, and comes back as REPLAYED with its identity.
    state reparse {
        meta.standard = BLANK;
        transition accept;
    }

    state unwrap {
        packet.extract(hdr.packet_out_envelope);
        transition accept;
    }

    state come_back {
        transition select(meta.kept.entry) {
            RESUMED: resume;
            HANDED: take_over;
            REPLAYED: replay;
            default: accept;
        }
    }

    state resume {
        meta.standard.instance_type = device.instance_type;
        meta.standard.packet_length = device.packet_length;
        meta.standard.ingress_global_timestamp = device.ingress_global_timestamp;
        transition dispatch;
    }

    state take_over {
        meta.kept.switch_number = meta.kept.next_switch;
        meta.kept.arrival_port = meta.kept.next_port;
        meta.kept.indirect = 1;
        meta.standard.ingress_port = meta.kept.next_port;
        meta.standard.packet_length = device.packet_length;
        meta.standard.ingress_global_timestamp = meta.kept.next_timestamp;
        transition dispatch;
    }

    // Gains a case for each switch with metadata to put aside.
    state replay {
        meta.standard.ingress_port = meta.kept.arrival_port;
        transition dispatch;
    }

    // Gains a case for each switch.
    state dispatch {
#if GROWING_SWITCHES > 0
        meta.kept.room = meta.kept.capacity - device.packet_length;
        meta.kept.parsed = 0;
#endif
        meta.pass.running = meta.kept.switch_number;
        transition accept;
    }
}

control SubletVerifyChecksum(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

control SubletIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t device) {
    action run_switch() {}
    action restore_switch() {}

    @id(1) @name(".sublet.send")
    action send(bit<9> port) { device.egress_spec = port; }

    @id(1) @name(".sublet.device_ports")
    table device_ports {
        key = {
            meta.kept.switch_number: exact @name("switch");
            meta.pass.port: exact @name("port");
        }
        actions = { send; }
        const default_action = send(INTERNAL_PORT);
    }

#if GROUP_ROWS > 0
    @id(2) @name(".sublet.multicast")
    action multicast(bit<16> group, bit<11> ways) {
        device.mcast_grp = group;
        meta.pass.ways = meta.pass.ways + (bit<16>) ways;
    }

    @id(2) @name(".sublet.groups")
    table groups {
        key = {
            meta.kept.switch_number: exact @name("switch");
            meta.standard.mcast_grp: exact @name("group");
        }
        actions = { multicast; }
        const default_action = multicast(0, 0);
        size = GROUP_ROWS;
    }
#endif

#if INGRESS_SESSION_ROWS > 0
    @id(3) @name(".sublet.use_ingress_session")
    action use_session(bit<15> session, bit<32> length, bit<11> ways) {
        meta.pass.clone_session = session;
        meta.kept.clone_length = length;
        meta.pass.ways = (bit<16>) ways;
    }

    @id(3) @name(".sublet.ingress_sessions")
    table sessions {
        key = {
            meta.kept.switch_number: exact @name("switch");
            meta.pass.clone_session: exact @name("session");
        }
        actions = { use_session; }
        const default_action = use_session(0, 0, 0);
        size = INGRESS_SESSION_ROWS;
    }
#endif

    apply {
        if (hdr.packet_out_envelope.isValid()) {
            // A pass of its own takes the envelope off, so that no length counts it.
            meta.kept.switch_number = hdr.packet_out_envelope.switch_number;
            device.egress_spec = CPU_PORT;
        } else if (meta.pass.running == 0) {
            crossings.count(0);
            mark_to_drop(device);
#if INGRESS_SESSION_ROWS > 0
        } else if (meta.kept.entry == REPLAYED) {
            restore_switch();
            meta.standard = BLANK;
            device.egress_spec = meta.kept.replica_port;
#endif
        } else {
            meta.standard.parser_error = device.parser_error;
            meta.standard.checksum_error = device.checksum_error;
            COUNT_PASS
            if (meta.pass.fault == 0) {
                run_switch();
            }
            mark_to_drop(device);
            if (meta.pass.fault != 0) {
                COUNT_FAULT
            } else {
#if INGRESS_SESSION_ROWS > 0
                if (meta.pass.clone_list != NO_LIST) {
                    if (sessions.apply().hit) {
                        meta.kept.clone_list = meta.pass.clone_list;
                        clone_preserving_field_list(CloneType.I2E, (bit<32>) meta.pass.clone_session, BARE_LIST);
                    }
                    meta.pass.clone_list = NO_LIST;
                }
#endif
                if (meta.pass.again_list != NO_LIST) {
                    meta.kept.entry = RESUMED;
                    meta.pass.ways = meta.pass.ways + 1;
                    resubmit_preserving_field_list(BARE_LIST);
                } else if (meta.standard.priority != 0) {
                    // A switch has one queue a port, and BMv2 drops a packet for any other.
                    mark_to_drop(device);
                } else if (meta.standard.mcast_grp != 0) {
                    // A replica does not inherit a truncation.
                    meta.pass.cut = 0;
#if GROUP_ROWS > 0
                    groups.apply();
#endif
                } else if (meta.standard.egress_spec != DROP_PORT) {
                    meta.pass.port = meta.standard.egress_spec;
                    meta.pass.ways = meta.pass.ways + 1;
                    device_ports.apply();
                }
#if GROUP_ROWS + INGRESS_SESSION_ROWS > 0
                SPLIT
#endif
            }
        }
        device.packet_length = 0;
    }
}

control SubletEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t device) {
    // The device's instance_type and egress_rid, as they are for the switch.
    bit<32> instance_type;
    bit<16> instance;
    // Whether the packet is at a port of its own switch.
    bool at_home;

    action run_switch() {}

    @id(4) @name(".sublet.stray")
    action stray() { at_home = false; }

    @id(5) @name(".sublet.use_port")
    action use_port(bit<9> port) { meta.pass.port = port; }

    @id(4) @name(".sublet.virtual_ports")
    table virtual_ports {
        key = {
            meta.kept.switch_number: exact @name("switch");
            device.egress_port: exact @name("port");
        }
        actions = { use_port; @defaultonly stray; }
        const default_action = stray();
    }

#if REPLICA_ROWS > 0
    @id(6) @name(".sublet.use_replica")
    action use_replica(bit<9> port, bit<16> rid) {
        meta.pass.port = port;
        instance = rid;
    }

    @id(5) @name(".sublet.replicas")
    table replicas {
        key = {
            meta.kept.switch_number: exact @name("switch");
            instance: exact @name("instance");
        }
        actions = { use_replica; @defaultonly stray; }
        const default_action = stray();
        size = REPLICA_ROWS;
    }
#endif

#if EGRESS_SESSION_ROWS > 0
    @id(7) @name(".sublet.use_egress_session")
    action use_session(bit<15> session, bit<32> length, bit<11> ways) {
        meta.pass.clone_session = session;
        meta.kept.clone_length = length;
        meta.pass.ways = (bit<16>) ways;
    }

    @id(6) @name(".sublet.egress_sessions")
    table sessions {
        key = {
            meta.kept.switch_number: exact @name("switch");
            meta.pass.clone_session: exact @name("session");
        }
        actions = { use_session; }
        const default_action = use_session(0, 0, 0);
        size = EGRESS_SESSION_ROWS;
    }
#endif

    @id(8) @name(".sublet.hand_over")
    action hand_over(bit<16> switch_number, bit<9> port) {
        meta.kept.entry = HANDED;
        meta.kept.next_switch = switch_number;
        meta.kept.next_port = port;
        meta.kept.next_timestamp = device.egress_global_timestamp;
        meta.pass.again_list = BARE_LIST;
    }

    @id(11) @name(".sublet.hand_in")
    action hand_in() { hand_over(meta.kept.switch_number, meta.pass.port); }

    @id(9) @name(".sublet.refuse")
    action refuse() {
        crossings.count(meta.kept.switch_number);
        mark_to_drop(device);
    }

#if LINK_ENDS > 0
    @id(10) @name(".sublet.lose")
    action lose() { mark_to_drop(device); }

    @id(7) @name(".sublet.links")
    table links {
        key = {
            meta.kept.switch_number: exact @name("switch");
            meta.pass.port: exact @name("port");
        }
        actions = { hand_over; lose; refuse; }
        const default_action = refuse();
    }
#endif

    apply {
        instance_type = device.instance_type;
        instance = device.egress_rid;
#if INGRESS_SESSION_ROWS > 0
        if (instance_type == NORMAL && meta.kept.entry == REPLAYED) {
            instance_type = INGRESS_CLONE;
            instance = meta.kept.replica_instance;
        }
#endif
        at_home = true;
        if (device.egress_port != INTERNAL_PORT) {
            virtual_ports.apply();
        } else if (instance_type != NORMAL) {
#if REPLICA_ROWS > 0
            replicas.apply();
#else
            at_home = false;
#endif
        }

        if (hdr.packet_out_envelope.isValid()) {
            if (at_home) {
                hand_in();
            } else {
                crossings.count(0);
                mark_to_drop(device);
            }
        } else if (!at_home) {
            refuse();
#if INGRESS_SESSION_ROWS > 0
        } else if (device.instance_type == INGRESS_CLONE && meta.kept.indirect == 1) {
            meta.kept.entry = REPLAYED;
            meta.kept.replica_port = device.egress_port;
            meta.kept.replica_instance = device.egress_rid;
            meta.pass.again_list = meta.kept.clone_list;
#endif
        } else {
            meta.pass.running = meta.kept.switch_number;
            meta.standard.egress_port = meta.pass.port;
            meta.standard.egress_spec = 0;
            meta.standard.instance_type = instance_type;
            meta.standard.packet_length = device.packet_length;
            meta.standard.enq_timestamp = device.enq_timestamp;
            meta.standard.enq_qdepth = device.enq_qdepth;
            meta.standard.deq_timedelta = device.deq_timedelta;
            meta.standard.deq_qdepth = device.deq_qdepth;
            meta.standard.egress_global_timestamp = device.egress_global_timestamp;
            if (instance_type != NORMAL) {
                meta.standard.egress_rid = instance;
            }
#if INGRESS_SESSION_ROWS + EGRESS_SESSION_ROWS > 0
            if ((instance_type == INGRESS_CLONE || instance_type == EGRESS_CLONE) && meta.kept.clone_length != 0) {
                meta.pass.cut = 1;
                meta.pass.length = meta.kept.clone_length;
            }
#endif
#if EGRESS_SESSION_ROWS > 0
            if (instance_type == EGRESS_CLONE) {
                // The clone of a packet-in has its envelope.
                if (hdr.packet_in_envelope.isValid()) {
                    hdr.packet_in_envelope.setInvalid();
                    meta.standard.packet_length = meta.standard.packet_length - ENVELOPE_BYTES;
                }
                COUNT_PASS
            }
#endif
            if (meta.pass.fault == 0) {
                run_switch();
            }
#if GROWING_SWITCHES > 0
            // What the second parse of an ingress clone took is not known.
            if (device.instance_type == INGRESS_CLONE) {
                meta.kept.parsed = 0;
            }
            if (meta.standard.egress_spec != DROP_PORT && meta.pass.emitted > meta.kept.room + meta.kept.parsed) {
                meta.pass.fault = FAULT;
            }
#endif
            if (meta.pass.fault != 0) {
                COUNT_FAULT
                mark_to_drop(device);
            } else {
#if EGRESS_SESSION_ROWS > 0
                if (meta.pass.clone_list != NO_LIST) {
                    if (sessions.apply().hit) {
                        clone_preserving_field_list(CloneType.E2E, (bit<32>) meta.pass.clone_session, BARE_LIST);
                    }
                }
#endif
                if (meta.standard.egress_spec == DROP_PORT) {
                    mark_to_drop(device);
                } else if (meta.pass.again_list != NO_LIST) {
                    meta.kept.entry = RESUMED;
                } else if (device.egress_port == CPU_PORT) {
                    hdr.packet_in_envelope.setValid();
                    hdr.packet_in_envelope.switch_number = meta.kept.switch_number;
                    meta.pass.length = meta.pass.length |+| ENVELOPE_BYTES;
                } else if (device.egress_port == INTERNAL_PORT) {
#if LINK_ENDS > 0
                    links.apply();
#else
                    refuse();
#endif
                }
#if EGRESS_SESSION_ROWS > 0
                if (meta.pass.again_list != NO_LIST && meta.standard.egress_spec != DROP_PORT) {
                    meta.pass.ways = meta.pass.ways + 1;
                }
                SPLIT
#endif
                if (meta.pass.cut == 1) {
                    truncate(meta.pass.length);
                }
            }
        }
        // A packet that is marked to drop is not recirculated.
        if (meta.pass.again_list != NO_LIST) {
            recirculate_preserving_field_list(BARE_LIST);
        }
        device.packet_length = 0;
    }
}

control SubletComputeChecksum(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

// The headers of every switch but the running one are invalid.
control SubletDeparser(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.packet_in_envelope);
    }
}

V1Switch(SubletParser(), SubletVerifyChecksum(), SubletIngress(), SubletEgress(), SubletComputeChecksum(), SubletDeparser()) main;

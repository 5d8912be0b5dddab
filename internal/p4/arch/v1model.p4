// The v1model architecture. Names, parameters and the order of fields and of
// enum members are fixed by the programs that are written against it.

#ifndef _V1_MODEL_P4_
#define _V1_MODEL_P4_

#include <core.p4>

// From version 20200408, ports have a named type and the indexed externs take
// the type of their index as a parameter.
#ifndef V1MODEL_VERSION
#define V1MODEL_VERSION 20180101
#endif
const bit<32> __v1model_version = V1MODEL_VERSION;

// ---- The pipeline ----

#if V1MODEL_VERSION >= 20200408
typedef bit<9> PortId_t;
#endif

@metadata @name("standard_metadata")
struct standard_metadata_t {
#if V1MODEL_VERSION < 20200408
    bit<9>   ingress_port;
    bit<9>   egress_spec;
    bit<9>   egress_port;
#else
    PortId_t ingress_port;
    PortId_t egress_spec;
    PortId_t egress_port;
#endif
    bit<32>  instance_type;             // original, clone, replica, resubmitted or recirculated
    bit<32>  packet_length;             // bytes
    bit<32>  enq_timestamp;             // all times are in microseconds
    bit<19>  enq_qdepth;                // packets
    bit<32>  deq_timedelta;
    bit<19>  deq_qdepth;
    bit<48>  ingress_global_timestamp;
    bit<48>  egress_global_timestamp;
    bit<16>  mcast_grp;                 // 0 for unicast
    bit<16>  egress_rid;
    bit<1>   checksum_error;
    error    parser_error;
    bit<3>   priority;
}

parser Parser<H, M>(packet_in b, out H parsedHdr, inout M meta, inout standard_metadata_t standard_metadata);
control VerifyChecksum<H, M>(inout H hdr, inout M meta);
@pipeline control Ingress<H, M>(inout H hdr, inout M meta, inout standard_metadata_t standard_metadata);
@pipeline control Egress<H, M>(inout H hdr, inout M meta, inout standard_metadata_t standard_metadata);
control ComputeChecksum<H, M>(inout H hdr, inout M meta);
@deparser control Deparser<H>(packet_out b, in H hdr);

package V1Switch<H, M>(
    Parser<H, M> p, VerifyChecksum<H, M> vr, Ingress<H, M> ig,
    Egress<H, M> eg, ComputeChecksum<H, M> ck, Deparser<H> dep);

// ---- Where a packet goes ----

enum CloneType { I2E, E2E }

@pure extern void mark_to_drop(inout standard_metadata_t standard_metadata);
extern void truncate(in bit<32> length);
extern void digest<T>(in bit<32> receiver, in T data);
extern void clone(in CloneType type, in bit<32> session);

// These keep the metadata fields whose @field_list has the index.
extern void clone_preserving_field_list(in CloneType type, in bit<32> session, bit<8> index);
extern void resubmit_preserving_field_list(bit<8> index);
extern void recirculate_preserving_field_list(bit<8> index);

// ---- Hashes and checksums ----

enum HashAlgorithm { crc32, crc32_custom, crc16, crc16_custom, random, identity, csum16, xor16 }

// result = base + algo(data) % max, or base if max is 0.
@pure extern void hash<O, T, D, M>(out O result, in HashAlgorithm algo, in T base, in D data, in M max);

// Both bounds can be drawn.
extern void random<T>(out T result, in T lo, in T hi);

// A mismatch sets checksum_error and does not drop the packet.
extern void verify_checksum<T, O>(in bool condition, in T data, in O checksum, HashAlgorithm algo);
extern void verify_checksum_with_payload<T, O>(in bool condition, in T data, in O checksum, HashAlgorithm algo);

@pure
extern void update_checksum<T, O>(in bool condition, in T data, inout O checksum, HashAlgorithm algo);
@noSideEffects
extern void update_checksum_with_payload<T, O>(in bool condition, in T data, inout O checksum, HashAlgorithm algo);

// ---- Tables, and what attaches to them ----

match_kind { range, optional, selector }

enum CounterType { packets, bytes, packets_and_bytes }
enum MeterType { packets, bytes }

#define V1MODEL_METER_COLOR_GREEN 0
#define V1MODEL_METER_COLOR_YELLOW 1
#define V1MODEL_METER_COLOR_RED 2

extern action_profile {
    action_profile(bit<32> size);
}

extern action_selector {
    action_selector(HashAlgorithm algorithm, bit<32> size, bit<32> outputWidth);
}

// Counts every hit of its table, whether or not count is called.
extern direct_counter {
    direct_counter(CounterType type);
    void count();
}

extern direct_meter<T> {
    direct_meter(MeterType type);
    void read(out T result);
}

// ---- Indexed state ----

#if V1MODEL_VERSION < 20200408

extern counter {
    counter(bit<32> size, CounterType type);
    void count(in bit<32> index);
}

extern meter {
    meter(bit<32> size, MeterType type);
    void execute_meter<T>(in bit<32> index, out T result);
}

extern register<T> {
    register(bit<32> size);
    @noSideEffects void read(out T result, in bit<32> index);
    void write(in bit<32> index, in T value);
}

#else

extern counter<I> {
    counter(bit<32> size, CounterType type);
    void count(in I index);
}

extern meter<I> {
    meter(bit<32> size, MeterType type);
    void execute_meter<T>(in I index, out T result);
}

extern register<T, I> {
    register(bit<32> size);
    @noSideEffects void read(out T result, in I index);
    void write(in I index, in T value);
}

#endif

// ---- Debugging ----

extern void assert(in bool check);
extern void assume(in bool check);

// Each {} in msg stands for the next element of data.
extern void log_msg(string msg);
extern void log_msg<T>(string msg, in T data);

// ---- Forms that older programs use ----

@deprecated("pass the standard metadata to mark_to_drop")
extern void mark_to_drop();

@deprecated("call clone_preserving_field_list")
extern void clone3<T>(in CloneType type, in bit<32> session, in T data);

@deprecated("call resubmit_preserving_field_list")
extern void resubmit<T>(in T data);

@deprecated("call recirculate_preserving_field_list")
extern void recirculate<T>(in T data);

@deprecated("call verify_checksum or update_checksum")
extern Checksum16 {
    Checksum16();
    bit<16> get<D>(in D data);
}

#endif

typedef int<0> nothing;                       // error: a width must be from 1 to 65536, not 0
typedef bit<(true)> truth;                    // error: a width must be a number, not bool
typedef bit<0> empty;
type bit<9> port_t;
type port_t uplink_t;
type tuple<bit> wrapped;                      // error: use typedef

enum bit<2> small { three = 3, four = 4 }     // error: the value 4 does not fit in bit<2>
enum int<2> signed_t { least = -2 }
enum port_t ports { first = 1 }               // error: must be bit<W> or int<W>, not port_t
enum plain { only }

struct bits { bit<4> a; bool b; small c; }
header good { bits nested; port_t port; varbit<8> rest; }
header bad {
    plain p;                                  // error: field "p" of a header cannot have type plain
    good g;                                   // error: cannot have type good
    bit<8> fine;
    bit<8> fine;                              // error: "fine" is already declared
}
header_union mixed { good g; bits b; }        // error: field "b" of a header union cannot have type bits
struct loose { string text; }                 // error: cannot have type string

header carrier<T> { T load; }
typedef carrier<bits> fits;
typedef carrier<plain> unfit;                 // error: field "load" of header carrier<plain> cannot have type plain
typedef carrier bare;                         // error: takes 1 type argument, but has 0
typedef bits<bool> needless;                  // error: is not generic
struct cell<T> { T value; }
typedef cell<cell<bit>> nested;               // error: cannot be among its own type arguments
typedef tuple<void> hollow;                   // error: void cannot be a part of tuple<void>

extern meter {
    meter(in bit<8> size);                    // error: cannot have a direction
    void mark(bit<8> index);
    void mark(bit<16> index);                 // error: no call could tell the two apart
    int level();                              // error: a method cannot return int
}

void uses(in meter m) {}                      // error: has type meter, so it cannot be "in"

void locals(inout bad b) {
    int n = 1;                                // error: a variable cannot have type int
    meter m;                                  // error: instantiate it
    b.p = n;
    b.fine = true;                            // error: cannot use bool as bit<8>
}

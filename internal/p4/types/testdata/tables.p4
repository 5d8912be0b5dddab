#include <core.p4>

header tag { bit<8> kind; }

control filter(inout tag t, inout bit<8> other) {
    action allow() {}
    action mark(inout bit<8> target, bit<8> value) { target = value; }
    action unlisted() {}
    action backwards(bit<8> data, out bit<8> result) {} // error: must come before those that have none

    table acl {
        key = {
            t.kind & 15: ternary;
            t.isValid(): exact;
        }
        actions = { @defaultonly allow; mark(t.kind); }
        entries = {
            priority = 9: (1 &&& 3, true): mark(t.kind, 1);
            _: mark(other, 1);                // error: must be the same as in the table's actions
            (other, true): mark(t.kind, 1);   // error: must be known at compile time
            (1 .. 2, true): mark(t.kind, 1);  // error: the kind ternary cannot be matched with ..
            (3, false): allow;                // error: is marked @defaultonly
            (4, false): unlisted;             // error: add it to the table's actions
        }
        default_action = alow;                // error: table "acl" has no action "alow"; did you mean "allow"?
    }
    table keys {
        key = {
            t: exact;                         // error: a key cannot have type tag
            t.kind + 1: exact;                // error: add @name
            t.kind + 2: exakt @name("next");  // error: did you mean "exact"?
        }
        actions = {
            allow;
            allow;                            // error: is already listed
            mark(other, 1);                   // error: is set by the control plane
        }
        size = other;                         // error: known at compile time
    }
    table routes {
        key = { t.kind: lpm; }
        actions = { allow; }
        entries = {
            0x80 &&& 0xc0: allow;
            1 &&& 1: allow;                   // error: ones followed by zeros
            priority = 1: 2: allow;           // error: have no priority
        }
    }
    table idle { size = 1; }                  // error: needs the property "actions"
    action nested() { routes.apply(); }       // error: an action cannot apply

    apply {
        if (acl.apply().hits) {}              // error: did you mean "hit"?
        switch (routes.apply().action_run) {
            allow:
            NoAction: {}
            mark: {}                          // error: table "routes" has no action "mark"
        }
        keys();                               // error: write keys.apply()
    }
}

control stage(inout tag t, inout bit<8> other);
package top(stage s);
top(filter()) main;

#include <core.p4>

enum side { left, right }
header tag { bit<8> kind; }
action tally() {}

bit<8> partial(in bool flag) {                // error: does not return a value on every path
    if (flag) { return 1; }
}

bit<8> partial_but_unused() {}

bit<8> whole(in side s) {
    switch (s) {
        side.left: { return 1; }
        default: { if (s == side.right) return 2; else return 3; }
    }
}

bit<8> misbehaves() {
    tally();                                  // error: a function cannot call an action
    exit;                                     // error: only in a control or an action
    return;                                   // error: must return a value of type bit<8>
}

control statements(inout bit<8> x, inout tag[2] tags, in tag fixed) {
    apply {
        x = partial(true);
        switch (x) {
            1:
            0 + 1: {}                         // error: already has this label
            x: {}                             // error: must be known at compile time
            default: {}
            2: {}                             // error: must be the last label
        }
        switch (x == 1) { default: {} }       // error: cannot switch on bool
        for (bit<8> i = 0; i < 4; i += 1) { if (i == x) break; }
        for (bit<8> i in 0 .. 3) { continue; }
        for (bit<8> i in { 1, 2 }) { x = i; }
        for (tag t in tags) { x = t.kind; }
        for (bool b in tags) {}               // error: are not of type bool
        for (bit<8> i in x) {}                // error: cannot loop over bit<8>
        break;                                // error: only in a for loop
        tags[2].setValid();                   // error: index 2 is out of range for tag[2]
        if (tags.size > 2) { tags[2].setValid(); }
        tags.next.setValid();                 // error: only in a parser
        tags.pop_front(x);                    // error: must be a compile-time constant
        tags.size = 1;                        // error: "size" is read-only
        fixed.setInvalid();                   // error: parameter "fixed" is in
        if (fixed.isvalid()) {}               // error: did you mean "isValid"?
        verify(true, error.NoError);          // error: only in a parser
        static_assert(1 > 2, "order");        // error: static_assert failed: order
        return x;                             // error: only a function that has a result type
    }
}

control stage(inout bit<8> x, inout tag[2] tags, in tag fixed);
package top(stage s);
top(statements()) main;

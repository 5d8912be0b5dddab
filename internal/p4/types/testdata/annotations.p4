match_kind { exact }
match_kind { exact }                          // error: already declared

@name(7) const bit a = 0;                     // error: @name takes one string
@name(unknown) const bit b = 0;               // error: "unknown" is not declared
@hidden(1) const bit c = 0;                   // error: takes no arguments
@pkginfo(1) const bit d = 0;                  // error: key = value
@shape[8w1] const bit e = 0;                  // error: holds int, string and bool
@shape[n = 1, n = 2] const bit f = 0;         // error: has the key "n" twice
@shape[1] @shape(2) const bit g = 0;          // error: is given twice
@note(any + tokens / 0) @note(again) const bit h = 0;

struct fields {
    @match(exact) bit good;
    @match(1) bit bad;                        // error: takes one match kind
    @field_list(missing) bit lost;            // error: "missing" is not declared
}

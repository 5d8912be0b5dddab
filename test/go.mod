// The product module comes from go.work, with the versions that it requires.
module github.com/sublet-p4/sublet/test

go 1.26.0

// P4Runtime's module asks for a genproto from before that was split into several
// modules, which in a workspace makes their packages ambiguous.
require google.golang.org/genproto v0.0.0-20261110000943-09e21b237f2c

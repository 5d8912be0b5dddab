version: v2
plugins:
  - local: protoc-gen-go
    out: .
    opt: module=github.com/sublet-p4/sublet
  - local: protoc-gen-go-grpc
    out: .
    opt: module=github.com/sublet-p4/sublet

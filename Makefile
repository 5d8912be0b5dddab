# Tools are built into bin/, under names that hold their versions.
BUF           := bin/buf@v1.75.0/buf
GOLANGCI_LINT := bin/golangci-lint@v2.15.0/golangci-lint
PROTOC_GO     := bin/protoc-gen-go@v1.36.12/protoc-gen-go
PROTOC_GRPC   := bin/protoc-gen-go-grpc@v1.6.2/protoc-gen-go-grpc

$(BUF):           PACKAGE := github.com/bufbuild/buf/cmd/buf
$(GOLANGCI_LINT): PACKAGE := github.com/golangci/golangci-lint/v2/cmd/golangci-lint
$(PROTOC_GO):     PACKAGE := google.golang.org/protobuf/cmd/protoc-gen-go
$(PROTOC_GRPC):   PACKAGE := google.golang.org/grpc/cmd/protoc-gen-go-grpc

GENERATE := PATH="$(abspath $(dir $(PROTOC_GO))):$(abspath $(dir $(PROTOC_GRPC))):$$PATH" $(BUF) generate

.PHONY: build demo test race format check-format vet lint generate check-generated ci clean

build:
	go build -o bin/sublet ./cmd/sublet

demo:
	go run ./cmd/sublet demo

test:
	go test work

race:
	go test -race work

format: $(BUF)
	gofmt -w .
	$(BUF) format -w

check-format: $(BUF)
	@files=$$(gofmt -l .); [ -z "$$files" ] || { echo "run 'make format' for:"; echo "$$files"; exit 1; }
	$(BUF) format --diff --exit-code

vet:
	go vet work

lint: $(GOLANGCI_LINT) $(BUF)
	$(GOLANGCI_LINT) run ./... ./test/...
	$(BUF) lint

generate: $(BUF) $(PROTOC_GO) $(PROTOC_GRPC)
	$(GENERATE)
	go mod tidy

check-generated: $(BUF) $(PROTOC_GO) $(PROTOC_GRPC)
	rm -rf bin/generated
	$(GENERATE) -o bin/generated
	@for file in $$({ git ls-files '*.pb.go'; cd bin/generated && find . -type f; } | sed 's|^\./||' | sort -u); do \
		cmp $$file bin/generated/$$file || { echo "run 'make generate'"; exit 1; }; \
	done
	rm -rf bin/generated
	go mod tidy -diff

ci:
	CI=true bash .ci/run

clean:
	rm -rf bin

# Without optimisation a tool builds in less time than that would ever save.
$(BUF) $(GOLANGCI_LINT) $(PROTOC_GO) $(PROTOC_GRPC):
	GOBIN=$(abspath $(@D)) GOFLAGS= CGO_ENABLED=0 go install -gcflags='all=-N -l -dwarf=false' -ldflags='-s -w' \
		$(PACKAGE)@$(lastword $(subst @, ,$(@D)))

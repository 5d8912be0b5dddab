// Package referee runs the reference tools for a test: p4c's compiler for BMv2,
// and BMv2's simple_switch_grpc. A test that asks for one skips unless it is on PATH.
package referee

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/testenv"
)

// CPUPort is the port of a Switch that leads to its controller.
const CPUPort = 255

// patience ends the wait for BMv2 to start.
const patience = 30 * time.Second

// Compile returns what p4c-bm2-ss makes of a program of one file: its BMv2 JSON,
// and its P4Info without the fields that are newer than P4Runtime 1.4.1.
func Compile(t testing.TB, program []byte) *p4v1.ForwardingPipelineConfig {
	t.Helper()
	compiler := exec.CommandContext(t.Context(), testenv.Referee(t, "p4c-bm2-ss"),
		"--Wdisable", "-o", "program.json", "--p4runtime-files", "program.txtpb", "program.p4")
	compiler.Dir = t.TempDir()
	check(t, os.WriteFile(filepath.Join(compiler.Dir, "program.p4"), program, 0o600))
	if output, err := compiler.CombinedOutput(); err != nil {
		t.Fatalf("p4c-bm2-ss: %v\n%s", err, output)
	}
	device, err := os.ReadFile(filepath.Join(compiler.Dir, "program.json"))
	check(t, err)
	text, err := os.ReadFile(filepath.Join(compiler.Dir, "program.txtpb"))
	check(t, err)
	info := &p4configv1.P4Info{}
	check(t, prototext.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(text, info))
	return &p4v1.ForwardingPipelineConfig{P4Info: info, P4DeviceConfig: device}
}

// Switch is a running simple_switch_grpc, which stops when its test ends.
type Switch struct {
	// Address is where it serves P4Runtime, on loopback.
	Address string
	// Client is its primary controller, with the election ID 1.
	Client *client.Client

	ports *grpc.ClientConn
}

// Start starts a switch with the device ID 0, no program and no port but CPUPort.
// flags are further ones of BMv2, such as "-i", "1@veth0".
func Start(t testing.TB, flags ...string) *Switch {
	t.Helper()
	return start(t, flags)
}

func start(t testing.TB, flags []string, targetFlags ...string) *Switch {
	t.Helper()
	s := &Switch{Address: freeAddress(t)}
	// The test's context ends before its cleanups run, and that kills the process.
	process := exec.CommandContext(t.Context(), testenv.Referee(t, "simple_switch_grpc"), flags...)
	process.Args = append(process.Args, "--no-p4", "--device-id", "0", "--",
		"--grpc-server-addr", s.Address, "--cpu-port", fmt.Sprint(CPUPort))
	process.Args = append(process.Args, targetFlags...)
	var output bytes.Buffer
	process.Dir, process.Stdout, process.Stderr = t.TempDir(), &output, &output
	check(t, process.Start())
	t.Cleanup(func() {
		if err := process.Wait(); t.Failed() {
			t.Logf("simple_switch_grpc: %v\n%s", err, &output)
		}
	})

	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var err error
	s.Client, err = client.Connect(ctx, dial(t, s.Address), client.Config{ElectionID: p4rt.ElectionID{Low: 1}})
	check(t, err)
	t.Cleanup(s.Client.Close)
	return s
}

func dial(t testing.TB, address string) *grpc.ClientConn {
	t.Helper()
	retries := backoff.DefaultConfig
	retries.BaseDelay = 20 * time.Millisecond
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: retries, MinConnectTimeout: patience}),
		grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
	check(t, err)
	t.Cleanup(func() { check(t, conn.Close()) })
	return conn
}

// freeAddress finds a port beforehand, since BMv2 cannot be handed a listener.
func freeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	return listener.Addr().String()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

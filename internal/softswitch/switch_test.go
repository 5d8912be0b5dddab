package softswitch_test

import (
	"bytes"
	"context"
	"net"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

func TestTheEndOfRunEndsStreamsSoThatAServerCanStopGracefully(t *testing.T) {
	b, device, server := bench{t: t}, softswitch.New(softswitch.Config{}), grpc.NewServer()
	device.Register(server)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	b.ok(err)
	served := make(chan error)
	go func() { served <- server.Serve(listener) }()
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	b.ok(err)
	controller, err := client.Connect(switchtest.Context(t), conn, client.Config{})
	b.ok(err)
	b.ok(device.Attach(0, port.NewMemory()))

	ended, end := context.WithCancel(t.Context())
	end()
	b.ok(device.Run(ended))
	<-controller.Lost()
	b.wantCode(controller.Err(), codes.Unavailable)
	if device.Attach(0, port.NewMemory()) == nil {
		t.Error("a stopped switch took a port")
	}
	server.GracefulStop()
	b.ok(<-served)
	b.ok(conn.Close())
}

// BenchmarkWrite inserts and deletes entries over loopback gRPC, 256 to a batch.
func BenchmarkWrite(b *testing.B) {
	s := switchtest.Start(b, softswitch.Config{}, 0)
	s.Load(b, bytes.Replace(sample, []byte("size = 4;"), []byte("size = 256;"), 1))
	table, action := s.Schema.Tables.Named("In.route").GetPreamble().GetId(), s.Schema.Actions.Named("In.drop").GetPreamble().GetId()
	var inserts, deletes []*p4v1.Update
	for key := range uint64(256) {
		entity := &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{
			TableId: table,
			Match:   []*p4v1.FieldMatch{{FieldId: 1, FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: p4rt.Bytes(key)}}}},
			Action:  &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: &p4v1.Action{ActionId: action}}},
		}}}
		inserts, deletes = append(inserts, client.Insert(entity)), append(deletes, client.Delete(entity))
	}
	for b.Loop() {
		s.Write(b, inserts...)
		s.Write(b, deletes...)
	}
	b.ReportMetric(float64(2*len(inserts)*b.N)/b.Elapsed().Seconds(), "updates/s")
}

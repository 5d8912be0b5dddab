package e2e

import (
	"context"
	"net"
	"strings"
	"sync"
	"testing"

	"go.opentelemetry.io/otel/trace/noop"
	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"

	"github.com/sublet-p4/sublet/internal/demo"
	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	"github.com/sublet-p4/sublet/test/cluster"
)

func TestTheDemoRunsOnFiveProcessesAndEachIsTraced(t *testing.T) {
	t.Parallel()
	spans := startCollector(t)
	c := cluster.Start(t, "OTEL_EXPORTER_OTLP_ENDPOINT=http://"+spans.address, "OTEL_BSP_SCHEDULE_DELAY=50")
	device := c.StartDevice()
	var told strings.Builder
	err := demo.Run(cluster.Context(t), &told, demo.Fleet{
		Apply: func(ctx context.Context, m *manifest.Manifest) error {
			m.Resources.GetDevices()[0].Address = device.Address
			return c.Client.Rollout(ctx, m)
		},
		Security: c.Client.Security,
		Endpoint: c.Services[pki.RuntimeProxy].Address,
		Port:     func(number uint32) (*port.Memory, error) { return device.Ports[number], nil },
	})
	t.Log("\n" + told.String())
	cluster.Check(t, err)

	for _, span := range []string{
		"sublet-manager sublet.v1.ManagerService/Apply",
		"sublet-composer compose",
		"sublet-dpupdate sublet.v1.OwnerService/Install",
		"sublet-runtime-proxy sublet.v1.OwnerService/Install",
		"sublet-runtime-proxy p4.v1.P4Runtime/Write",
		"sublet-runtime-proxy p4.v1.P4Runtime/StreamChannel",
		"sublet-security sublet.v1.SecurityService/IssueCertificate",
	} {
		cluster.Eventually(t, "the span "+span, func() bool { return spans.traceOf(span) != "" })
	}
	equal(t, "the trace of the installation",
		spans.traceOf("sublet-runtime-proxy sublet.v1.OwnerService/Install"), spans.traceOf("sublet-dpupdate sublet.v1.OwnerService/Install"))
	for _, service := range c.Services {
		service.Stop()
	}
}

// spanCollector is an OTLP server that keeps the first trace ID of each "service span".
type spanCollector struct {
	collector.UnimplementedTraceServiceServer
	address string
	// mu covers traces.
	mu     sync.Mutex
	traces map[string]string
}

func startCollector(t *testing.T) *spanCollector {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	cluster.Check(t, err)
	c := &spanCollector{address: listener.Addr().String(), traces: map[string]string{}}
	server := rpc.NewServer(nil, noop.NewTracerProvider())
	collector.RegisterTraceServiceServer(server, c)
	served := make(chan error, 1)
	go func() { served <- rpc.Serve(t.Context(), server, listener) }()
	t.Cleanup(func() { cluster.Check(t, <-served) })
	return c
}

func (c *spanCollector) Export(_ context.Context, request *collector.ExportTraceServiceRequest) (*collector.ExportTraceServiceResponse, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, batch := range request.GetResourceSpans() {
		var service string
		for _, attribute := range batch.GetResource().GetAttributes() {
			if attribute.GetKey() == "service.name" {
				service = attribute.GetValue().GetStringValue()
			}
		}
		for _, scope := range batch.GetScopeSpans() {
			for _, span := range scope.GetSpans() {
				if name := service + " " + span.GetName(); c.traces[name] == "" {
					c.traces[name] = string(span.GetTraceId())
				}
			}
		}
	}
	return &collector.ExportTraceServiceResponse{}, nil
}

func (c *spanCollector) traceOf(span string) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.traces[span]
}

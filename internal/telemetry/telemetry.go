// Package telemetry sets up logs and traces.
package telemetry

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/hashicorp/go-hclog"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

// flushTime bounds the wait for a collector when a process ends.
const flushTime = 2 * time.Second

// NewLogger returns a logger that writes to out, as text or as JSON.
func NewLogger(out io.Writer, level string, json bool) (hclog.Logger, error) {
	parsed := hclog.LevelFromString(level)
	if parsed == hclog.NoLevel {
		return nil, fmt.Errorf("unknown log level %q; use trace, debug, info, warn, error or off", level)
	}
	return hclog.New(&hclog.LoggerOptions{Output: out, Level: parsed, JSONFormat: json}), nil
}

// Tracing makes the spans of one service.
type Tracing struct {
	trace.TracerProvider
	shutdown func(context.Context) error
}

// NewTracing returns the tracing of a service. Spans are exported by OTLP over
// gRPC if the standard OTEL_ variables name an endpoint.
func NewTracing(ctx context.Context, service string) (*Tracing, error) {
	described, err := resource.New(ctx,
		resource.WithAttributes(attribute.String("service.name", "sublet-"+service)), resource.WithFromEnv())
	if err != nil {
		return nil, err
	}
	options := []sdktrace.TracerProviderOption{sdktrace.WithResource(described)}
	if os.Getenv("OTEL_EXPORTER_OTLP_ENDPOINT") != "" || os.Getenv("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT") != "" {
		exporter, err := otlptracegrpc.New(ctx)
		if err != nil {
			return nil, err
		}
		options = append(options, sdktrace.WithBatcher(exporter))
	}
	provider := sdktrace.NewTracerProvider(options...)
	return &Tracing{TracerProvider: provider, shutdown: provider.Shutdown}, nil
}

// Close exports the spans that are left.
func (t *Tracing) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), flushTime)
	defer cancel()
	return t.shutdown(ctx)
}

package cluster

import (
	"crypto/tls"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"go.opentelemetry.io/otel/trace/noop"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/p4rt/runtimejson"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/rpc"
)

// Dial returns a connection that is closed when the test ends. With no TLS
// configuration it speaks plain text.
func Dial(t testing.TB, address string, security *tls.Config) *grpc.ClientConn {
	t.Helper()
	connection, err := rpc.Dial(address, security, noop.NewTracerProvider())
	Check(t, err)
	t.Cleanup(func() { Check(t, connection.Close()) })
	return connection
}

// Tenant returns a new certificate of a tenant's controller.
func (c *Cluster) Tenant(name string) *tls.Config {
	c.t.Helper()
	credentials, err := pki.Request(Context(c.t), c.Client.Security, name)
	Check(c.t, err)
	return credentials.ClientTLS()
}

// Controller is a tenant's controller, which knows only what P4Runtime tells it.
type Controller struct {
	*client.Client
	Schema *p4rt.Schema
	t      testing.TB
}

// Connect bids for a switch and reads its P4Info.
func Connect(t testing.TB, connection *grpc.ClientConn, deviceID, electionID uint64) *Controller {
	t.Helper()
	session, err := client.Connect(Context(t), connection, client.Config{DeviceID: deviceID, ElectionID: p4rt.ElectionID{Low: electionID}})
	Check(t, err)
	t.Cleanup(session.Close)
	var config *p4v1.ForwardingPipelineConfig
	Eventually(t, "the switch's P4Info", func() bool {
		config, err = session.Pipeline(Context(t), p4v1.GetForwardingPipelineConfigRequest_P4INFO_AND_COOKIE)
		return status.Code(err) != codes.Unavailable
	})
	Check(t, err)
	schema, err := p4rt.NewSchema(config.GetP4Info(), nil)
	Check(t, err)
	return &Controller{Client: session, Schema: schema, t: t}
}

// Controller connects a tenant's controller to the first proxy's shared endpoint.
func (c *Cluster) Controller(tenant string, deviceID uint64) *Controller {
	c.t.Helper()
	return Connect(c.t, Dial(c.t, c.Services[pki.RuntimeProxy].Address, c.Tenant(tenant)), deviceID, 1)
}

// Updates returns the updates for entries in the P4 tutorials' JSON.
func (c *Controller) Updates(text string) []*p4v1.Update {
	c.t.Helper()
	updates, err := runtimejson.Parse("entries.json", []byte(text), c.Schema)
	Check(c.t, err)
	return updates
}

// Configure writes entries in the P4 tutorials' JSON.
func (c *Controller) Configure(text string) {
	c.t.Helper()
	Check(c.t, c.Write(Context(c.t), c.Updates(text)...))
}

// Entries returns the entries of all tables.
func (c *Controller) Entries() []*p4v1.Entity {
	c.t.Helper()
	entries, err := c.Read(Context(c.t), &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{}}})
	Check(c.t, err)
	return entries
}

// Await returns the next message of the stream.
func (c *Controller) Await() *p4v1.StreamMessageResponse {
	c.t.Helper()
	message, err := c.Receive(Context(c.t))
	Check(c.t, err)
	return message
}

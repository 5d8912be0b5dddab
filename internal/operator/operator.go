// Package operator is the operator's side of the APIs: it finds a fleet, applies
// manifests, and waits for their rollout.
package operator

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"go.opentelemetry.io/otel/trace/noop"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/rpc"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Addresses say where a fleet serves.
type Addresses struct {
	Manager   string `json:"manager"`
	Security  string `json:"security"`
	P4Runtime string `json:"p4runtime"`
}

// Client calls the manager and the security service.
type Client struct {
	Manager     subletv1.ManagerServiceClient
	Security    subletv1.SecurityServiceClient
	connections []*grpc.ClientConn
}

// Connect returns a client that shows the certificate in a credentials folder.
func Connect(addresses Addresses, credentialsDir string) (*Client, error) {
	credentials, err := pki.Load(credentialsDir)
	if err != nil {
		return nil, err
	}
	c := &Client{}
	for _, address := range []string{addresses.Manager, addresses.Security} {
		connection, err := rpc.Dial(address, credentials.ClientTLS(), noop.NewTracerProvider())
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
		c.connections = append(c.connections, connection)
	}
	c.Manager, c.Security = subletv1.NewManagerServiceClient(c.connections[0]), subletv1.NewSecurityServiceClient(c.connections[1])
	return c, nil
}

// Close ends the connections.
func (c *Client) Close() error {
	var errs []error
	for _, connection := range c.connections {
		errs = append(errs, connection.Close())
	}
	return errors.Join(errs...)
}

// Apply has the manager admit a manifest. A refusal is worded with the manifest's lines.
func (c *Client) Apply(ctx context.Context, m *manifest.Manifest) ([]*subletv1.Change, error) {
	response, err := c.Manager.Apply(ctx, &subletv1.ApplyRequest{Resources: m.Resources})
	var problems []manifest.Problem
	for _, detail := range status.Convert(err).Details() {
		if refusal, ok := detail.(*errdetails.BadRequest); ok {
			for _, violation := range refusal.GetFieldViolations() {
				problems = append(problems, manifest.Problem{Field: violation.GetField(), Message: violation.GetDescription()})
			}
		}
	}
	if len(problems) > 0 {
		return nil, m.Explain(problems)
	}
	return response.GetChanges(), err
}

// Rollout applies a manifest and returns once all of it is ready.
func (c *Client) Rollout(ctx context.Context, m *manifest.Manifest) error {
	if _, err := c.Apply(ctx, m); err != nil {
		return err
	}
	_, err := c.Await(ctx, m.Resources)
	return err
}

// ErrFailed means that a change was admitted and could not take effect.
var ErrFailed = errors.New("the rollout failed")

// Await returns the devices and switches of resources once all are ready. It returns
// ErrFailed when nothing is pending and something has failed.
func (c *Client) Await(ctx context.Context, resources *subletv1.Resources) (*subletv1.FollowResponse, error) {
	request := &subletv1.FollowRequest{}
	for _, d := range resources.GetDevices() {
		request.Devices = append(request.Devices, d.GetName())
	}
	for _, s := range resources.GetSwitches() {
		request.Switches = append(request.Switches, resource.NameOf(s))
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := c.Manager.Follow(ctx, request)
	if err != nil {
		return nil, err
	}
	var last *subletv1.FollowResponse
	for {
		next, err := stream.Recv()
		// The server may see the deadline pass before ctx does.
		if err != nil && last != nil && (ctx.Err() != nil || status.Code(err) == codes.DeadlineExceeded) {
			return last, fmt.Errorf("stopped waiting; the rollout goes on\n%s", describe(last))
		} else if err != nil {
			return last, err
		}
		last = next
		switch phases := phasesOf(last); {
		case phases[subletv1.Phase_PHASE_PENDING]:
		case phases[subletv1.Phase_PHASE_FAILED]:
			return last, fmt.Errorf("%w\n%s", ErrFailed, describe(last))
		default:
			return last, nil
		}
	}
}

// state is the status of a device or of a switch.
type state interface {
	GetPhase() subletv1.Phase
	GetMessage() string
}

func eachState(response *subletv1.FollowResponse, visit func(title string, s state)) {
	for _, d := range response.GetDevices() {
		visit("device "+d.GetName(), d.GetStatus())
	}
	for _, s := range response.GetSwitches() {
		visit("switch "+resource.SwitchName(s), s.GetStatus())
	}
}

func phasesOf(response *subletv1.FollowResponse) map[subletv1.Phase]bool {
	phases := map[subletv1.Phase]bool{}
	eachState(response, func(_ string, s state) { phases[s.GetPhase()] = true })
	return phases
}

// describe has a line for each resource that is not ready.
func describe(response *subletv1.FollowResponse) string {
	var lines []string
	eachState(response, func(title string, s state) {
		if s.GetPhase() != subletv1.Phase_PHASE_READY {
			lines = append(lines, fmt.Sprintf("%s %s: %s", title, Word(s.GetPhase()), s.GetMessage()))
		}
	})
	return strings.Join(lines, "\n")
}

// Word returns an enum's member as people read it: "packet-out" for VERB_PACKET_OUT.
func Word(member fmt.Stringer) string {
	_, word, _ := strings.Cut(member.String(), "_")
	return strings.ReplaceAll(strings.ToLower(word), "_", "-")
}

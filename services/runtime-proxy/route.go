package runtimeproxy

import (
	"context"
	"errors"
	"io"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/bus"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
	"github.com/sublet-p4/sublet/services/runtime-proxy/internal/owner"
)

// switchHeader carries a switch's uid from one replica to another.
const switchHeader = "sublet-switch"

// backend does the requests of a switch, given by its uid, once they are allowed.
// It is the device's owner, in this replica or in a peer.
type backend interface {
	Write(ctx context.Context, uid string, request *p4v1.WriteRequest) error
	Read(ctx context.Context, uid string, request *p4v1.ReadRequest, send func(*p4v1.ReadResponse) error) error
	Pipeline(ctx context.Context, uid string, request *p4v1.GetForwardingPipelineConfigRequest) (*p4v1.GetForwardingPipelineConfigResponse, error)
	FromController(uid, controller string, message *p4v1.StreamMessageRequest)
}

// route returns the backend of a switch.
func (x *proxy) route(s *record.Switch) (backend, error) {
	r, err := x.replica()
	if err != nil {
		return nil, err
	}
	device := s.GetSpec().GetDevice()
	if holder := x.Fleet.Now().Owners[device]; holder.GetReplica() != r.session.Replica {
		if p := registered(r, r.peers, holder.GetAddress()); p != nil {
			return p, nil
		}
		return nil, owner.ErrAway
	}
	return x.ownerOf(device)
}

// ownerOf returns this replica's candidate for a device, which refuses requests
// unless it is elected.
func (x *proxy) ownerOf(device string) (*owner.Owner, error) {
	r, err := x.replica()
	if err != nil {
		return nil, err
	}
	if o := registered(r, r.owners, device); o != nil {
		return o, nil
	}
	return nil, owner.ErrAway
}

// peer is another replica, as the backend of the devices that it owns.
type peer struct {
	replica *replica
	client  p4v1.P4RuntimeClient
}

func (r *replica) peerAddresses(fleet *store.Fleet) []string {
	var addresses []string
	for _, holder := range fleet.Owners {
		if holder.GetReplica() != r.session.Replica {
			addresses = append(addresses, holder.GetAddress())
		}
	}
	return addresses
}

func (r *replica) runPeer(ctx context.Context, address string) {
	connection, err := rpc.Dial(address, r.Certificate.ClientTLS(), r.Tracing)
	if err != nil {
		r.Log.Error("cannot use a replica's address", "address", address, "error", err)
		return
	}
	defer func() { _ = connection.Close() }()
	defer register(r, r.peers, address, &peer{replica: r, client: p4v1.NewP4RuntimeClient(connection)})()
	<-ctx.Done()
}

func forSwitch(ctx context.Context, uid string) context.Context {
	return metadata.AppendToOutgoingContext(ctx, switchHeader, uid)
}

// relayed keeps a peer's address, which gRPC puts into its own errors, from the tenant.
func relayed(err error) error {
	if status.Code(err) == codes.Unavailable {
		return owner.ErrAway
	}
	return err
}

func (p *peer) Write(ctx context.Context, uid string, request *p4v1.WriteRequest) error {
	_, err := p.client.Write(forSwitch(ctx, uid), request)
	return relayed(err)
}

func (p *peer) Read(ctx context.Context, uid string, request *p4v1.ReadRequest, send func(*p4v1.ReadResponse) error) error {
	stream, err := p.client.Read(forSwitch(ctx, uid), request)
	for err == nil {
		var response *p4v1.ReadResponse
		if response, err = stream.Recv(); err == nil {
			err = send(response)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return relayed(err)
}

func (p *peer) Pipeline(ctx context.Context, uid string, request *p4v1.GetForwardingPipelineConfigRequest) (*p4v1.GetForwardingPipelineConfigResponse, error) {
	response, err := p.client.GetForwardingPipelineConfig(forSwitch(ctx, uid), request)
	return response, relayed(err)
}

func (p *peer) FromController(uid, controller string, message *p4v1.StreamMessageRequest) {
	if err := bus.ToSwitch(uid).Publish(p.replica.Bus, controller, message); err != nil {
		p.replica.ToController(controller, p4rt.StreamError(message, owner.ErrAway))
	}
}

// forwarded serves what other replicas have allowed and hand to this one as owner.
type forwarded struct {
	p4v1.UnimplementedP4RuntimeServer
	*proxy
}

func (f *forwarded) owner(ctx context.Context) (o *owner.Owner, uid string, err error) {
	if values := metadata.ValueFromIncomingContext(ctx, switchHeader); len(values) == 1 {
		uid = values[0]
	}
	o, err = f.ownerOf(f.Fleet.Now().SwitchByUID(uid).GetSpec().GetDevice())
	return o, uid, err
}

func (f *forwarded) Write(ctx context.Context, request *p4v1.WriteRequest) (*p4v1.WriteResponse, error) {
	o, uid, err := f.owner(ctx)
	if err != nil {
		return nil, err
	}
	return &p4v1.WriteResponse{}, o.Write(ctx, uid, request)
}

func (f *forwarded) Read(request *p4v1.ReadRequest, stream p4v1.P4Runtime_ReadServer) error {
	o, uid, err := f.owner(stream.Context())
	if err != nil {
		return err
	}
	return o.Read(stream.Context(), uid, request, stream.Send)
}

func (f *forwarded) GetForwardingPipelineConfig(ctx context.Context, request *p4v1.GetForwardingPipelineConfigRequest) (*p4v1.GetForwardingPipelineConfigResponse, error) {
	o, uid, err := f.owner(ctx)
	if err != nil {
		return nil, err
	}
	return o.Pipeline(ctx, uid, request)
}

// installer serves dpupdate.
type installer struct {
	subletv1.UnimplementedOwnerServiceServer
	*proxy
}

func (i *installer) Install(ctx context.Context, request *subletv1.InstallRequest) (*subletv1.InstallResponse, error) {
	o, err := i.ownerOf(request.GetDevice())
	if err != nil {
		return nil, err
	}
	return &subletv1.InstallResponse{}, o.Install(ctx, request.GetBuild())
}

// counter serves the manager.
type counter struct {
	subletv1.UnimplementedCountServiceServer
	*proxy
}

func (c *counter) ReadDrops(ctx context.Context, request *subletv1.ReadDropsRequest) (*subletv1.ReadDropsResponse, error) {
	o, err := c.ownerOf(request.GetDevice())
	if err != nil {
		return nil, err
	}
	drops, err := o.Drops(ctx)
	return &subletv1.ReadDropsResponse{Drops: drops}, err
}

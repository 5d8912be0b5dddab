package client

import (
	"cmp"
	"context"
	"errors"
	"io"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// Insert returns the update that inserts an entity.
func Insert(entity *p4v1.Entity) *p4v1.Update {
	return &p4v1.Update{Type: p4v1.Update_INSERT, Entity: entity}
}

// Modify returns the update that modifies an entity.
func Modify(entity *p4v1.Entity) *p4v1.Update {
	return &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: entity}
}

// Delete returns the update that deletes an entity.
func Delete(entity *p4v1.Entity) *p4v1.Update {
	return &p4v1.Update{Type: p4v1.Update_DELETE, Entity: entity}
}

// SetPipeline pushes a config, which is nil for COMMIT.
func (c *Client) SetPipeline(ctx context.Context, action p4v1.SetForwardingPipelineConfigRequest_Action, config *p4v1.ForwardingPipelineConfig) error {
	_, err := c.service.SetForwardingPipelineConfig(ctx, &p4v1.SetForwardingPipelineConfigRequest{
		DeviceId: c.config.DeviceID, Role: c.config.Role, ElectionId: c.config.ElectionID.Proto(), Action: action, Config: config,
	})
	return err
}

// Pipeline returns parts of the device's config, or nil if it has none.
func (c *Client) Pipeline(ctx context.Context, parts p4v1.GetForwardingPipelineConfigRequest_ResponseType) (*p4v1.ForwardingPipelineConfig, error) {
	response, err := c.service.GetForwardingPipelineConfig(ctx,
		&p4v1.GetForwardingPipelineConfigRequest{DeviceId: c.config.DeviceID, ResponseType: parts}, largeMessages)
	return response.GetConfig(), err
}

// WriteBatch sends updates in one request. It returns the outcome of each, or
// else the error of the request as a whole.
func (c *Client) WriteBatch(ctx context.Context, updates []*p4v1.Update) ([]error, error) {
	_, err := c.service.Write(ctx, &p4v1.WriteRequest{
		DeviceId: c.config.DeviceID, Role: c.config.Role, ElectionId: c.config.ElectionID.Proto(), Updates: updates,
	})
	return p4rt.SplitBatchError(err, len(updates))
}

// Write is WriteBatch for a caller that needs only the first failure.
func (c *Client) Write(ctx context.Context, updates ...*p4v1.Update) error {
	outcomes, err := c.WriteBatch(ctx, updates)
	return cmp.Or(err, cmp.Or(outcomes...))
}

// Read returns the entities that the filters select, or the first failure.
func (c *Client) Read(ctx context.Context, filters ...*p4v1.Entity) ([]*p4v1.Entity, error) {
	stream, err := c.service.Read(ctx, &p4v1.ReadRequest{DeviceId: c.config.DeviceID, Role: c.config.Role, Entities: filters}, largeMessages)
	if err != nil {
		return nil, err
	}
	var entities []*p4v1.Entity
	for {
		response, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return entities, nil
		}
		if err != nil {
			outcomes, _ := p4rt.SplitBatchError(err, len(filters))
			return nil, cmp.Or(cmp.Or(outcomes...), err)
		}
		entities = append(entities, response.GetEntities()...)
	}
}

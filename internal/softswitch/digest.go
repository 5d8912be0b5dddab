package softswitch

import (
	"cmp"
	"container/list"
	"sync"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

const (
	// maxDigestList bounds a list whatever its config says, to keep messages small.
	maxDigestList = 4096
	// maxDigestCache bounds the messages that are buffered or unacknowledged.
	maxDigestCache = 1 << 16
)

// digester gathers the messages of one digest into lists, and holds back
// duplicates until a list is acknowledged (P4Runtime, section 9.8).
type digester struct {
	device *Switch
	id     uint32
	codec  p4rt.Codec

	// mu covers all below.
	mu sync.Mutex
	// entry is nil while the digest is off.
	entry *p4v1.DigestEntry
	// known holds the messages of open and of all in sent.
	known map[string]bool
	// open is the list that is being filled, or nil.
	open *digestList
	// sent holds the *digestList that await an ack, oldest first, and byID finds them.
	sent   list.List
	byID   map[uint64]*list.Element
	lastID uint64
}

type digestList struct {
	message *p4v1.DigestList
	keys    []string
	timer   *time.Timer
	sentAt  time.Time
}

// configure turns the digest on or changes it. With nil it turns it off.
func (d *digester) configure(entry *p4v1.DigestEntry) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.flush()
	if d.entry == nil || entry == nil {
		d.known, d.byID = map[string]bool{}, map[uint64]*list.Element{}
		d.sent.Init()
	}
	d.entry = entry
}

func (d *digester) add(data *p4v1.P4Data) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.entry == nil {
		return
	}
	config := d.entry.GetConfig()
	for e := d.sent.Front(); e != nil && time.Since(e.Value.(*digestList).sentAt) >= time.Duration(config.GetAckTimeoutNs()); e = d.sent.Front() {
		d.release(e)
	}
	encoded, _ := proto.MarshalOptions{Deterministic: true}.Marshal(data) // Its only strings are P4 names.
	key := string(encoded)
	if d.known[key] {
		return
	}
	if len(d.known) >= maxDigestCache {
		d.device.counts.drop(dropDigestCacheFull)
		return
	}
	if d.open == nil {
		d.begin(time.Duration(config.GetMaxTimeoutNs()))
	}
	d.known[key] = true
	d.open.keys = append(d.open.keys, key)
	d.open.message.Data = append(d.open.message.Data, data)
	if config.GetMaxTimeoutNs() == 0 || len(d.open.keys) >= min(maxDigestList, cmp.Or(int(config.GetMaxListSize()), maxDigestList)) {
		d.flush()
	}
}

// begin opens a list, which is sent after the delay at the latest.
func (d *digester) begin(delay time.Duration) {
	d.lastID++
	l := &digestList{message: &p4v1.DigestList{DigestId: d.id, ListId: d.lastID}}
	d.open = l
	if delay > 0 {
		l.timer = time.AfterFunc(delay, func() {
			d.mu.Lock()
			defer d.mu.Unlock()
			if d.open == l {
				d.flush()
			}
		})
	}
}

// flush sends the open list. If nobody takes it, its messages may come again.
func (d *digester) flush() {
	l := d.open
	if l == nil {
		return
	}
	if l.timer != nil {
		l.timer.Stop()
	}
	d.open, l.sentAt = nil, time.Now()
	l.message.Timestamp = l.sentAt.UnixNano()
	e := d.sent.PushBack(l)
	d.byID[l.message.GetListId()] = e
	if !d.device.notify(&p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Digest{Digest: l.message}}) {
		d.release(e)
	}
}

// release forgets a list that was sent.
func (d *digester) release(e *list.Element) {
	l := d.sent.Remove(e).(*digestList)
	delete(d.byID, l.message.GetListId())
	for _, key := range l.keys {
		delete(d.known, key)
	}
}

// acknowledge ignores a list that it does not know, which may have timed out.
func (s *Switch) acknowledge(ack *p4v1.DigestListAck) error {
	p := s.current()
	if p == nil {
		return p4rt.ErrNoPipeline
	}
	if err := p.schema.CheckAck(ack); err != nil {
		return err
	}
	if d := p.digesters[nameOf(p.schema.Digests.ByID(ack.GetDigestId()))]; d != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		if e := d.byID[ack.GetListId()]; e != nil {
			d.release(e)
		}
	}
	return nil
}

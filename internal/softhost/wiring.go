package softhost

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
)

// wiring is what is attached to one switch's ports.
type wiring struct {
	device *softswitch.Switch
	// mu covers plugs.
	mu    sync.Mutex
	plugs map[uint32]plug
}

type plug struct {
	port.Port
	// name is the interface's, or empty for an in-memory port.
	name string
}

func newWiring(device *softswitch.Switch) *wiring {
	return &wiring{device: device, plugs: map[uint32]plug{}}
}

// wire attaches exactly these interfaces, and leaves alone those that are attached already.
func (w *wiring) wire(interfaces map[uint32]string) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	var errs []error
	for number, p := range w.plugs {
		if p.name != interfaces[number] {
			errs = append(errs, w.unplug(number))
		}
	}
	for _, number := range slices.Sorted(maps.Keys(interfaces)) {
		if _, ok := w.plugs[number]; ok {
			continue
		}
		opened, err := port.OpenInterface(interfaces[number])
		if err == nil {
			err = w.plug(number, plug{opened, interfaces[number]})
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("port %d: %w", number, err))
		}
	}
	return errors.Join(errs...)
}

func (w *wiring) memoryPort(number uint32) (*port.Memory, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	p, ok := w.plugs[number]
	if !ok {
		memory := port.NewMemory()
		return memory, w.plug(number, plug{Port: memory})
	}
	if p.name != "" {
		return nil, fmt.Errorf("port %d is wired to interface %s", number, p.name)
	}
	return p.Port.(*port.Memory), nil
}

func (w *wiring) plug(number uint32, p plug) error {
	if err := w.device.Attach(number, p.Port); err != nil {
		return errors.Join(err, p.Close())
	}
	w.plugs[number] = p
	return nil
}

func (w *wiring) unplug(number uint32) error {
	p := w.plugs[number]
	delete(w.plugs, number)
	return errors.Join(w.device.Detach(number), p.Close())
}

// close frees the ports of a switch that has stopped.
func (w *wiring) close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	var errs []error
	for _, p := range w.plugs {
		errs = append(errs, p.Close())
	}
	clear(w.plugs)
	return errors.Join(errs...)
}

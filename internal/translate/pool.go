package translate

// pool hands out the numbers from 1 to a maximum. It goes round them all before
// it reuses one, so that packets in flight do not meet a number's next use.
type pool struct {
	max, last uint32
	used      map[uint32]bool
}

func newPool(highest uint32) pool { return pool{max: highest, used: map[uint32]bool{}} }

// free returns how many numbers are left.
func (p *pool) free() int { return int(p.max) - len(p.used) }

// take returns a number. One must be free.
func (p *pool) take() uint32 {
	for {
		p.last = p.last%p.max + 1
		if !p.used[p.last] {
			p.used[p.last] = true
			return p.last
		}
	}
}

func (p *pool) give(n uint32) { delete(p.used, n) }

package server

import (
	"fmt"
	"net/netip"
	"sync"

	"zklab/cluster/internal/zoocfg"
)

// admission counts the sockets on the client ports, against their limits.
type admission struct {
	mu       sync.Mutex
	total    int
	bySource map[netip.Addr]int
}

func (a *admission) enter(source netip.Addr, config zoocfg.Config) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if limit := config.MaxClientCnxns; limit > 0 && a.bySource[source] >= limit {
		return fmt.Errorf("its address has maxClientCnxns=%d connections already", limit)
	}
	if limit := config.MaxCnxns; limit > 0 && a.total >= limit {
		return fmt.Errorf("the server has maxCnxns=%d connections already", limit)
	}
	if a.bySource == nil {
		a.bySource = map[netip.Addr]int{}
	}
	a.total++
	a.bySource[source]++
	return nil
}

func (a *admission) leave(source netip.Addr) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.total--
	if a.bySource[source]--; a.bySource[source] == 0 {
		delete(a.bySource, source)
	}
}

func (a *admission) count() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.total
}

package clientport

import (
	"fmt"
	"net/netip"
	"sync"
)

// admission counts the sockets on the client ports, against their limits.
type admission struct {
	// 0 is no limit.
	maxClientCnxns, maxCnxns int

	mu       sync.Mutex
	total    int
	bySource map[netip.Addr]int
}

func newAdmission(maxClientCnxns, maxCnxns int) *admission {
	return &admission{
		maxClientCnxns: maxClientCnxns, maxCnxns: maxCnxns, bySource: map[netip.Addr]int{},
	}
}

func (a *admission) enter(source netip.Addr) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if limit := a.maxClientCnxns; limit > 0 && a.bySource[source] >= limit {
		return fmt.Errorf("its address has maxClientCnxns=%d connections already", limit)
	}
	if limit := a.maxCnxns; limit > 0 && a.total >= limit {
		return fmt.Errorf("the server has maxCnxns=%d connections already", limit)
	}
	a.total++
	a.bySource[source]++
	return nil
}

func (a *admission) leave(source netip.Addr) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.total--
	a.bySource[source]--
	if a.bySource[source] == 0 {
		delete(a.bySource, source)
	}
}

func (a *admission) count() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.total
}

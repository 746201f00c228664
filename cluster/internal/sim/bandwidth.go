package sim

import "time"

const packetBytes = 1500

// share is how much of its sender's bandwidth a link gets, beside one that has the usual 1.
func (n *network) share(r route) float64 {
	if share, ok := n.shares[r]; ok {
		return share
	}
	return 1
}

// nextPacket returns how much of a link's next message leaves its sender in one go, and how long
// that takes. The sender's busy links share its bandwidth.
func (e *linkEnd) nextPacket() (bytes int, takes time.Duration) {
	bytes = len(e.inbound[0].message) - e.inbound[0].sent
	n := e.network
	bytesPerSecond := n.routeRates[e.route]
	if bytesPerSecond == 0 && n.bandwidth > 0 {
		busy := 0.0
		for _, other := range n.ends {
			if other.pumping && other.route.from == e.route.from {
				busy += n.share(other.route)
			}
		}
		bytesPerSecond = n.bandwidth * n.share(e.route) / max(busy, n.share(e.route))
	}
	if bytesPerSecond == 0 {
		return bytes, 0
	}
	bytes = min(bytes, packetBytes)
	return bytes, time.Duration(float64(bytes) / bytesPerSecond * float64(time.Second))
}

package routing

import (
	"cmp"
	"crypto/md5"
	"encoding/binary"
	"math"
	"slices"
)

// ringOrder sorts servers by how soon after the client's point one of theirs comes.
func ringOrder(servers []string, points int, seed Seed) {
	client := point("", seed.Ring, seed.Client)
	distance := make(map[string]uint64, len(servers))
	for _, server := range servers {
		distance[server] = math.MaxUint64
		for i := range points {
			// The difference wraps around, as the ring does.
			distance[server] = min(distance[server], point(server, seed.Ring, uint64(i))-client)
		}
	}
	slices.SortFunc(servers, func(a, b string) int { return cmp.Compare(distance[a], distance[b]) })
}

// point keeps the first half of the hash, since the second could only break ties.
func point(name string, ring, number uint64) uint64 {
	sum := md5.Sum(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte(name), ring), number))
	return binary.BigEndian.Uint64(sum[:])
}

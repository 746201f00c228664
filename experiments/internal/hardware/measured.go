package hardware

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/syntax"
)

// apart is how many times the shortest round trip, and apartLeast how much more than it, puts two hosts in
// different sites.
const apart, apartLeast = 2, 500 * time.Microsecond

// Measured is what was found on real hosts, which it knows by their names.
type Measured struct {
	// Servers are in the order of their ids.
	Servers, Clients []string
	// RoundTrips has those from each host to each server but itself.
	RoundTrips map[[2]string]time.Duration
	// Syncs, DiskBytesPerSecond and LinkMbit have a value for each server that gave one.
	Syncs                        []time.Duration
	DiskBytesPerSecond, LinkMbit []float64
	DedicatedLog                 bool
}

func median[T ~int64 | ~float64](values []T) T {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// File returns hardware like the hosts, as the text of a file. Hosts that are near each other make a site.
func (m Measured) File() string {
	var text strings.Builder
	text.WriteString("# Medians of what a run measured on its hosts. " +
		"Rehearse them on one machine with --hardware and this file.\n")
	if len(m.LinkMbit) > 0 {
		fmt.Fprintf(&text, "link: %sMbit\n", syntax.Decimal(median(m.LinkMbit)))
	} else {
		text.WriteString("# The hosts did not tell the rate of their links. Add it, as in link: 10Gbit.\n")
	}
	fmt.Fprintf(&text, "sync: %s\n", median(m.Syncs).Round(time.Microsecond))
	if bandwidth := median(m.DiskBytesPerSecond); bandwidth > 0 {
		fmt.Fprintf(&text, "disk: %.1fMB/s\n", max(bandwidth/megabyte, 0.1))
	}
	if m.DedicatedLog {
		text.WriteString("logDisk: dedicated\n")
	}
	siteOf := m.sites()
	fmt.Fprintf(&text, "rtt: %s\n", m.between(func(a, b string) bool { return siteOf[a] == siteOf[b] }))
	if sites := slices.Compact(slices.Sorted(maps.Values(siteOf))); len(sites) > 1 {
		m.writeSites(&text, sites, siteOf)
	}
	return text.String()
}

// sites puts each host in the site of the first that is near it, or else in a new one.
func (m Measured) sites() map[string]string {
	var shortest time.Duration
	if len(m.RoundTrips) > 0 {
		shortest = slices.Min(slices.Collect(maps.Values(m.RoundTrips)))
	}
	siteOf := map[string]string{}
	for _, host := range slices.Concat(m.Servers, m.Clients) {
		if siteOf[host] != "" {
			continue
		}
		siteOf[host] = fmt.Sprint("site", len(slices.Compact(slices.Sorted(maps.Values(siteOf))))+1)
		for _, other := range slices.Concat(m.Servers, m.Clients) {
			if other != host && siteOf[other] != "" && m.areNear(host, other, shortest) {
				siteOf[host] = siteOf[other]
				break
			}
		}
	}
	return siteOf
}

// areNear compares two client hosts, between which nothing was measured, by their round trips to the servers.
func (m Measured) areNear(a, b string, shortest time.Duration) bool {
	isNear := func(d, least time.Duration) bool { return d <= max(apart*least, least+apartLeast) }
	if d, measured := m.RoundTrips[[2]string{a, b}]; measured {
		return isNear(d, shortest)
	}
	return !slices.ContainsFunc(m.Servers, func(server string) bool {
		ours, theirs := m.RoundTrips[[2]string{a, server}], m.RoundTrips[[2]string{b, server}]
		return !isNear(max(ours, theirs), min(ours, theirs))
	})
}

// between returns the median round trip of some pairs of hosts, or 0 if none was measured.
func (m Measured) between(chosen func(a, b string) bool) time.Duration {
	var trips []time.Duration
	for pair, d := range m.RoundTrips {
		if chosen(pair[0], pair[1]) || chosen(pair[1], pair[0]) {
			trips = append(trips, d)
		}
	}
	return median(trips).Round(time.Microsecond)
}

func (m Measured) writeSites(text *strings.Builder, sites []string, siteOf map[string]string) {
	text.WriteString("sites:\n")
	for i, from := range sites[:len(sites)-1] {
		var cells []string
		for _, to := range sites[i+1:] {
			// Two sites with only clients have none measured, and send each other nothing.
			d := m.between(func(a, b string) bool { return siteOf[a] == from && siteOf[b] == to })
			cells = append(cells, fmt.Sprintf("%s: %s", to, d))
		}
		fmt.Fprintf(text, "  %s: {%s}\n", from, strings.Join(cells, ", "))
	}
	of := func(hosts []string) (list []string) {
		for _, host := range hosts {
			list = append(list, siteOf[host])
		}
		return list
	}
	fmt.Fprintf(text, "servers: [%s]\n", strings.Join(of(m.Servers), ", "))
	fmt.Fprintf(text, "clients: [%s]\n",
		strings.Join(slices.Compact(slices.Sorted(slices.Values(of(m.Clients)))), ", "))
}

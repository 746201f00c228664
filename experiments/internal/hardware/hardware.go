// Package hardware describes the hosts that a run emulates on one machine: their links, the
// distances between them, and their disks. It reads such descriptions, has the built-in ones,
// and makes one of what was measured on real hosts. The packages under emulate do the emulating.
package hardware

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/syntax"
	"zklab/internal/hint"
)

// Hardware is a description as it was written. What it leaves zero costs nothing:
// a link without a rate has no limit, and a disk without a sync time is instant.
type Hardware struct {
	Name string
	// LinkMbit is the rate of each server's link, each way. The clients stand for many machines, and have no limit.
	LinkMbit float64
	// RTT is between any two hosts that Sites does not set further apart.
	// Jitter is the most by which a round trip differs, up or down.
	RTT, Jitter time.Duration
	// Sync is the time of a sync besides that of its bytes, and SyncJitter the most by which that differs.
	Sync, SyncJitter   time.Duration
	DiskBytesPerSecond float64
	// DedicatedLog gives each server one such disk for its log, and a second for the rest.
	DedicatedLog bool

	// Sites are in the order of the file, and RoundTrips has each pair of them both ways.
	Sites      []Site
	RoundTrips map[[2]Site]time.Duration
	// Servers has the site of each server in the order of their ids, and starts again if
	// there are more. Clients has that of each host for clients. If they are empty, they are all sites.
	Servers, Clients []Site

	// Slowdown is what Stretched multiplies times by, and divides rates by. 0 counts as 1.
	Slowdown float64
}

// Site names a place with hosts. Hardware without sites has one, whose name is empty.
type Site string

// Factor returns the slowdown.
func (h Hardware) Factor() float64 { return max(h.Slowdown, 1) }

// Stretch returns how long a time of the described hardware takes in the emulation.
func (h Hardware) Stretch(d time.Duration) time.Duration {
	return time.Duration(float64(d) * h.Factor())
}

// Stretched returns the hardware that is really emulated, which has no slowdown left.
func (h Hardware) Stretched() Hardware {
	slow := h
	slow.Slowdown = 0
	slow.LinkMbit /= h.Factor()
	slow.DiskBytesPerSecond /= h.Factor()
	for _, d := range []*time.Duration{&slow.RTT, &slow.Jitter, &slow.Sync, &slow.SyncJitter} {
		*d = h.Stretch(*d)
	}
	slow.RoundTrips = maps.Clone(h.RoundTrips)
	for pair, d := range h.RoundTrips {
		slow.RoundTrips[pair] = h.Stretch(d)
	}
	return slow
}

func (h Hardware) orAllSites(chosen []Site) []Site {
	switch {
	case len(chosen) > 0:
		return chosen
	case len(h.Sites) > 0:
		return h.Sites
	}
	return []Site{""}
}

// ServerSite returns the site of a server, counted from 0.
func (h Hardware) ServerSite(number int) Site {
	sites := h.orAllSites(h.Servers)
	return sites[number%len(sites)]
}

// ClientSites returns the site of each host for clients.
func (h Hardware) ClientSites() []Site { return h.orAllSites(h.Clients) }

// RoundTrip returns that between a host of one site and a host of another, or of the same.
func (h Hardware) RoundTrip(a, b Site) time.Duration {
	if d, listed := h.RoundTrips[[2]Site{a, b}]; listed {
		return d
	}
	return h.RTT
}

// Check refuses keys that are at odds with each other.
func (h Hardware) Check() error {
	if h.SyncJitter > h.Sync {
		return fmt.Errorf("a sync of %s cannot differ by %s; lower syncJitter", h.Sync, h.SyncJitter)
	}
	for _, a := range h.orAllSites(nil) {
		for _, b := range h.orAllSites(nil) {
			if _, listed := h.RoundTrips[[2]Site{a, b}]; a != b && !listed {
				return fmt.Errorf("sites has no round trip between %s and %s; add one, as in %[1]s: {%[2]s: 20ms}",
					a, b)
			}
			if h.Jitter > h.RoundTrip(a, b) {
				return fmt.Errorf("a round trip of %s cannot differ by %s; lower jitter", h.RoundTrip(a, b), h.Jitter)
			}
		}
	}
	for _, site := range slices.Concat(h.Servers, h.Clients) {
		if len(h.Sites) == 0 {
			return errors.New("servers and clients name sites, and there are none; add sites")
		}
		if !slices.Contains(h.Sites, site) {
			return fmt.Errorf("there is no site %q; %s", site, hint.Advice(string(site), names(h.Sites)))
		}
	}
	if slow := h.Stretched(); slow.LinkMbit > 0 && slow.LinkMbit < linkMbitLowest {
		return fmt.Errorf("slowed down %g times, the links would be under %g Mbit/s; lower slowdown",
			h.Slowdown, linkMbitLowest)
	}
	return nil
}

const linkMbitLowest = 0.1

func names(sites []Site) (list []string) {
	for _, site := range sites {
		list = append(list, string(site))
	}
	return list
}

// String says in words what is really emulated.
func (h Hardware) String() string {
	slow := h.Stretched()
	var parts []string
	if slow.LinkMbit > 0 {
		parts = append(parts, fmt.Sprintf("links of %.4g Mbit/s", slow.LinkMbit))
	}
	parts = append(parts, "round trips of "+slow.describeRoundTrips(), "syncs of "+span(slow.Sync, slow.SyncJitter))
	if slow.DiskBytesPerSecond > 0 {
		parts = append(parts, fmt.Sprintf("disks of %.4g MB/s", slow.DiskBytesPerSecond/megabyte))
	}
	if h.DedicatedLog {
		parts = append(parts, "a disk for the log alone")
	}
	return strings.Join(parts, ", ")
}

func (h Hardware) describeRoundTrips() string {
	text := span(h.RTT, h.Jitter)
	var between []time.Duration
	for pair, d := range h.RoundTrips {
		if pair[0] != pair[1] {
			between = append(between, d)
		}
	}
	if len(between) == 0 {
		return text
	}
	least, most := slices.Min(between), slices.Max(between)
	if least == most {
		return fmt.Sprintf("%s between %d sites and %s within one", milliseconds(most), len(h.Sites), text)
	}
	return fmt.Sprintf("%s to %s between %d sites and %s within one",
		milliseconds(least), milliseconds(most), len(h.Sites), text)
}

func span(d, jitter time.Duration) string {
	if jitter == 0 {
		return milliseconds(d)
	}
	return fmt.Sprintf("%s (give or take %s)", milliseconds(d), milliseconds(jitter))
}

func milliseconds(d time.Duration) string {
	return syntax.Decimal(float64(d.Round(time.Microsecond))/float64(time.Millisecond)) + " ms"
}

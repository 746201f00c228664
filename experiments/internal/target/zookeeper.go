package target

import (
	"context"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"zklab/internal/client"
	"zklab/internal/wire"
	"zklab/internal/zookey"
)

// ZooKeeper is what servers that behave as ZooKeeper have in common: a zoo.cfg,
// four-letter words and the client protocol. A target embeds it, and replaces what differs.
type ZooKeeper struct{}

// Status asks srvr.
func (ZooKeeper) Status(ctx context.Context, admin client.Ensemble, address string) (client.Status, error) {
	return admin.Srvr(ctx, address)
}

// Sessions asks cons.
func (ZooKeeper) Sessions(ctx context.Context, admin client.Ensemble, address string) ([]wire.SessionID, error) {
	return admin.Sessions(ctx, address)
}

// Connect opens a session of the client protocol.
func (ZooKeeper) Connect(ctx context.Context, admin client.Ensemble, patience time.Duration) (Session, error) {
	conn, err := client.Await(ctx, admin, patience)
	if err != nil {
		return nil, err
	}
	return conn, nil
}

// Configure returns a zoo.cfg that lets the super user reconfigure, and the runner ask its words.
func (ZooKeeper) Configure(s Server) string {
	hash := sha1.Sum(s.Super.Secret())
	settings := map[string]string{
		"reconfigEnabled":                          "true",
		"standaloneEnabled":                        "false",
		"4lw.commands.whitelist":                   "srvr,mntr,ruok,cons",
		"DigestAuthenticationProvider.superDigest": "super:" + base64.StdEncoding.EncodeToString(hash[:]),
	}
	maps.Copy(settings, s.Settings)
	lines := Properties(settings)
	for _, m := range s.Members {
		lines = append(lines, m.String())
	}
	return strings.Join(lines, "\n") + "\n"
}

// Properties returns settings as KEY=VALUE, in the order of their keys.
func Properties(settings map[string]string) (lines []string) {
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		lines = append(lines, key+"="+settings[key])
	}
	return lines
}

// reader describes how a server takes the keys of zoo.cfg.
type reader struct {
	// title is what a sentence calls the server.
	title string
	reads func(zookey.Key) bool
	// always has, for some keys that it does not read, the value that it behaves as.
	always map[string]string
	// idle, unless nil, says why a key that it reads would have no effect on a program.
	idle func(Program, zookey.Key) string
}

// ignores is Target.Ignores. A server starts all the same with a setting that
// it ignores, and the run then measures something other than what its file says.
func (r reader) ignores(p Program) (warnings []string) {
	for _, name := range slices.Sorted(maps.Keys(p.Settings)) {
		if why := r.whyIgnored(p, name); why != "" {
			warnings = append(warnings, fmt.Sprintf("cluster.%s=%s has no effect: %s.", name, p.Settings[name], why))
		}
	}
	return warnings
}

func (r reader) whyIgnored(p Program, name string) string {
	k, known := zookey.Find(name)
	fixed, hasSide := r.always[name]
	switch {
	case !known:
		return "no release of " + r.title + " that zklab knows reads that key"
	case hasSide && p.Settings[name] == fixed:
		return ""
	case hasSide:
		return fmt.Sprintf("%s always behaves as %s=%s", r.title, name, fixed)
	case !r.reads(k):
		return r.title + " does not read that key"
	case strings.HasPrefix(name, "ssl.quorum.") && p.Settings["portUnification"] != "true":
		return needs(p.Settings, "sslQuorum", "true")
	case strings.HasPrefix(name, "ssl.quorum."):
		return ""
	case strings.HasPrefix(name, "ssl.") && p.Settings["client.portUnification"] != "true":
		return "the servers that zklab starts have no secureClientPort"
	case name == "autopurge.snapRetainCount" && isBelow(p.Settings[name], snapshotsKeptMin):
		return fmt.Sprintf("%s keeps %d snapshots or more", r.title, snapshotsKeptMin)
	case r.idle != nil:
		return r.idle(p, k)
	}
	return ""
}

const snapshotsKeptMin = 3

// needs explains a key that adjusts something which is turned off.
func needs(settings map[string]string, key, value string) string {
	if settings[key] == value {
		return ""
	}
	return fmt.Sprintf("it needs cluster.%s=%s", key, value)
}

func isBelow(text string, least int64) bool {
	number, err := strconv.ParseInt(text, 10, 64)
	return err == nil && number < least
}

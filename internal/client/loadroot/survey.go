package loadroot

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"zklab/internal/client"
	"zklab/internal/wire"
)

const (
	// WatchUsual is long enough to see a heartbeat that is somewhat late.
	WatchUsual = HeartbeatPeriod + 2*time.Second
	// IdleUsual is far longer than an election, or the move of a session to another server.
	IdleUsual = 2 * time.Minute
	// sampledMax is how many children of a node are looked at for changes.
	sampledMax = 2000
)

// State is what is known of the run that made a root.
type State string

// The states. Only the first is removed without being named, and only the first two at all.
const (
	Dead State = "dead"
	// Unknown has no heartbeat to go by. A run that only reads leaves no other trace.
	Unknown State = "unknown"
	// Silent has missed heartbeats, and may only be cut off.
	Silent     State = "silent"
	InProgress State = "in progress"
	Unreadable State = "unreadable"
	// Foreign only has the name of a root.
	Foreign State = "not zklab's"
)

// Root is a node with the name of a load's root.
type Root struct {
	// Path is under the chroot.
	Path  string
	State State
	// Reason says why it has that state.
	Reason  string
	Created time.Time
	// Nodes counts it and what was seen under it, so there may be more.
	Nodes int

	marker *marker
	// stats has the root and a sample of the nodes under it.
	stats map[string]wire.Stat
}

// Survey finds the roots directly under an ensemble's chroot, and changes nothing.
type Survey struct {
	Conn *client.Conn
	// Watch is for how long roots are watched for changes, and Idle how long a silent one has to come back.
	Watch, Idle time.Duration
}

// ParsePath reads the path of a root, which may have the ensemble's chroot before it.
func ParsePath(e client.Ensemble, text string) (string, error) {
	for _, path := range []string{text, "/" + text, strings.TrimPrefix(text, e.Chroot)} {
		if nameForm.MatchString(path) {
			return path, nil
		}
	}
	return "", fmt.Errorf("%q is not the root of a load; write /zklab- and its 16 digits, "+
		"and put any chroot at the end of --connect", text)
}

// List returns the paths that have the name of a root.
func (s Survey) List(ctx context.Context) (paths []string, err error) {
	if err := s.Conn.Sync(ctx); err != nil {
		return nil, err
	}
	names, err := s.Conn.Children(ctx, "/")
	if errors.Is(err, wire.NoNode) {
		return nil, fmt.Errorf("%w: the chroot does not exist", err)
	}
	if errors.Is(err, wire.NoAuth) || errors.As(err, new(*wire.FrameSizeError)) {
		return nil, fmt.Errorf("%w; or name the roots as arguments, which needs no list", err)
	}
	for _, name := range names {
		if nameForm.MatchString("/" + name) {
			paths = append(paths, "/"+name)
		}
	}
	return paths, err
}

// Judge returns the roots at those of some paths that exist. It takes s.Watch, unless the first look decides all.
func (s Survey) Judge(ctx context.Context, paths []string) ([]Root, error) {
	roots, err := s.lookAtAll(ctx, paths)
	if err != nil || !slices.ContainsFunc(roots, func(r Root) bool { return r.State == "" }) {
		return roots, err
	}
	select {
	case <-time.After(s.Watch):
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	later, err := s.lookAtAll(ctx, paths)
	for i := range later {
		r := &later[i]
		first := slices.IndexFunc(roots, func(earlier Root) bool { return earlier.Path == r.Path })
		switch {
		case r.State != "":
		case first < 0 || r.changedSince(roots[first]):
			r.State, r.Reason = InProgress, "its nodes are changing"
		default:
			r.State, r.Reason = s.judgeStill(r)
		}
	}
	return later, err
}

// changedSince reports whether a run has been at work. Under a marked root deletes do not count, since the
// ephemeral nodes of a dead run go on expiring. Without a marker, they may be all that shows of a clean-up.
func (r *Root) changedSince(earlier Root) bool {
	if r.marker == nil {
		return !maps.Equal(r.stats, earlier.stats)
	}
	for path, now := range r.stats {
		before, seen := earlier.stats[path]
		// A create raises both numbers. A delete raises one and lowers the other.
		created := now.Cversion+now.NumChildren != before.Cversion+before.NumChildren
		if !seen || created || now.Mzxid != before.Mzxid {
			return true
		}
	}
	return false
}

// judgeStill decides on a root that did not change while it was watched.
func (s Survey) judgeStill(r *Root) (State, string) {
	silence := max(time.Since(time.UnixMilli(r.stats[r.Path].Mtime)), s.Watch).Truncate(time.Second)
	switch m := r.marker; {
	case m == nil:
		return Unknown, "it has no marker, as an earlier release made it, and its run may be one that only reads"
	case m.Process.fate() == ended:
		return Dead, fmt.Sprintf("process %d on this host has ended", m.Process.PID)
	case !m.Heartbeat:
		return Unknown, fmt.Sprintf("process %d on %q made it, and sends no heartbeats", m.Process.PID, m.Host)
	case silence < s.Idle:
		return Silent, fmt.Sprintf("no heartbeat from %q for %s; "+
			"it may be cut off, and counts as dead after %s (--idle)", m.Host, silence, s.Idle)
	default:
		return Dead, fmt.Sprintf("no heartbeat from %q for %s", m.Host, silence)
	}
}

func (s Survey) lookAtAll(ctx context.Context, paths []string) (roots []Root, err error) {
	if err := s.Conn.Sync(ctx); err != nil {
		return nil, err
	}
	for _, path := range paths {
		switch r, err := s.look(ctx, path); {
		case errors.Is(err, wire.NoNode): // Its run has removed it.
		case errors.Is(err, wire.NoAuth):
			reason := "an ACL hides it; give the --auth that its run had"
			roots = append(roots, Root{Path: path, State: Unreadable, Reason: reason})
		case err != nil:
			return nil, err
		default:
			roots = append(roots, r)
		}
	}
	return roots, nil
}

// unmarkedChild matches all that a release without markers made directly under a root.
var unmarkedChild = regexp.MustCompile(`^(\d+|t\d+|watcher\d+|prober|recipe|watched)$`)

// look reads a root once. It leaves the State empty if only watching can tell.
func (s Survey) look(ctx context.Context, path string) (Root, error) {
	data, stat, err := s.Conn.Get(ctx, path)
	if err != nil {
		return Root{}, err
	}
	r := Root{Path: path, Created: time.UnixMilli(stat.Ctime), Nodes: 1, stats: map[string]wire.Stat{path: stat}}
	if len(data) > 0 || stat.EphemeralOwner != 0 {
		r.marker = parseMarker(data, path)
		if r.marker == nil {
			r.State, r.Reason = Foreign, "its data is not a load's marker"
			return r, nil
		}
	}
	names, err := s.sample(ctx, &r, path)
	if err != nil {
		return Root{}, err
	}
	r.Nodes += len(names)
	for _, name := range names {
		r.Nodes += int(r.stats[path+"/"+name].NumChildren)
	}
	if r.marker != nil {
		if r.marker.Process.fate() == running {
			r.State, r.Reason = InProgress, fmt.Sprintf("process %d on this host is running", r.marker.Process.PID)
		}
		return r, nil
	}
	if i := slices.IndexFunc(names, func(name string) bool { return !unmarkedChild.MatchString(name) }); i >= 0 {
		r.State, r.Reason = Foreign, fmt.Sprintf("it has no marker, and no load makes its child %q", names[i])
		return r, nil
	}
	// Writes to shared keys, and those of some recipes, show only a level further down.
	for _, parent := range []string{path + "/t0", path + "/recipe"} {
		if n := r.stats[parent].NumChildren; n == 0 || n > sampledMax {
			continue
		}
		if _, err := s.sample(ctx, &r, parent); err != nil && !errors.Is(err, wire.NoNode) {
			return Root{}, err
		}
	}
	return r, nil
}

// sample adds some children of parent to r's stats, and returns the names of all.
func (s Survey) sample(ctx context.Context, r *Root, parent string) ([]string, error) {
	names, err := s.Conn.Children(ctx, parent)
	if err != nil {
		return nil, err
	}
	// The names are sorted, so the last are those of the prober, the recipes and the tree.
	var paths []string
	for i, name := range names {
		if i < sampledMax/2 || i >= len(names)-sampledMax/2 || name == "prober" {
			paths = append(paths, parent+"/"+name)
		}
	}
	stats, err := s.Conn.Stats(ctx, paths)
	maps.Copy(r.stats, stats)
	return names, err
}

// Remove deletes a root that was judged dead or unknown, unless it has changed since.
func (s Survey) Remove(ctx context.Context, r Root) error {
	if r.State != Dead && r.State != Unknown {
		return fmt.Errorf("%s is left alone (%s): %s", r.Path, r.State, r.Reason)
	}
	now, err := s.lookAtAll(ctx, []string{r.Path})
	if err != nil || len(now) == 0 {
		return err
	}
	if now[0].changedSince(r) {
		return fmt.Errorf("%s is left alone, as it has just changed", r.Path)
	}
	return Remove(ctx, s.Conn, r.Path)
}

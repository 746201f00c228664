package zoocfg

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"zklab/internal/membership"
	"zklab/internal/toggle"
)

// apachePrefix opens the JVM properties that are ZooKeeper's.
const apachePrefix = "zookeeper."

// entriesMax is far above the keys of any real file.
const entriesMax = 4 * membership.MembersMax

// Load reads the static file at path and the files that it leads to. Each of
// properties is "key=value", with or without "-D" before it. The warnings are
// for the log, and are worth showing beside an error too.
func Load(path string, properties []string, getenv func(string) string) (Config, []string, error) {
	l := &loader{settings: defaults(), path: path, given: map[string]entry{}}
	l.honoured = l.setters()
	if err := l.load(properties, getenv); err != nil {
		return Config{}, l.warnings, err
	}
	return l.Config, l.warnings, nil
}

type loader struct {
	settings
	path     string
	honoured map[string]setter
	// given holds the entry in force for each name.
	given    map[string]entry
	warnings []string
}

func (l *loader) load(properties []string, getenv func(string) string) error {
	file, err := readProperties(l.path)
	if err != nil {
		return err
	}
	entries, err := l.inForce(slices.Concat(l.flags(properties, getenv), file))
	if err != nil {
		return err
	}
	var lines []entry
	for _, e := range entries {
		l.given[e.name()] = e
		if e.isMembership() {
			lines = append(lines, e)
		} else if err := l.apply(e); err != nil {
			return err
		}
	}
	if err := l.derive(); err != nil {
		return err
	}
	if err := l.loadMembership(lines); err != nil {
		return err
	}
	return l.loadTLS()
}

// flags returns the -D flags that are meant for us, from the weakest to the
// strongest. That is their order on the command line of Apache's zkServer.sh.
func (l *loader) flags(properties []string, getenv func(string) string) []entry {
	var flags []entry
	add := func(origin, property string) {
		key, value, _ := strings.Cut(property, "=")
		e := entry{key: strings.TrimSpace(key), value: strings.TrimSpace(value), origin: origin, isFlag: true}
		_, honoured := lookUp(l.honoured, e)
		_, protects := lookUp(protections, e)
		if honoured || protects || e.is(keyReadOnlyMode) || strings.HasPrefix(e.key, apachePrefix) {
			flags = append(flags, e)
		}
	}
	for _, variable := range []string{"SERVER_JVMFLAGS", "JVMFLAGS"} {
		for option := range strings.FieldsSeq(getenv(variable)) {
			if property, ok := strings.CutPrefix(option, "-D"); ok {
				add(variable, property)
			}
		}
	}
	for _, property := range properties {
		add("-D argument", strings.TrimPrefix(property, "-D"))
	}
	return flags
}

func lookUp[T any](table map[string]T, e entry) (found T, ok bool) {
	for key, value := range table {
		if e.is(key) {
			return value, true
		}
	}
	return found, false
}

// inForce keeps one entry for each key: the last, as in Apache, where the file
// is read after the flags. A flag does win for the keys that Apache takes from
// flags alone.
func (l *loader) inForce(entries []entry) ([]entry, error) {
	var kept []entry
	places := map[string]int{}
	for _, e := range entries {
		if e.key == "" {
			continue
		}
		place, repeated := places[e.name()]
		if !repeated {
			if len(kept) == entriesMax {
				return nil, fmt.Errorf("%s: the limit is %d keys", e.origin, entriesMax)
			}
			places[e.name()] = len(kept)
			kept = append(kept, e)
			continue
		}
		winner, loser := e, kept[place]
		if loser.isFlag && !winner.isFlag && (e.is("jute.maxbuffer") || strings.HasPrefix(e.name(), "znode.container.")) {
			winner, loser = loser, winner
		}
		if _, honoured := lookUp(l.honoured, e); winner.value != loser.value && (honoured || e.isMembership()) {
			l.warnf(loser, "is overridden by %s", winner.origin)
		}
		kept[place] = winner
	}
	return kept, nil
}

// warnf leaves out the value, which may be a password.
func (l *loader) warnf(e entry, format string, args ...any) {
	l.warnings = append(l.warnings, fmt.Sprintf("%s: %s %s", e.origin, e.key, fmt.Sprintf(format, args...)))
}

// entry returns where key was set, and false if it was not.
func (l *loader) entry(key string) (entry, bool) {
	e, ok := l.given[strings.ToLower(key)]
	return e, ok
}

// errorf blames a key that was set.
func (l *loader) errorf(key, format string, args ...any) error {
	e, _ := l.entry(key)
	return e.errorf(format, args...)
}

func (l *loader) apply(e entry) error {
	if set, ok := lookUp(l.honoured, e); ok {
		if err := checkNoComment(e); err != nil {
			return err
		}
		if err := set(e.value); err != nil {
			return e.errorf("%w", err)
		}
		return nil
	}
	if p, ok := lookUp(protections, e); ok {
		return p.check(e)
	}
	l.warnf(e, "%s", explainIgnored(e.name()))
	return nil
}

// checkNoComment stops a remark from silently becoming part of a path or a list.
func checkNoComment(e entry) error {
	if !e.isFlag && (strings.Contains(e.text, " #") || strings.Contains(e.text, "\t#")) {
		return e.errorf(`move the comment to a line of its own, or write \# if it is part of the value`)
	}
	return nil
}

// derive fills in the fields that depend on several keys.
func (l *loader) derive() error {
	if l.DataDir == "" {
		return fmt.Errorf("%s: dataDir is not set; add a line such as dataDir=/var/lib/zookeeper", l.path)
	}
	l.DataLogDir = cmp.Or(l.DataLogDir, l.DataDir)
	if file, err := os.Stat(filepath.Join(l.DataDir, "initialize")); err == nil {
		l.Initialize = filepath.Join(l.DataDir, file.Name())
	}
	l.InitLimit = time.Duration(l.initTicks) * l.TickTime
	l.SyncLimit = time.Duration(l.syncTicks) * l.TickTime
	blamed := "maxSessionTimeout"
	if l.MaxSessionTimeout == 0 {
		l.MaxSessionTimeout, blamed = 20*l.TickTime, "minSessionTimeout"
	}
	l.MinSessionTimeout = cmp.Or(l.MinSessionTimeout, 2*l.TickTime)
	if l.MinSessionTimeout > l.MaxSessionTimeout {
		return l.errorf(blamed, "the least session timeout, %d ms, is above the greatest, %d ms; set both minSessionTimeout and maxSessionTimeout",
			l.MinSessionTimeout.Milliseconds(), l.MaxSessionTimeout.Milliseconds())
	}
	if err := l.checkEngine(); err != nil {
		return err
	}
	if e, _ := l.entry("autopurge.snapRetainCount"); l.SnapRetainCount < snapRetainCountMin {
		l.SnapRetainCount = snapRetainCountMin
		l.warnf(e, "is raised to its minimum, %d", snapRetainCountMin)
	}
	l.deriveMetrics()
	return nil
}

// checkEngine refuses what the chosen engine lacks, since to ignore it would pass off one protocol as another.
func (l *loader) checkEngine() error {
	_, hasAlpha := l.entry("replicationAlpha")
	switch {
	case l.ReconfigCascading && l.ReconfigMode == toggle.Stalled:
		return l.errorf("reconfigCascading", "a stalled leader proposes no second change while one is pending; remove this key or reconfigMode=stalled")
	case hasAlpha && l.Replication != toggle.Alpha:
		return l.errorf("replicationAlpha", "needs replication=alpha; set that, or remove this key")
	case l.ReconfigPolicy != toggle.NoChanges && (l.Replication == toggle.Zab || !l.ReconfigEnabled):
		return l.errorf("reconfigPolicy", "needs reconfigEnabled=true, and replication=frappe or alpha")
	case l.Replication == toggle.Zab:
	case l.ReconfigMode == toggle.Stalled:
		return l.errorf("reconfigMode", "only Zab can stall; remove this key, or set replication=zab")
	case l.ReconfigCascading:
		return l.errorf("reconfigCascading", "is for Zab, and %s takes overlapping changes anyway; remove this key", l.Replication)
	case len(l.Membership.Groups) > 0:
		return l.errorf("replication", "only Zab has hierarchical quorums; remove the group and weight lines, or set replication=zab")
	}
	return nil
}

const prometheusProvider = "org.apache.zookeeper.metrics.prometheus.PrometheusMetricsProvider"

func (l *loader) deriveMetrics() {
	if strings.EqualFold(l.metricsProvider, prometheusProvider) {
		return
	}
	l.Metrics = membership.Address{}
	for _, key := range []string{"metricsProvider.className", "metricsProvider.httpHost", "metricsProvider.httpPort"} {
		if e, ok := l.entry(key); ok {
			l.warnf(e, "has no effect: metrics are served only with metricsProvider.className=%s", prometheusProvider)
		}
	}
}

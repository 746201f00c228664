package zoocfg

import (
	"strings"
	"testing"

	"zklab/internal/zookey"
)

// The runner goes by that list when it says whether this server can run a variant.
func TestTheSharedListHasTheKeysThatAreHonoured(t *testing.T) {
	s := defaults()
	honoured := s.setters()
	for name := range honoured {
		if k, _ := zookey.Find(name); k.Name != name || !k.Reference {
			t.Errorf("%s is listed as %+v", name, k)
		}
	}
	for _, k := range zookey.All() {
		e := entry{key: k.Name}
		if k.Reference && honoured[k.Name] == nil && !e.isMembership() {
			t.Errorf("%s is listed, and not honoured", k.Name)
		}
		if got := explainIgnored(e.name()); !k.Reference && !strings.HasPrefix(got, "has no effect: ") {
			t.Errorf("%s %s", k.Name, got)
		}
	}
}

func TestAnUnknownKeyGetsNoWildGuess(t *testing.T) {
	for key := range strings.FieldsSeq("ulimit myid heapSize logDir clientHost sessionTimeout JAVA_HOME port timeout") {
		inFolder(t, alone+key+"=1")
		if _, warnings := load(t); len(warnings) != 1 || !strings.HasSuffix(warnings[0], "is unknown and has no effect") {
			t.Errorf("got %q", warnings)
		}
	}
	inFolder(t, alone+"autopurge.purgeIntervall=1")
	_, warnings := load(t)
	wantWarnings(t, warnings, "neither has Apache's autopurge.purgeInterval")
}

func TestAdviceOnAnUnknownKeyWorks(t *testing.T) {
	for key, value := range map[string]string{
		"tick_time": "100", "leader.handoff": "election", "log.level": "warn", "maxClientCnxn": "5",
		"zookeeper.snapcont": "5", "4lw.command.whitelist": "*", "audit.enabled": "false",
	} {
		inFolder(t, alone+key+"="+value)
		_, warnings := load(t)
		_, meant, found := strings.Cut(strings.Join(warnings, ""), "did you mean ")
		if !found {
			t.Errorf("%s: got %q", key, warnings)
			continue
		}
		inFolder(t, alone+strings.TrimSuffix(meant, "?")+"="+value)
		if _, warnings := load(t); len(warnings) > 0 {
			t.Errorf("%s in place of %s: got %q", meant, key, warnings)
		}
	}
}

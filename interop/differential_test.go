//go:build interop

package interop

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

const operationsDefault = 100_000

var (
	seedFlag       = flag.Uint64("seed", 0, "replay the differential test with this seed")
	operationsFlag = flag.Int("operations", operationsDefault, "how many operations must agree")
)

// timeless keeps the clock out of a comparison: no session expires and no sweep runs.
var timeless = []string{"minSessionTimeout=120000", "znode.container.checkIntervalMs=100000000", "reconfigEnabled=false"}

const createRefusals = "MarshallingError BadArguments InvalidACL NoNode NoAuth NodeExists NoChildrenForEphemerals"

// required has the outcomes that a run must have compared.
var required = map[string]string{
	"connect":               "new resumed expired closed",
	"create":                "OK " + createRefusals,
	"create2":               "OK " + createRefusals,
	"createContainer":       "OK " + createRefusals,
	"createTTL":             "OK " + createRefusals,
	"delete":                "OK MarshallingError BadArguments NoNode NoAuth BadVersion NotEmpty",
	"setData":               "OK MarshallingError BadArguments NoNode NoAuth BadVersion",
	"setACL":                "OK MarshallingError BadArguments InvalidACL NoNode NoAuth BadVersion",
	"exists":                "OK MarshallingError BadArguments NoNode",
	"getData":               "OK MarshallingError NoNode NoAuth",
	"getACL":                "OK MarshallingError NoNode NoAuth",
	"getChildren":           "OK MarshallingError NoNode NoAuth",
	"getChildren2":          "OK MarshallingError NoNode NoAuth",
	"getAllChildrenNumber":  "OK MarshallingError NoNode NoAuth",
	"getEphemerals":         "OK MarshallingError",
	"sync":                  "OK MarshallingError",
	"ping":                  "OK",
	"whoAmI":                "OK",
	"reconfig":              "ReconfigDisabled",
	"multi":                 "OK MarshallingError",
	"multi/create":          "OK",
	"multi/create2":         "OK",
	"multi/delete":          "OK",
	"multi/setData":         "OK",
	"multi/check":           "OK",
	"multi/error":           "OK RuntimeInconsistency BadArguments InvalidACL NoNode NoAuth NodeExists NoChildrenForEphemerals BadVersion NotEmpty",
	"multiRead":             "OK MarshallingError",
	"multiRead/getData":     "OK",
	"multiRead/getChildren": "OK",
	"multiRead/error":       "NoNode NoAuth",
	"addWatch":              "OK MarshallingError",
	"checkWatches":          "OK MarshallingError NoWatcher",
	"removeWatches":         "OK MarshallingError NoWatcher",
	"setWatches":            "OK MarshallingError",
	"setWatches2":           "OK MarshallingError",
	"auth":                  "OK AuthFailed closed",
	"closeSession":          "OK closed",
	"unknown":               "Unimplemented closed",
	"oversize":              "closed",
	"short":                 "closed",
	"moved":                 "closed",
	"event":                 "NodeCreated NodeDeleted NodeDataChanged NodeChildrenChanged",
}

func seed(t *testing.T) uint64 {
	t.Helper()
	seed := *seedFlag
	if seed == 0 {
		seed = rand.Uint64()
	}
	t.Logf("replay with: go test -tags interop ./interop -run '%s$' -seed %d -operations %d", t.Name(), seed, *operationsFlag)
	return seed
}

func compare(t *testing.T, apacheSettings, settings []string, seed uint64, operations int) *player {
	t.Helper()
	apache, ours := startApache(t, 1, apacheSettings...), startOurs(t, settings...)
	return play(newSide(t, addresses(apache)), newSide(t, addresses(ours)), seed, operations)
}

func TestDifferential(t *testing.T) {
	t.Parallel()
	for _, engine := range []string{"zab", "alpha", "frappe"} {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			requireAgreement(t, compare(t, timeless, append(timeless, "replication="+engine), seed(t), *operationsFlag))
		})
	}
}

// requireAgreement fails unless a comparison found no difference, and covered all that it should.
func requireAgreement(t *testing.T, p *player) {
	if p.difference != "" {
		t.Fatal(p.difference)
	}
	var report strings.Builder
	previous := ""
	for _, outcome := range slices.Sorted(maps.Keys(p.coverage)) {
		subject, result, _ := strings.Cut(outcome, " ")
		if subject != previous {
			fmt.Fprintf(&report, "\n%-22s", subject)
		}
		fmt.Fprintf(&report, " %s=%d", result, p.coverage[outcome])
		previous = subject
	}
	t.Logf("%d operations agree:%s", p.operations, &report)
	for subject, results := range required {
		for result := range strings.FieldsSeq(results) {
			if p.coverage[subject+" "+result] == 0 && p.operations >= operationsDefault {
				t.Errorf("never compared: %s %s", subject, result)
			}
		}
	}
}

// The comparison must notice a server that is set up to behave otherwise.
func TestDifferentialNoticesAFault(t *testing.T) {
	for fault, symptom := range map[string]string{"skipACL=yes": "NoAuth", "extendedTypesEnabled=false": "Unimplemented"} {
		t.Run(fault, func(t *testing.T) {
			p := compare(t, timeless, append(timeless, fault), 1, operationsDefault)
			if !strings.Contains(p.difference, symptom) {
				t.Fatalf("want a difference with %s, got %q", symptom, p.difference)
			}
		})
	}
}

func TestDifferentialWithoutACLsOrTTLs(t *testing.T) {
	settings := slices.Concat(timeless, []string{"skipACL=yes", "extendedTypesEnabled=false"})
	p := compare(t, settings, settings, seed(t), *operationsFlag/10)
	if p.difference != "" {
		t.Fatal(p.difference)
	}
}

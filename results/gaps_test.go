package results

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"zklab/internal/results/trialfolder"
)

// finishTrial adds a complete trial of two seconds, with 100 reads and some failures in each.
func finishTrial(t *testing.T, run *Run, repeat int, failures map[string]int64) {
	t.Helper()
	w, err := run.Begin("a", repeat, newHistogram)
	must(t, err)
	for second := range 2 {
		in := reads(second, 100, time.Millisecond)
		in.Errors = failures
		must(t, w.Add(in))
	}
	for _, name := range usualChecks {
		w.Checks = append(w.Checks, Check{Name: name, Outcome: CheckPassed, Detail: "as " + name})
	}
	must(t, w.SetEvents([]Event{{At: 1}}))
	must(t, w.End(Complete))
}

// savedRun has ten trials, and a claim and a limit that they meet.
func savedRun(t *testing.T) string {
	t.Helper()
	run := newRun(t, "a")
	s := statement(t, "ops_per_s > 50")
	run.Analysis = Analysis{Claims: []Statement{s}, Limits: s.Tests}
	for i := range 10 {
		finishTrial(t, run, i+1, nil)
	}
	must(t, run.Finish(Complete, nil))
	return run.Dir
}

func copyOf(t *testing.T, dir string) string {
	t.Helper()
	to := filepath.Join(t.TempDir(), "run")
	must(t, os.CopyFS(to, os.DirFS(dir)))
	return to
}

func open(t *testing.T, dir string) *Run {
	t.Helper()
	run, err := Open(dir)
	must(t, err)
	return run
}

func TestMissingEvidenceIsNoPass(t *testing.T) {
	type damage func(dir string)
	remove := func(pattern string) damage {
		return func(dir string) {
			paths, _ := filepath.Glob(filepath.Join(dir, pattern))
			for _, path := range paths {
				must(t, os.RemoveAll(path))
			}
		}
	}
	edit := func(file string, change func(string) string) damage {
		return func(dir string) {
			text, err := os.ReadFile(filepath.Join(dir, file))
			must(t, err)
			must(t, os.WriteFile(filepath.Join(dir, file), []byte(change(string(text))), 0o666))
		}
	}
	replace := func(file, from, to string) damage {
		return edit(file, func(text string) string { return strings.Replace(text, from, to, 1) })
	}
	duplicate := func(to string) damage {
		return func(dir string) {
			remove(to)(dir)
			must(t, os.CopyFS(filepath.Join(dir, to), os.DirFS(filepath.Join(dir, "trials/001"))))
		}
	}
	dropLastLine := func(text string) string { return text[:strings.LastIndex(strings.TrimSpace(text), "\n")+1] }
	const trial, samples = "trials/004/trial.json", "trials/004/samples.csv"
	whole := savedRun(t)
	if run := open(t, whole); run.Status != Complete || run.Claims[0].Verdict != Holds || !run.Limits[0].Met {
		t.Fatalf("the whole run is %+v", run)
	}
	for name, c := range map[string]struct {
		damage
		counted int
		warning string
	}{
		"the last trials":     {remove("trials/0[01][089]"), 7, "a has 7 of its 10 trials"},
		"the first trial":     {remove("trials/001"), 9, "a has 9 of its 10 trials"},
		"all trials":          {remove("trials"), 10, "a has 0 of its 10 trials"},
		"a trial's file":      {remove(trial), 9, "trials/004 does not count: it has no trial.json"},
		"an empty trial":      {edit(trial, func(string) string { return "{}" }), 9, "a has 9 of its 10 trials"},
		"the samples":         {remove(samples), 9, "samples.csv is missing or cut short"},
		"the last sample":     {edit(samples, dropLastLine), 9, "samples.csv is missing or cut short"},
		"the events":          {remove("trials/004/events.csv"), 9, "events.csv is missing"},
		"a copy in its place": {duplicate("trials/004"), 9, "trials/001 and trials/004 are both repeat 1"},
		"one more copy":       {duplicate("trials/011"), 10, "trials/001 and trials/011 are both repeat 1"},
		"interrupted":         {replace(trial, `"complete"`, `"interrupted"`), 9, "a has 9 of its 10 trials"},
		"another variant":     {replace(trial, `"a"`, `"b"`), 9, "of the variant b"},
		"no checks":           {replace(trial, `"checks"`, `"other"`), 10, "trials/004 did not pass the self-check"},
		"one check":           {replace(trial, `"replicas equal"`, `"other"`), 10, "did not pass the self-check"},
		"a skipped check":     {replace(trial, `"passed"`, `"skipped"`), 10, "trials/004 did not pass the self-check"},
		"fewer than planned":  {edit(SourceFile, func(string) string { return "repeats: 12\n" }), 10, "10 of its 12"},
	} {
		dir := copyOf(t, whole)
		c.damage(dir)
		run := open(t, dir)
		warnings := strings.Join(run.Warnings(), "\n")
		if n := run.Variants[0].Metrics[OpsPerSecond].N; n != c.counted || !strings.Contains(warnings, c.warning) {
			t.Errorf("%s: n = %d, with %s", name, n, warnings)
		}
		if run.Status != Incomplete || run.Claims[0].Verdict != Inconclusive || run.Limits[0].Met {
			t.Errorf("%s: %s, with %+v and %+v", name, run.Status, run.Claims, run.Limits)
		}
		both, err := Overlay(t.TempDir(), []*Run{open(t, whole), run})
		must(t, err)
		if both.Claims[0].Verdict != Holds || both.Claims[1].Verdict != Inconclusive || len(both.Warnings()) == 0 {
			t.Errorf("%s: overlaid, %+v and %q", name, both.Claims, both.Warnings())
		}
	}

	dir := copyOf(t, whole)
	edit(trial, func(text string) string { return text[:40] })(dir)
	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "restore trials/004, or remove it") {
		t.Errorf("a trial's file that was cut short: %v", err)
	}

	dir = copyOf(t, whole)
	replace(trial, `"ops_per_s"`, `"other"`)(dir)
	run := open(t, dir)
	if run.Claims[0].Verdict != Inconclusive || run.Limits[0].Met || !strings.Contains(run.Warnings()[0], "Only 9 of") {
		t.Errorf("a metric that one trial lacks: %+v, %+v and %q", run.Claims, run.Limits, run.Warnings())
	}
}

func TestAResumedRunFillsItsGapsAndOverwritesNothing(t *testing.T) {
	dir := savedRun(t)
	must(t, os.Remove(filepath.Join(dir, "trials/003/samples.csv")))
	run := open(t, dir)
	must(t, run.Resume(time.Now(), nil))
	finishTrial(t, run, 3, nil)
	must(t, run.Finish(Complete, nil))
	run = open(t, dir)
	if run.Status != Complete || len(run.Trials) != 10 || run.Trials[9].Folder != "trials/011" {
		t.Errorf("%s, with %q", run.Status, run.Warnings())
	}

	must(t, run.Finish(Failed, fmt.Errorf("the self-check %q failed: it did", usualChecks[0])))
	if err := open(t, dir).Resume(time.Now(), nil); err == nil {
		t.Error("a run was resumed whose failed trial is gone")
	}
}

func TestASuiteIsAsCompleteAsItsParts(t *testing.T) {
	analysis := Analysis{Claims: []Statement{statement(t, "ops_per_s > 50")}}
	suite, err := Create(t.TempDir(), Summary{Analysis: analysis}, "suite:\n  - one/experiment.yaml\n")
	must(t, err)
	part, err := suite.AddPart(Summary{Experiment: "one", Variants: []Variant{{Name: "a"}}}, "")
	must(t, err)
	for i := range 7 {
		finishTrial(t, part, i+1, nil)
	}
	must(t, part.Finish(Complete, nil))
	want := func(status Status, verdict Verdict) {
		t.Helper()
		if run := open(t, suite.Dir); run.Status != status || run.Claims[0].Verdict != verdict {
			t.Errorf("%s, with %+v", run.Status, run.Claims)
		}
	}
	want(Interrupted, Inconclusive)
	must(t, suite.Finish(Complete, nil))
	want(Complete, Holds)
	source := filepath.Join(suite.Dir, SourceFile)
	must(t, os.WriteFile(source, []byte(suite.Source+"  - two/experiment.yaml\n"), 0o666))
	want(Incomplete, Inconclusive)
	must(t, os.WriteFile(source, []byte(suite.Source), 0o666))
	must(t, os.RemoveAll(filepath.Join(part.Dir, "trials/007")))
	want(Incomplete, Inconclusive)
	must(t, os.RemoveAll(part.Dir))
	if _, err := Open(suite.Dir); err == nil || !strings.Contains(err.Error(), "part one is missing") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyACheckThatDoesNotApplyMayBeSkipped(t *testing.T) {
	for detail, undecided := range map[string]bool{
		"it takes the addresses of two servers or more":                                               false,
		"for the clients on a, one of 2 hosts: go-zookeeper hides the order and the zxids of replies": false,
		"1 of 3 servers could not be read: EOF":                                                       true,
		"there was no server to read the nodes from":                                                  true,
		"no round was completed":                                                                      true,
	} {
		if trialfolder.Undecided(Trial{}, Check{Outcome: CheckSkipped, Detail: detail}) != undecided {
			t.Errorf("%s: want %t", detail, undecided)
		}
	}
	if run := open(t, "testdata/format1"); run.Status != Complete {
		t.Errorf("the sample has %q", run.Gaps)
	}
}

func TestALimitOnWhatWasNeverMeasuredIsNotMet(t *testing.T) {
	run := open(t, savedRun(t))
	run.Variants = append(run.Variants,
		Variant{Name: "b", Labels: []Label{{Key: TargetKey, Value: "b"}}, Skipped: "it cannot"})
	for text, met := range map[string]bool{
		"errors_NoNode <= 0": true, "errors_NoNod <= 0": false, "outage_ms < 5": false, "errors[target=b] <= 0": false,
	} {
		if limits := run.CheckLimits(statement(t, text).Tests); len(limits) != 1 || limits[0].Met != met {
			t.Errorf("%s: %+v", text, limits)
		}
	}
	run.Trials[0].Metrics[OpsPerSecond] = 1
	limits := run.CheckLimits(statement(t, "ops_per_s > 50", "ops_per_s > 50 in every trial").Tests)
	if !limits[0].Met || limits[1].Met {
		t.Errorf("got %+v", limits)
	}
}

var usualChecks = []string{"no acknowledged write lost or applied twice", "replies in order", "replicas equal"}

package experiments

import (
	"strings"
	"testing"
)

func TestBuiltinsHaveSoundTimelinesAndNoIgnoredSetting(t *testing.T) {
	all, err := Builtins()
	if err != nil || len(all) == 0 {
		t.Fatal(all, err)
	}
	for _, b := range all {
		scales := []string{"laptop"}
		if strings.HasPrefix(b.Name, "atc") {
			scales = append(scales, "paper")
		}
		for _, scale := range scales {
			options := Options{Scale: scale, Overrides: []Override{{Key: "target", Value: "reference"}}}
			plan, err := Prepare(t.Context(), b.Name, options)
			if err != nil || strings.Contains(plan.String(), "has no effect") {
				t.Errorf("%s at the scale %s: %v\n%v", b.Name, scale, err, plan)
			}
		}
	}
}

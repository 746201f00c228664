package hint

import (
	"slices"
	"strings"
	"testing"
)

var names = strings.Fields(`tickTime initLimit syncLimit snapCount clientPort dataDir maxClientCnxns
	load.size load.rate load.clients stalled demo zab at as kill atc12-fig6 atc12-fig7`)

func TestSlipsAreRecognised(t *testing.T) {
	for text, want := range map[string]string{
		"tick_time": "tickTime", "TICK-TIME": "tickTime", "tikTime": "tickTime", "tickTimeMs": "tickTime",
		"dmeo": "demo", "zba": "zab", "kil": "kill", "stall": "stalled", "synchLimit": "syncLimit",
		"maxClientCxn": "maxClientCnxns", "lod.size": "load.size", "load.client": "load.clients",
		"atc12-fig": "atc12-fig6 atc12-fig7",
	} {
		if got := strings.Join(Meant(text, names), " "); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestOtherWordsAreNoSlips(t *testing.T) {
	others := strings.Fields(`ulimit timeLimit stepCount clientHost metaDir logDir minClientCnxns heap
		load.time load.name load. tab fill an a memory zoo étoile .`)
	for _, text := range append(others, "", strings.Repeat("tickTime", 1<<10)) {
		if got := Meant(text, names); got != nil {
			t.Errorf("%.20q is taken for %q", text, got)
		}
	}
}

func TestEveryLostDoubledOrSwappedLetterLeadsBack(t *testing.T) {
	for _, name := range names {
		for i := 1; i < len(name)-1; i++ {
			if name[i-1] == '.' {
				continue // Like the first letter of the name, that of its last part may not be lost.
			}
			lost := name[:i] + name[i+1:]
			doubled := name[:i+1] + name[i:]
			swapped := name[:i] + name[i+1:i+2] + name[i:i+1] + name[i+2:]
			for _, text := range []string{lost, doubled, swapped} {
				if got := Meant(text, names); !slices.Contains(got, name) {
					t.Errorf("%s is taken for %q, and not for %s", text, got, name)
				}
			}
		}
	}
}

func TestAdvice(t *testing.T) {
	figures := []string{"demo", "fig6", "fig7", "fig8", "fig9"}
	for _, c := range []struct {
		text  string
		names []string
		want  string
	}{
		{"dmeo", figures, "did you mean demo?"},
		{"fig", figures[:4], "did you mean fig6, fig7 or fig8?"},
		{"fig", figures, "write one of fig6, fig7, fig8, fig9"},
		{"other", figures[:2], "write one of demo, fig6"},
		{"other", figures[:1], "write demo"},
	} {
		if got := Advice(c.text, c.names); got != c.want {
			t.Errorf("%s among %q: got %q, want %q", c.text, c.names, got, c.want)
		}
	}
}

package metric

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the manual's list of metrics")

func TestEveryRowIsWhole(t *testing.T) {
	endings := map[string]string{
		"ops/s": "_per_s", "per s": "_per_s", "ms": "_ms", "s": "_s", "MiB": "_mib", "%": "_percent",
	}
	seen := map[Metric]bool{}
	for _, d := range table {
		switch {
		case seen[d.Name]:
			t.Errorf("%s has two rows", d.Name)
		case d.Name.Base() != d.Name:
			t.Errorf("%s would be taken for a part of %s", d.Name, d.Name.Base())
		case d.Title == "" || d.Meaning == "" || d.Better == "":
			t.Errorf("%s needs a Title, a Meaning and Better", d.Name)
		case !strings.HasSuffix(string(d.Name), endings[d.Unit]):
			t.Errorf("%s must end in %s, for its unit", d.Name, endings[d.Unit])
		case (d.From == "") != (d.Percentile == 0) || d.From != "" && (d.Counted || d.Unit != "ms"):
			t.Errorf("%s: From takes a Percentile and the unit ms, and excludes Counted", d.Name)
		}
		seen[d.Name] = true
	}
}

func TestEveryConstantHasARow(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "table.go", nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	for node := range ast.Preorder(file) {
		if spec, ok := node.(*ast.ValueSpec); ok && fmt.Sprint(spec.Type) == "Metric" {
			name := Metric(strings.Trim(spec.Values[0].(*ast.BasicLit).Value, `"`))
			if !slices.Contains(Names(), name) {
				t.Errorf("%s has no row", name)
			}
		}
	}
}

func TestPartsAndUnknownMetricsHaveADirection(t *testing.T) {
	for m, more := range map[Metric]bool{
		OpsPerSecond.OfEvent(2): true, ClientsFewest.OfEvent(0): true, "novel_per_s": true,
		PeakMemory.OfServer(3): false, OfErrorKind("NoAuth"): false, "novel_ms": false,
	} {
		if m.MoreIsBetter() != more {
			t.Errorf("%s: more is better is %t", m, !more)
		}
	}
}

func manualList() string {
	forms := map[Scope]string{
		OnlyTrial:  "`NAME`",
		OnlyEvent:  "`event_N_NAME`",
		AlsoEvent:  "`NAME`, `event_N_NAME`",
		AlsoServer: "`NAME`, `server_N_NAME`",
		AlsoKind:   "`NAME`, `NAME_KIND`",
	}
	var list strings.Builder
	list.WriteString("\n| Metric | Better | Meaning |\n|---|---|---|\n")
	for _, d := range table {
		names := strings.ReplaceAll(forms[d.Scope], "NAME", string(d.Name))
		fmt.Fprintf(&list, "| %s | %s | %s |\n", names, d.Better, d.Meaning)
	}
	return list.String() + "\n"
}

func TestTheManualListsTheTable(t *testing.T) {
	const path = "../../docs/run-folder.md"
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	manual := string(data)
	marked := regexp.MustCompile(`(?s)<!-- Written from internal/metric.*?-->\n(.*?)<!-- End of the metrics`)
	at := marked.FindStringSubmatchIndex(manual)
	if at == nil {
		t.Fatalf("%s has lost the comments around its list of metrics", path)
	}
	want := manual[:at[2]] + manualList() + manual[at[3]:]
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o666); err != nil {
			t.Fatal(err)
		}
	} else if manual != want {
		t.Error("the metrics in docs/run-folder.md are stale; rewrite them with: go test ./internal/metric -update")
	}
}

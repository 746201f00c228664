package tables

import (
	"fmt"

	"zklab/internal/metric"
	"zklab/internal/results/record"
	"zklab/internal/results/texttable"
	"zklab/internal/results/trialfolder"
)

// errorsTable has totals, since a median of 0 would hide the trials that failed.
func (r Results) errorsTable() texttable.Table {
	t := texttable.Table{Title: "Failed requests", TextColumns: 2}
	t.Header = []string{"variant", "kind", "in trials", "total", "of all requests"}
	for _, v := range r.Variants {
		trials := trialfolder.Counted(r.Trials, v.Name)
		for _, m := range trialfolder.ErrorKinds(trials) {
			sum := trialfolder.TallyOf(trials, m)
			hit := fmt.Sprintf("%d of %d", sum.Hit, len(trials))
			row := []string{r.rowName(v.Name), metric.ErrorKind(m), hit, metric.Number(sum.Failed), sum.Share()}
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}

func (r Results) causesTable() texttable.Table {
	t := texttable.Table{Title: "Why requests fail", Header: []string{"kind", "likely cause"}, TextColumns: 2}
	for _, m := range trialfolder.ErrorKinds(r.Trials) {
		t.Rows = append(t.Rows, []string{metric.ErrorKind(m), record.CauseOf(metric.ErrorKind(m))})
	}
	return t
}

package trialfolder

import (
	"testing"

	"zklab/internal/metric"
)

func TestAnEventExplainsLostConnectionsUpToAPoint(t *testing.T) {
	for _, c := range []struct {
		kind    string
		failed  float64
		events  int
		failing bool
	}{
		{"NoAuth", 5, 0, false}, {"NoAuth", 20, 1, true},
		{"ConnectionLoss", 20, 0, true}, {"ConnectionLoss", 200, 1, false}, {"ConnectionLoss", 2000, 1, true},
	} {
		metrics := map[metric.Metric]float64{metric.Errors: c.failed, metric.OfErrorKind(c.kind): c.failed}
		trial := Trial{Metrics: metrics, Events: make([]Event, c.events), succeeded: 1000}
		if trial.Failing() != c.failing {
			t.Errorf("%+v", c)
		}
	}
}

package claims

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"zklab/internal/metric"
	"zklab/internal/results/record"
)

// Quantity is a metric in some of the variants, written METRIC or METRIC[KEY=VALUE, ...].
type Quantity struct {
	Metric metric.Metric
	Where  []record.Label
}

var quantityForm = regexp.MustCompile(`^\s*(\w+)\s*(?:\[([^\]]*)\])?\s*$`)

// UnmarshalText implements encoding.TextUnmarshaler.
func (q *Quantity) UnmarshalText(text []byte) error {
	match := quantityForm.FindStringSubmatch(string(text))
	if match == nil {
		return fmt.Errorf("cannot read %q; write a metric, and any variants in brackets, as in ops_per_s[servers=3]",
			text)
	}
	*q = Quantity{Metric: metric.Metric(match[1])}
	if strings.TrimSpace(match[2]) == "" {
		return nil
	}
	for part := range strings.SplitSeq(match[2], ",") {
		key, value, ok := strings.Cut(part, "=")
		switch {
		case ok:
			q.Where = append(q.Where, record.Label{Key: strings.TrimSpace(key), Value: strings.TrimSpace(value)})
		case len(q.Where) > 0:
			// The name of a case may hold a comma.
			q.Where[len(q.Where)-1].Value += "," + strings.TrimRight(part, " ")
		default:
			return fmt.Errorf("cannot read [%s]; write KEY=VALUE, as in the names of the variants", match[2])
		}
	}
	return nil
}

// MarshalText implements encoding.TextMarshaler.
func (q Quantity) MarshalText() ([]byte, error) { return []byte(q.String()), nil }

func (q Quantity) String() string {
	if len(q.Where) == 0 {
		return string(q.Metric)
	}
	return fmt.Sprintf("%s[%s]", q.Metric, record.JoinLabels(q.Where, ", "))
}

// Selects reports whether q is about a variant with these labels.
func (q Quantity) Selects(labels []record.Label) bool {
	return !slices.ContainsFunc(q.Where, func(want record.Label) bool {
		return !slices.ContainsFunc(labels, func(l record.Label) bool {
			return strings.EqualFold(l.Key, want.Key) && strings.EqualFold(l.Value, want.Value)
		})
	})
}

// among returns the variants that q is about.
func (q Quantity) among(variants []record.Variant) []record.Variant {
	return slices.DeleteFunc(slices.Clone(variants), func(v record.Variant) bool { return !q.Selects(v.Labels) })
}

func (q Quantity) names(key string) bool {
	return slices.ContainsFunc(q.Where, func(l record.Label) bool { return strings.EqualFold(l.Key, key) })
}

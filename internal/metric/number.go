package metric

import (
	"fmt"
	"math"
	"time"

	"github.com/dustin/go-humanize"
)

// Number prints a measurement for readers: three significant digits, or a whole number if it has more.
func Number(v float64) string {
	if v == math.Trunc(v) || math.Abs(v) >= 99.95 {
		return humanize.Commaf(math.Round(v))
	}
	return fmt.Sprintf("%.*f", 2-int(math.Floor(math.Log10(math.Abs(v)))), v)
}

// Milliseconds converts to the unit of latencies and outages.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

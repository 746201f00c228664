package meter

import "zklab/results"

const (
	warmupTime    results.Metric = "warmup_s"
	roundTripTime results.Metric = "rtt_ms"
	syncTime      results.Metric = "sync_ms"
	linkLate      results.Metric = "link_late_ms"
	diskLate      results.Metric = "disk_late_ms"
	longestGap    results.Metric = "longest_gap_ms"
)

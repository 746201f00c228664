name: gate
description: Throughput, tail latency at a fixed rate, the outage of a hand-off, and memory, in many short trials for zklab gate.
# A noisy machine changes from second to second, so many short pairs tell more than a few long ones.
repeats: 60
warmup: 100ms
duration: 300ms
interval: 100ms
apache: {warmup: 5s, duration: 2s}
load: {clients: 12, outstanding: 100, size: 1KiB, writes: 30%}
vary:
  work:
    throughput: {}
    latency: {load.rate: 5000}
    hand-off:
      load: {clients: 1, outstanding: 1, writes: 100%, servers: followers, rate: 100}
      timeline: [{at: 100ms, remove: leader}]
      duration: 200ms
tolerances:
  ops_per_s[work=throughput]: 10%
  rss_peak_mib[work=throughput]: 10%
  latency_p99_ms[work=latency]: 30%
  outage_ms[work=hand-off]: 30%
limits:
  - errors[work=throughput] <= 0
  - errors[work=latency] <= 0

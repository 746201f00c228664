name: slow-disk
description: Latency at a steady rate while the leader's disk, and then a follower's, takes 100 ms to sync in place of 2 ms.
servers: 3
hardware: {link: 1Gbit, rtt: 2ms, sync: 2ms, logDisk: dedicated}
# The windows are wide, so that a client of the slow server keeps sending.
load: {clients: 30, outstanding: 100, rate: 1000, size: 1KiB, writes: 100%}
apache: {warmup: 10s}
repeats: 6
warmup: 1s
duration: 10s
timeline:
  - {at: 20%, slow-disk: leader, sync: 100ms, as: first}
  - {at: 40%, heal: first}
  - {at: 60%, slow-disk: follower, sync: 100ms, as: second}
  - {at: 80%, heal: second}
figures:
  - {name: latency, x: time, y: latency}
  - {name: throughput, x: time, y: throughput}
claims:
  - name: The other two servers commit without a leader whose disk is slow
    test: event_1_latency_p50_ms < 50
    otherwise: The leader waits for its own disk before it lets the others answer their clients.
  - name: The other two servers commit without a follower whose disk is slow
    test: event_3_latency_p50_ms < 50
  - name: The clients of the slow follower wait for its disk
    test: event_3_latency_p99_ms > 100
    otherwise: It answers its clients once a write has committed, without waiting for its own copy.
  - name: No request fails
    test: errors <= 0 in every trial

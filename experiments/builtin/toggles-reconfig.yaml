name: toggles-reconfig
description: Latency of a batch of 100 writes right behind a removal, pipelined and stalled, by round trip and sync time.
servers: 5
hardware: {logDisk: dedicated}
load: {workload: batches, clients: 1, outstanding: 100, size: 1KiB, servers: leader}
prober: false
apache: {warmup: 5s}
repeats: 6
warmup: 500ms
duration: 600ms
vary:
  hardware.rtt: [1ms, 10ms, 40ms]
  hardware.sync: [1ms, 20ms]
  cluster.reconfigMode: [pipelined, stalled]
timeline:
  - {at: 50%, remove: 2 followers}
figures:
  - {name: behind, x: rtt, y: event_1_batch_behind_ms, caption: Mean latency of the writes in the batch behind the change.}
claims:
  - name: Stalling raises the latency of the batch behind a change
    test: event_1_batch_behind_ms[reconfigMode=stalled] > event_1_batch_behind_ms[reconfigMode=pipelined]

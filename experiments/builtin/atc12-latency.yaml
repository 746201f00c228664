name: atc12-latency
description: Latency of a batch of 100 writes that follows right behind a change from 7 servers to 3, and back.
servers: 7
# The client sends each change itself. On the leader, its own server is never removed.
load: {workload: batches, clients: 1, outstanding: 100, size: 1KiB, servers: leader}
prober: false
repeats: 150
apache: {warmup: 5s}
vary:
  cluster.reconfigMode: [pipelined, stalled]
timeline:
  - {at: 25%, remove: 4 followers, as: four}
  - {at: 70%, add: four}
emulated: {hardware: {profile: atc12, slowdown: 20}}
scale:
  laptop:
    warmup: 50ms
    duration: 250ms
    interval: 50ms
    emulated: {repeats: 15, warmup: 200ms, duration: 1s, interval: 100ms}
  paper: {warmup: 2s, duration: 2s}
figures:
  - name: latency
    caption: Mean latency of the writes in one batch.
    y:
      7 servers: event_1_batch_before_ms
      behind 7 to 3: event_1_batch_behind_ms
      3 servers: event_2_batch_before_ms
      behind 3 to 7: event_2_batch_behind_ms
published:
  event_1_batch_before_ms: 10.8
  event_1_batch_behind_ms[reconfigMode=pipelined]: 10.8
  event_1_batch_behind_ms[reconfigMode=stalled]: 15.2
  event_2_batch_before_ms: 10.5
  event_2_batch_behind_ms[reconfigMode=pipelined]: 11.4
  event_2_batch_behind_ms[reconfigMode=stalled]: 18.1
claims:
  - name: Stalling raises the latency of the batch behind a removal
    test: event_1_batch_behind_ms[reconfigMode=stalled] > event_1_batch_behind_ms[reconfigMode=pipelined]
    paper: 15.2 ms against 10.8 ms
    otherwise: A stall costs one round trip and one sync, which is little on loopback.
  - name: Stalling raises the latency of the batch behind an addition
    test: event_2_batch_behind_ms[reconfigMode=stalled] > event_2_batch_behind_ms[reconfigMode=pipelined]
    paper: 18.1 ms against 11.4 ms
    otherwise: A stall costs one round trip and one sync, which is little on loopback.
  - name: A pipelined change adds less than a quarter to the latency of the batch behind it
    test:
      - event_1_batch_behind_ms[reconfigMode=pipelined] < 1.25 * event_1_batch_before_ms[reconfigMode=pipelined]
      - event_2_batch_behind_ms[reconfigMode=pipelined] < 1.25 * event_2_batch_before_ms[reconfigMode=pipelined]
    paper: 10.8 ms against 10.8 ms, and 11.4 ms against 10.5 ms
    otherwise: A change is a log entry with a sync of its own, and on one machine all servers queue for one disk.

name: atc12-latency
description: "Latency of a batch of 100 writes that follows right behind a change from 7 servers to 3, and back."
seed: 1
repeats: 15
target: reference
servers: 7
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
observers: 0
down: 0
hardware:
  name: atc12
  link: 1000Mbit
  logDisk: dedicated
  rtt: "150µs"
  sync: "300µs"
  disk: "80MB/s"
  slowdown: 20
apache.jvmFlags: "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 -Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
apache.warmup: 5s
load.workload: batches
load.clients: 1
load.outstanding: 100
load.size: 1KiB
load.writes: 30%
load.rate: 0
load.nodes: 0
load.keys: own
load.watchers: 0
load.rounds: 0
load.servers: leader
load.start: even
load.moveWithin: 1s
load.driver: native
prober: false
census: false
settle: false
warmup: 200ms
duration: 1s
interval: 100ms
timeline:
  - {at: 25%, remove: "4 followers", as: four}
  - {at: 70%, add: four}
claims:
  - {name: "Stalling raises the latency of the batch behind a removal", test: "event_1_batch_behind_ms[reconfigMode=stalled] > event_1_batch_behind_ms[reconfigMode=pipelined]", paper: "15.2 ms against 10.8 ms", otherwise: "A stall costs one round trip and one sync, which is little on loopback."}
  - {name: "Stalling raises the latency of the batch behind an addition", test: "event_2_batch_behind_ms[reconfigMode=stalled] > event_2_batch_behind_ms[reconfigMode=pipelined]", paper: "18.1 ms against 11.4 ms", otherwise: "A stall costs one round trip and one sync, which is little on loopback."}
  - {name: "A pipelined change adds less than a quarter to the latency of the batch behind it", test: ["event_1_batch_behind_ms[reconfigMode=pipelined] < 1.25 * event_1_batch_before_ms[reconfigMode=pipelined]", "event_2_batch_behind_ms[reconfigMode=pipelined] < 1.25 * event_2_batch_before_ms[reconfigMode=pipelined]"], paper: "10.8 ms against 10.8 ms, and 11.4 ms against 10.5 ms", otherwise: "A change is a log entry with a sync of its own, and on one machine all servers queue for one disk."}
published:
  event_1_batch_before_ms: 10.8
  "event_1_batch_behind_ms[reconfigMode=pipelined]": 10.8
  "event_1_batch_behind_ms[reconfigMode=stalled]": 15.2
  event_2_batch_before_ms: 10.5
  "event_2_batch_behind_ms[reconfigMode=pipelined]": 11.4
  "event_2_batch_behind_ms[reconfigMode=stalled]": 18.1
figures:
  - {name: latency, caption: "Mean latency of the writes in one batch.", y: {"7 servers": event_1_batch_before_ms, "behind 7 to 3": event_1_batch_behind_ms, "3 servers": event_2_batch_before_ms, "behind 3 to 7": event_2_batch_behind_ms}}
vary:
  cluster.reconfigMode: [pipelined, stalled]

# Trials: 30, with 36s of load in all, and the time to start and check their servers.
# reconfigMode=pipelined: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 100 outstanding, 1KiB, batches, 1s after 200ms of warm-up
# reconfigMode=stalled: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 100 outstanding, 1KiB, batches, 1s after 200ms of warm-up

name: protocols-frozen
description: "Two of three servers are frozen for a second as they are replaced, so the old quorum is away and the new one is not."
seed: 2116443494
repeats: 6
target: reference
servers: 3
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
cluster.globalOutstandingLimit: 100000
observers: 0
down: 0
apache.jvmFlags: "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 -Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
apache.warmup: 30s
load.workload: requests
load.clients: 4
load.outstanding: 2000
load.size: 1KiB
load.writes: 100%
load.rate: 2000
load.nodes: 0
load.keys: own
load.watchers: 0
load.rounds: 0
load.servers: leader
load.start: even
load.moveWithin: 1s
load.speculative: true
load.driver: native
prober: false
census: false
settle: false
warmup: 200ms
duration: 2s
interval: 100ms
timeline:
  - {at: 500ms, replace: "2 followers", with: [4, 5], freeze: 1s}
claims:
  - {name: "FRAPPÉ keeps ordering while the old quorum is frozen", test: ["speculated[engine=frappe] > 1500", "speculative_p50_ms[engine=frappe] < 0.1 * validated_p50_ms[engine=frappe]"], paper: "FRAPPÉ; a proposed configuration orders commands before it is agreed"}
  - {name: "No engine makes a write final without the old quorum", test: "latency_max_ms > 900", paper: "both papers; the old configuration must agree to the change"}
  - {name: "All that FRAPPÉ ordered becomes final when the quorum returns", test: ["rollbacks[engine=frappe] <= 0", "validated[engine=frappe] >= speculated[engine=frappe]"], paper: "FRAPPÉ; a branch without a rival merges into the trunk"}
  - {name: "No request fails on any engine", test: "errors <= 0"}
figures:
  - {name: agreed, x: time, y: agreed}
  - {name: final, x: time, y: throughput}
vary:
  engine:
    "zab pipelined": {cluster.replication: zab}
    "zab stalled": {cluster.reconfigMode: stalled}
    "zab cascading": {cluster.reconfigCascading: true}
    "alpha 100": {cluster.replication: alpha, cluster.replicationAlpha: 100}
    frappe: {cluster.replication: frappe}

# Trials: 30, with 1m6s of load in all, and the time to start and check their servers.
# engine=zab pipelined: 3 reference on loopback; 4 x 2000 outstanding, 1KiB, 100% writes, open loop at 2000/s, with speculative notices, 2s after 200ms of warm-up
# engine=zab stalled: 3 reference on loopback; 4 x 2000 outstanding, 1KiB, 100% writes, open loop at 2000/s, with speculative notices, 2s after 200ms of warm-up
# engine=zab cascading: 3 reference on loopback; 4 x 2000 outstanding, 1KiB, 100% writes, open loop at 2000/s, with speculative notices, 2s after 200ms of warm-up
# engine=alpha 100: 3 reference on loopback; 4 x 2000 outstanding, 1KiB, 100% writes, open loop at 2000/s, with speculative notices, 2s after 200ms of warm-up
# engine=frappe: 3 reference on loopback; 4 x 2000 outstanding, 1KiB, 100% writes, open loop at 2000/s, with speculative notices, 2s after 200ms of warm-up

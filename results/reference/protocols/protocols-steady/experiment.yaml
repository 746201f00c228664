name: protocols-steady
description: "Throughput and latency of writes while nothing changes, as alpha limits the pipeline."
seed: 2116443494
repeats: 6
target: reference
servers: 3
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
observers: 0
down: 0
apache.jvmFlags: "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 -Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
apache.warmup: 30s
load.workload: requests
load.clients: 10
load.outstanding: 100
load.size: 1KiB
load.writes: 100%
load.rate: 0
load.nodes: 0
load.keys: own
load.watchers: 0
load.rounds: 0
load.servers: all
load.start: even
load.moveWithin: 1s
load.driver: native
census: false
settle: false
warmup: 300ms
duration: 1s
claims:
  - {name: "A small alpha limits throughput", test: ["ops_per_s[engine=alpha 1] < ops_per_s[engine=alpha 10]", "ops_per_s[engine=alpha 10] < ops_per_s[engine=alpha 100]", "ops_per_s[engine=alpha 100] < ops_per_s[engine=zab]"], paper: "both papers; alpha bounds the commands that are ordered at once"}
  - {name: "FRAPPÉ's pipeline has no such limit", test: "ops_per_s[engine=frappe] > ops_per_s[engine=alpha 100]", paper: "FRAPPÉ; no bound on concurrency is needed"}
  - {name: "Paxos with a full pipeline reaches two thirds of Zab's throughput", test: ["ops_per_s[engine=frappe] > 0.67 * ops_per_s[engine=zab]", "ops_per_s[engine=alpha 1000] > 0.67 * ops_per_s[engine=zab]"], paper: "neither; without this, the other results would compare implementations and not designs"}
figures:
  - {name: throughput, x: engine, y: ops_per_s, caption: "Zab's modes differ only during a change, so one stands for all."}
  - {name: latency, x: engine, y: latency_p99_ms}
vary:
  engine:
    zab: {cluster.replication: zab}
    "alpha 1": {cluster.replication: alpha, cluster.replicationAlpha: 1}
    "alpha 10": {cluster.replication: alpha, cluster.replicationAlpha: 10}
    "alpha 100": {cluster.replication: alpha, cluster.replicationAlpha: 100}
    "alpha 1000": {cluster.replication: alpha, cluster.replicationAlpha: 1000}
    frappe: {cluster.replication: frappe}

# Trials: 36, with 47s of load in all, and the time to start and check their servers.
# engine=zab: 3 reference on loopback; 10 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 300ms of warm-up
# engine=alpha 1: 3 reference on loopback; 10 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 300ms of warm-up
# engine=alpha 10: 3 reference on loopback; 10 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 300ms of warm-up
# engine=alpha 100: 3 reference on loopback; 10 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 300ms of warm-up
# engine=alpha 1000: 3 reference on loopback; 10 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 300ms of warm-up
# engine=frappe: 3 reference on loopback; 10 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 300ms of warm-up

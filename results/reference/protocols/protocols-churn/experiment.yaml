name: protocols-churn
description: "Throughput and latency while followers are swapped with spare servers, ever faster."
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
load.outstanding: 20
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
warmup: 200ms
duration: 800ms
claims:
  - {name: "Stalling costs throughput when changes are frequent", test: "ops_per_s[engine=zab stalled, churn=500] < ops_per_s[engine=zab pipelined, churn=500]", paper: "the reconfiguration paper; a stall empties the pipeline", otherwise: "A stall costs one round trip and one sync, which is little on loopback."}
  - {name: "A large alpha makes changes costly", test: "ops_per_s[engine=alpha 20000, churn=500] < ops_per_s[engine=alpha 200, churn=500]", paper: "both papers; the rest of the window is filled with no-ops"}
  - {name: "FRAPPÉ beats a large and a small alpha when changes are frequent", test: ["ops_per_s[engine=frappe, churn=500] > ops_per_s[engine=alpha 20000, churn=500]", "ops_per_s[engine=frappe, churn=500] > ops_per_s[engine=alpha 10, churn=500]"], paper: "FRAPPÉ; a good alpha is hard to choose"}
  - {name: "Pipelined Zab keeps half of its throughput when changes are frequent", test: "ops_per_s[engine=zab pipelined, churn=500] > 0.5 * ops_per_s[engine=zab pipelined, churn=0]", paper: "the reconfiguration paper; changes hardly disturb other operations"}
figures:
  - {name: throughput, x: churn, y: ops_per_s}
  - {name: latency, x: churn, y: latency_p99_ms}
  - {name: changes, x: churn, y: changes_per_s, caption: "Two administrators each wait for their last change, which queues behind the load."}
vary:
  engine:
    "zab pipelined": {cluster.replication: zab}
    "zab stalled": {cluster.reconfigMode: stalled}
    "zab cascading": {cluster.reconfigCascading: true}
    "alpha 10": {cluster.replication: alpha, cluster.replicationAlpha: 10}
    "alpha 200": {cluster.replication: alpha, cluster.replicationAlpha: 200}
    "alpha 20000": {cluster.replication: alpha, cluster.replicationAlpha: 20000}
    frappe: {cluster.replication: frappe}
  churn: [0, 20, 50, 500]

# Trials: 168, with 2m48s of load in all, and the time to start and check their servers.
# engine=zab pipelined/churn=0: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 800ms after 200ms of warm-up
# engine=zab pipelined/churn=20: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 20 changes of membership a second, 800ms after 200ms of warm-up
# engine=zab pipelined/churn=50: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 50 changes of membership a second, 800ms after 200ms of warm-up
# engine=zab pipelined/churn=500: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 500 changes of membership a second, 800ms after 200ms of warm-up
# engine=zab stalled/churn=0: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 800ms after 200ms of warm-up
# engine=zab stalled/churn=20: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 20 changes of membership a second, 800ms after 200ms of warm-up
# engine=zab stalled/churn=50: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 50 changes of membership a second, 800ms after 200ms of warm-up
# engine=zab stalled/churn=500: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 500 changes of membership a second, 800ms after 200ms of warm-up
# engine=zab cascading/churn=0: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 800ms after 200ms of warm-up
# engine=zab cascading/churn=20: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 20 changes of membership a second, 800ms after 200ms of warm-up
# engine=zab cascading/churn=50: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 50 changes of membership a second, 800ms after 200ms of warm-up
# engine=zab cascading/churn=500: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 500 changes of membership a second, 800ms after 200ms of warm-up
# engine=alpha 10/churn=0: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 800ms after 200ms of warm-up
# engine=alpha 10/churn=20: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 20 changes of membership a second, 800ms after 200ms of warm-up
# engine=alpha 10/churn=50: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 50 changes of membership a second, 800ms after 200ms of warm-up
# engine=alpha 10/churn=500: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 500 changes of membership a second, 800ms after 200ms of warm-up
# engine=alpha 200/churn=0: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 800ms after 200ms of warm-up
# engine=alpha 200/churn=20: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 20 changes of membership a second, 800ms after 200ms of warm-up
# engine=alpha 200/churn=50: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 50 changes of membership a second, 800ms after 200ms of warm-up
# engine=alpha 200/churn=500: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 500 changes of membership a second, 800ms after 200ms of warm-up
# engine=alpha 20000/churn=0: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 800ms after 200ms of warm-up
# engine=alpha 20000/churn=20: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 20 changes of membership a second, 800ms after 200ms of warm-up
# engine=alpha 20000/churn=50: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 50 changes of membership a second, 800ms after 200ms of warm-up
# engine=alpha 20000/churn=500: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 500 changes of membership a second, 800ms after 200ms of warm-up
# engine=frappe/churn=0: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 800ms after 200ms of warm-up
# engine=frappe/churn=20: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 20 changes of membership a second, 800ms after 200ms of warm-up
# engine=frappe/churn=50: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 50 changes of membership a second, 800ms after 200ms of warm-up
# engine=frappe/churn=500: 3 reference on loopback; 10 x 20 outstanding, 1KiB, 100% writes, closed loop, 500 changes of membership a second, 800ms after 200ms of warm-up

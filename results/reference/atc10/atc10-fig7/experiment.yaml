name: atc10-fig7
description: "Throughput of the atomic broadcast alone, with 1 KiB transactions that the leader makes itself."
seed: 2945378667
repeats: 6
target: reference
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
observers: 0
down: 0
apache.jvmFlags: "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 -Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
apache.warmup: 30s
load.workload: broadcast
load.clients: 4
load.outstanding: 500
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
census: false
settle: false
warmup: 300ms
duration: 1s
claims:
  - {name: "The broadcast slows as servers are added", test: "ops_per_s[servers=13] < ops_per_s[servers=3]", paper: "Figure 7", needs: "many machines", otherwise: "On one machine, they also compete for its processors and its disk."}
figures:
  - {name: figure-7, x: servers, y: ops_per_s, caption: "Transactions a second."}
vary:
  servers: [3, 5, 7, 9, 13]

# Trials: 30, with 39s of load in all, and the time to start and check their servers.
# servers=3: 3 reference on loopback; 4 x 500 outstanding, 1KiB, broadcast, 1s after 300ms of warm-up
# servers=5: 5 reference on loopback; 4 x 500 outstanding, 1KiB, broadcast, 1s after 300ms of warm-up
# servers=7: 7 reference on loopback; 4 x 500 outstanding, 1KiB, broadcast, 1s after 300ms of warm-up
# servers=9: 9 reference on loopback; 4 x 500 outstanding, 1KiB, broadcast, 1s after 300ms of warm-up
# servers=13: 13 reference on loopback; 4 x 500 outstanding, 1KiB, broadcast, 1s after 300ms of warm-up

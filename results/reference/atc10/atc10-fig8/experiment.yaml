name: atc10-fig8
description: "Throughput of 5 saturated servers while followers and the leader fail and recover."
seed: 2945378667
repeats: 6
target: reference
servers: 5
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
cluster.clientsOnLeaderChange: drop
cluster.globalOutstandingLimit: 2000
observers: 0
down: 0
apache.jvmFlags: "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 -Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
apache.warmup: 30s
apache.duration: 1m0s
load.workload: requests
load.clients: 250
load.outstanding: 100
load.size: 1KiB
load.writes: 30%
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
warmup: 1s
duration: 12s
interval: 250ms
timeline:
  - {at: 8%, kill: follower, as: first}
  - {at: 14%, restart: first}
  - {at: 23%, kill: follower, as: second}
  - {at: 29%, restart: second}
  - {at: 38%, kill: leader, as: "first leader"}
  - {at: 44%, restart: "first leader"}
  - {at: 55%, kill: follower, as: a}
  - {at: 62%, kill: follower, as: b}
  - {at: 69%, restart: [a, b]}
  - {at: 82%, kill: leader, as: "second leader"}
  - {at: 90%, restart: "second leader"}
claims:
  - {name: "Throughput stays over half while a follower is down", test: "event_1_ops_per_s > 0.5 * event_0_ops_per_s", paper: "it falls by about that server's share of the reads"}
  - {name: "A new leader serves within a second", test: ["event_5_outage_ms < 1000", "event_10_outage_ms < 1000"], paper: "servers stop for a fraction of a second, and elect in under 200 ms"}
  - {name: "Throughput returns to three quarters or more once the servers have recovered", test: "event_11_ops_per_s > 0.75 * event_0_ops_per_s", paper: "it rises again", otherwise: "The last server to restart may still be catching up, on the processors of the others."}
figures:
  - {name: figure-8, x: time, y: throughput}

# Trials: 6, with 1m18s of load in all, and the time to start and check their servers.
# default: 5 reference on loopback; 250 x 100 outstanding, 1KiB, 30% writes, closed loop, 12s after 1s of warm-up

name: atc12-fig9
description: "Clients on each of 9 servers through four changes, when only those of removed servers move."
seed: 1
repeats: 6
target: reference
servers: 9
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
cluster.clientsOnLeaderChange: drop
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
load.workload: requests
load.clients: 1000
load.outstanding: 1
load.size: 1KiB
load.writes: 10%
load.rate: 250
load.nodes: 0
load.keys: own
load.watchers: 0
load.rounds: 0
load.servers: all
load.start: random
load.balance: baseline
load.moveWithin: 250ms
load.driver: native
prober: false
census: true
settle: true
warmup: 0s
duration: 5s
interval: 200ms
timeline:
  - {at: 8%, remove: follower, as: one}
  - {at: 31%, remove: "2 followers", as: two}
  - {at: 54%, replace: follower, with: [one, two], as: last}
  - {at: 77%, add: last}
claims:
  - {name: "The baseline stays balanced through removals", test: ["event_1_clients_spread < 0.5", "event_2_clients_spread < 0.5"], paper: "balanced well in steps 1 and 2"}
  - {name: "The baseline leaves added servers under-used", test: ["event_3_clients_spread > 1", "event_4_clients_fewest <= 0 in every trial"], paper: "about 21 clients on each in step 3, and none in step 4"}
figures:
  - {name: figure-9, x: time, y: clients}
  - {name: moved, x: time, y: moved}

# Trials: 6, with 30s of load in all, and the time to start and check their servers.
# default: 9 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1000 x 1 outstanding, 1KiB, 10% writes, open loop at 250/s, baseline balancing, 5s after 0s of warm-up

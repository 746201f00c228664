name: atc12-fig11
description: "Clients on each of 9 servers through four changes, under the paper's probabilistic rules."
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
load.balance: probabilistic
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
  - {name: "Probabilistic stays balanced through every change", test: ["event_1_clients_spread < 0.5", "event_2_clients_spread < 0.5", "event_3_clients_spread < 0.5", "event_4_clients_spread < 0.5"], paper: "very close to optimal"}
  - {name: "It moves within a tenth of the 847 clients that an even load needs", test: ["clients_moved > 762", "clients_moved < 932"], paper: "as few as possible"}
figures:
  - {name: figure-11, x: time, y: clients}
  - {name: moved, x: time, y: moved}

# Trials: 6, with 30s of load in all, and the time to start and check their servers.
# default: 9 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1000 x 1 outstanding, 1KiB, 10% writes, open loop at 250/s, probabilistic balancing, 5s after 0s of warm-up

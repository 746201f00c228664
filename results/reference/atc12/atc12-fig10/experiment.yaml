name: atc12-fig10
description: "Clients on each of 9 servers through four changes, under consistent hashing with 1, 5 and 20 points for a server."
seed: 341126963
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
  - {name: "More points for each server balance better", test: "event_4_clients_spread[balance=hash:20] < event_4_clients_spread[balance=hash:1]", paper: "higher k balances better"}
  - {name: "Even 20 points leave the load uneven", test: "event_4_clients_spread[balance=hash:20] > 0.3", paper: "k is not high enough for so few servers"}
figures:
  - {name: figure-10, x: time, y: clients}
  - {name: moved, x: time, y: moved}
vary:
  load.balance: ["hash:1", "hash:5", "hash:20"]

# Trials: 18, with 1m30s of load in all, and the time to start and check their servers.
# balance=hash:1: 9 reference on loopback; 1000 x 1 outstanding, 1KiB, 10% writes, open loop at 250/s, hash:1 balancing, 5s after 0s of warm-up
# balance=hash:5: 9 reference on loopback; 1000 x 1 outstanding, 1KiB, 10% writes, open loop at 250/s, hash:5 balancing, 5s after 0s of warm-up
# balance=hash:20: 9 reference on loopback; 1000 x 1 outstanding, 1KiB, 10% writes, open loop at 250/s, hash:20 balancing, 5s after 0s of warm-up

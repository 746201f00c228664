name: atc12-fig7
description: "Throughput while 11 servers shrink to 7 and then 5, with the removed ones left connected or shut down."
seed: 1
repeats: 6
target: reference
servers: 11
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
cluster.clientsOnLeaderChange: drop
cluster.globalOutstandingLimit: 2000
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
apache.warmup: 30s
load.workload: requests
load.clients: 250
load.outstanding: 2
load.size: 1KiB
load.writes: 30%
load.rate: 0
load.nodes: 0
load.keys: own
load.watchers: 0
load.rounds: 0
load.servers: all
load.start: even
load.balance: probabilistic
load.moveWithin: 250ms
load.driver: native
prober: false
census: false
settle: false
warmup: 1s
warmupMax: 8s
duration: 9s
interval: 250ms
claims:
  - {name: "Shutting the removed servers down raises throughput", test: "event_2_ops_per_s[removed=shut down] > event_2_ops_per_s[removed=left connected]", paper: "it rises, as the leader's network card has fewer servers to feed", needs: "many machines", otherwise: "On one machine a stopped server frees processors and disk, which is not the paper's cause."}
figures:
  - {name: figure-7, x: time, y: throughput}
vary:
  removed:
    "left connected": {timeline: [{at: 25%, remove: "4 followers"}, {at: 62%, remove: "2 followers"}]}
    "shut down": {timeline: [{at: 25%, remove: "4 followers", then: stop}, {at: 62%, remove: "2 followers", then: stop}]}

# Trials: 12, with 2m0s of load in all, and the time to start and check their servers.
# removed=left connected: 11 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 250 x 2 outstanding, 1KiB, 30% writes, closed loop, probabilistic balancing, 9s after 1s to 8s of warm-up
# removed=shut down: 11 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 250 x 2 outstanding, 1KiB, 30% writes, closed loop, probabilistic balancing, 9s after 1s to 8s of warm-up

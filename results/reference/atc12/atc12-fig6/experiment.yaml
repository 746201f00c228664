name: atc12-fig6
description: "Throughput of a saturated ensemble while a follower, the leader and another follower leave and rejoin."
seed: 1
repeats: 2
target: reference
servers: 7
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
load.rate: 0
load.nodes: 0
load.keys: own
load.watchers: 0
load.rounds: 0
load.servers: all
load.start: even
load.balance: probabilistic
load.moveWithin: 500ms
load.driver: native
census: false
settle: false
warmup: 1s
warmupMax: 8s
duration: 21s
interval: 500ms
timeline:
  - {at: 14%, remove: follower, as: first}
  - {at: 28%, add: first}
  - {at: 42%, remove: leader, as: ex-leader}
  - {at: 56%, add: ex-leader}
  - {at: 70%, remove: follower, as: second}
  - {at: 84%, add: second}
claims:
  - {name: "Removing the leader makes a longer outage than removing either follower", test: ["event_3_outage_ms > event_1_outage_ms", "event_3_outage_ms > event_5_outage_ms"], paper: "any leader change makes the service unavailable for a time", otherwise: "Under saturation, a write waits longer in the queues than a hand-off takes. atc12-fig8 times the hand-off alone."}
  - {name: "Removing a follower changes throughput by less than a quarter", test: ["event_1_ops_per_s > 0.75 * event_0_ops_per_s", "event_1_ops_per_s < 1.25 * event_0_ops_per_s", "event_5_ops_per_s > 0.75 * event_4_ops_per_s", "event_5_ops_per_s < 1.25 * event_4_ops_per_s"], paper: "insignificant beside normal fluctuations", otherwise: "Servers that share processors fluctuate more than that by themselves."}
  - {name: "Throughput returns to three quarters or more after the leader's removal", test: "event_4_ops_per_s > 0.75 * event_2_ops_per_s", paper: "it quickly returns to normal", otherwise: "Servers that share processors fluctuate more than that by themselves."}
figures:
  - {name: figure-6, x: time, y: throughput}
vary:
  load.writes: [100%, 50%, 30%, 15%]

# Trials: 8, with 2m56s of load in all, and the time to start and check their servers.
# writes=100%: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 250 x 2 outstanding, 1KiB, 100% writes, closed loop, probabilistic balancing, 21s after 1s to 8s of warm-up
# writes=50%: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 250 x 2 outstanding, 1KiB, 50% writes, closed loop, probabilistic balancing, 21s after 1s to 8s of warm-up
# writes=30%: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 250 x 2 outstanding, 1KiB, 30% writes, closed loop, probabilistic balancing, 21s after 1s to 8s of warm-up
# writes=15%: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 250 x 2 outstanding, 1KiB, 15% writes, closed loop, probabilistic balancing, 21s after 1s to 8s of warm-up

name: atc10-table2
description: "Creates a second, from workers that wait for each 1 KiB create and then delete the node without waiting."
seed: 2945378667
repeats: 3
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
load.workload: creates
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
warmup: 200ms
duration: 600ms
claims:
  - {name: "More workers make more creates", test: "rounds_per_s[clients=20] > rounds_per_s[clients=1]", paper: "2,740 against 776 a second with 3 servers"}
  - {name: "More servers make fewer creates", test: "rounds_per_s[servers=9] < rounds_per_s[servers=3]", paper: "1,890 against 2,740 a second with 20 workers", needs: "many machines", otherwise: "On one machine, they also compete for its processors and its disk."}
published:
  "rounds_per_s[clients=1, servers=3]": 776
  "rounds_per_s[clients=1, servers=5]": 748
  "rounds_per_s[clients=1, servers=7]": 758
  "rounds_per_s[clients=1, servers=9]": 711
  "rounds_per_s[clients=10, servers=3]": 2074
  "rounds_per_s[clients=10, servers=5]": 1832
  "rounds_per_s[clients=10, servers=7]": 1572
  "rounds_per_s[clients=10, servers=9]": 1540
  "rounds_per_s[clients=20, servers=3]": 2740
  "rounds_per_s[clients=20, servers=5]": 2336
  "rounds_per_s[clients=20, servers=7]": 1934
  "rounds_per_s[clients=20, servers=9]": 1890
  "round_p50_ms[clients=1, servers=3]": 1.2
  "round_p50_ms[clients=1, servers=9]": 1.4
figures:
  - {name: table-2, x: servers, y: rounds_per_s, axis: "Creates (per s)"}
vary:
  load.clients: [1, 10, 20]
  servers: [3, 5, 7, 9]

# Trials: 36, with 29s of load in all, and the time to start and check their servers.
# clients=1/servers=3: 3 reference on loopback; 1 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=1/servers=5: 5 reference on loopback; 1 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=1/servers=7: 7 reference on loopback; 1 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=1/servers=9: 9 reference on loopback; 1 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=10/servers=3: 3 reference on loopback; 10 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=10/servers=5: 5 reference on loopback; 10 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=10/servers=7: 7 reference on loopback; 10 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=10/servers=9: 9 reference on loopback; 10 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=20/servers=3: 3 reference on loopback; 20 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=20/servers=5: 5 reference on loopback; 20 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=20/servers=7: 7 reference on loopback; 20 clients, 1KiB, creates, 600ms after 200ms of warm-up
# clients=20/servers=9: 9 reference on loopback; 20 clients, 1KiB, creates, 600ms after 200ms of warm-up

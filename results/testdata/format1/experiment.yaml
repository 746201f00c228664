name: sample
seed: 1
repeats: 2
target: reference
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
apache.jvmFlags: "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 -Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
apache.warmup: 30s
load.clients: 2
load.outstanding: 2
load.size: 1KiB
load.writes: 30%
load.rate: 200
load.servers: all
load.driver: native
warmup: 0s
duration: 1s
interval: 250ms
timeline:
  - {at: 400ms, remove: follower}
vary:
  servers: [2, 3]

# Trials: 4, with 4s of load in all, and the time to start and check their servers.
# servers=2: 2 reference on loopback; 2 x 2 outstanding, 1KiB, 30% writes, open loop at 200/s, 1s after 0s of warm-up
# servers=3: 3 reference on loopback; 2 x 2 outstanding, 1KiB, 30% writes, open loop at 200/s, 1s after 0s of warm-up

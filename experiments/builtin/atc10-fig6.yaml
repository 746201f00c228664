name: atc10-fig6
description: Throughput of a saturated ensemble by its share of reads, with all clients on the leader.
cluster: {globalOutstandingLimit: 2000}
load: {clients: 250, outstanding: 100, size: 1KiB, servers: leader}
vary:
  servers: [3, 5, 7, 9, 13]
  load.reads: [0%, 60%, 90%, 100%]
# Two cores can fill the links of 13 servers with reads only at this slowdown. The paper's load would then queue for
# minutes, so each share of reads gets as many requests as keep the servers full.
emulated: {hardware: {profile: atc12, slowdown: 60}}
scale:
  laptop:
    repeats: 2
    warmup: 500ms
    duration: 1s
    emulated:
      load: {clients: 65, outstanding: 2}
      warmupMax: 4s
      duration: 2s
      interval: 200ms
      vary:
        servers: [3, 7, 13]
        reads:
          0%: {load.reads: 0%, load.outstanding: 2}
          60%: {load.reads: 60%, load.outstanding: 5}
          90%: {load.reads: 90%, load.outstanding: 18}
          100%: {load.reads: 100%, load.outstanding: 40}
  paper:
    {repeats: 2, warmup: 6s, duration: 18s, interval: 6s,
     vary: {load.reads: [0%, 10%, 20%, 30%, 40%, 50%, 60%, 70%, 80%, 90%, 100%]}}
figures:
  - {name: figure-6, x: reads, y: ops_per_s}
claims:
  - name: Reads are faster than writes on the leader too
    test: ops_per_s[reads=100%] > ops_per_s[reads=0%] in every trial
    paper: Figure 6

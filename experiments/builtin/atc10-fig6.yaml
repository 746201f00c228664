name: atc10-fig6
description: Throughput of a saturated ensemble by its share of reads, with all clients on the leader.
cluster: {globalOutstandingLimit: 2000}
load: {clients: 250, outstanding: 100, size: 1KiB, servers: leader}
vary:
  servers: [3, 5, 7, 9, 13]
  load.reads: [0%, 60%, 90%, 100%]
scale:
  laptop: {repeats: 2, warmup: 500ms, duration: 1s}
  paper:
    {repeats: 2, warmup: 6s, duration: 18s, interval: 6s,
     vary: {load.reads: [0%, 10%, 20%, 30%, 40%, 50%, 60%, 70%, 80%, 90%, 100%]}}
figures:
  - {name: figure-6, x: reads, y: ops_per_s}
claims:
  - name: Reads are faster than writes on the leader too
    test: ops_per_s[reads=100%] > ops_per_s[reads=0%] in every trial
    paper: Figure 6

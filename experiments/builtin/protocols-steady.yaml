name: protocols-steady
description: Throughput and latency of writes while nothing changes, as alpha limits the pipeline.
servers: 3
load: {clients: 10, outstanding: 100, size: 1KiB, writes: 100%}
repeats: 6
vary:
  engine:
    zab: {cluster.replication: zab}
    alpha 1: {cluster.replication: alpha, cluster.replicationAlpha: 1}
    alpha 10: {cluster.replication: alpha, cluster.replicationAlpha: 10}
    alpha 100: {cluster.replication: alpha, cluster.replicationAlpha: 100}
    alpha 1000: {cluster.replication: alpha, cluster.replicationAlpha: 1000}
    frappe: {cluster.replication: frappe}
emulated: {hardware: {profile: atc12, slowdown: 4}}
scale:
  laptop: {warmup: 300ms, duration: 1s, emulated: {warmupMax: 3s}}
  paper: {warmup: 10s, duration: 1m}
figures:
  - {name: throughput, x: engine, y: ops_per_s, caption: "Zab's modes differ only during a change, so one stands for all."}
  - {name: latency, x: engine, y: latency_p99_ms}
claims:
  - name: A small alpha limits throughput
    test:
      - ops_per_s[engine=alpha 1] < ops_per_s[engine=alpha 10]
      - ops_per_s[engine=alpha 10] < ops_per_s[engine=alpha 100]
      - ops_per_s[engine=alpha 100] < ops_per_s[engine=zab]
    paper: both papers; alpha bounds the commands that are ordered at once
  - name: FRAPPÉ's pipeline has no such limit
    test: ops_per_s[engine=frappe] > ops_per_s[engine=alpha 100]
    paper: FRAPPÉ; no bound on concurrency is needed
  - name: Paxos with a full pipeline reaches two thirds of Zab's throughput
    test:
      - ops_per_s[engine=frappe] > 0.67 * ops_per_s[engine=zab]
      - ops_per_s[engine=alpha 1000] > 0.67 * ops_per_s[engine=zab]
    paper: neither; without this, the other results would compare implementations and not designs

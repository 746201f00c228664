name: protocols-churn
description: Throughput and latency while followers are swapped with spare servers, ever faster.
servers: 3
# Removed servers go on serving, so the clients stay where they are. A change queues behind the load, so that is kept short.
load: {clients: 10, outstanding: 20, size: 1KiB, writes: 100%}
repeats: 6
vary:
  engine:
    zab pipelined: {cluster.replication: zab}
    zab stalled: {cluster.reconfigMode: stalled}
    zab cascading: {cluster.reconfigCascading: true}
    alpha 10: {cluster.replication: alpha, cluster.replicationAlpha: 10}
    alpha 200: {cluster.replication: alpha, cluster.replicationAlpha: 200}
    alpha 20000: {cluster.replication: alpha, cluster.replicationAlpha: 20000}
    frappe: {cluster.replication: frappe}
  churn: [0, 20, 50, 500]
scale:
  laptop: {warmup: 200ms, duration: 800ms}
  paper: {warmup: 5s, duration: 20s, vary: {churn: [0, 10, 30, 100, 500, 2000]}}
figures:
  - {name: throughput, x: churn, y: ops_per_s}
  - {name: latency, x: churn, y: latency_p99_ms}
  - {name: changes, x: churn, y: changes_per_s, caption: "Two administrators each wait for their last change, which queues behind the load."}
claims:
  - name: Stalling costs throughput when changes are frequent
    test: ops_per_s[engine=zab stalled, churn=500] < ops_per_s[engine=zab pipelined, churn=500]
    paper: the reconfiguration paper; a stall empties the pipeline
    otherwise: A stall costs one round trip and one sync, which is little on loopback.
  - name: A large alpha makes changes costly
    test: ops_per_s[engine=alpha 20000, churn=500] < ops_per_s[engine=alpha 200, churn=500]
    paper: both papers; the rest of the window is filled with no-ops
  - name: FRAPPÉ beats a large and a small alpha when changes are frequent
    test:
      - ops_per_s[engine=frappe, churn=500] > ops_per_s[engine=alpha 20000, churn=500]
      - ops_per_s[engine=frappe, churn=500] > ops_per_s[engine=alpha 10, churn=500]
    paper: FRAPPÉ; a good alpha is hard to choose
  - name: Pipelined Zab keeps half of its throughput when changes are frequent
    test: ops_per_s[engine=zab pipelined, churn=500] > 0.5 * ops_per_s[engine=zab pipelined, churn=0]
    paper: the reconfiguration paper; changes hardly disturb other operations

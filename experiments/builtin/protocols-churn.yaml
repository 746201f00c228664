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
  churn: [0, 10, 25, 500]
emulated: {hardware: {profile: atc12, slowdown: 4}, load.outstanding: 5}
scale:
  laptop: {warmup: 200ms, duration: 800ms, emulated: {warmupMax: 2s, duration: 1s}}
  paper: {warmup: 5s, duration: 20s, vary: {churn: [0, 10, 25, 100, 500, 2000]}}
figures:
  - {name: throughput, x: churn, y: ops_per_s}
  - {name: latency, x: churn, y: latency_p99_ms}
  - {name: changes, x: churn, y: changes_per_s, caption: "Two administrators each wait for their last change, which queues behind the load."}
# An engine that falls behind makes fewer changes, and so does less work. Each claim is therefore
# at a rate that all its engines can follow, and needs them to have made nine tenths of it.
claims:
  - name: Stalling costs throughput at 25 changes a second
    test: ops_per_s[engine=zab stalled, churn=25] < ops_per_s[engine=zab pipelined, churn=25]
    given:
      - changes_per_s[engine=zab stalled, churn=25] >= 22.5
      - changes_per_s[engine=zab pipelined, churn=25] >= 22.5
    paper: the reconfiguration paper; a stall empties the pipeline
    otherwise: A stall costs one round trip and one sync, which is little on loopback.
  - name: A large alpha costs throughput at 10 changes a second
    test: ops_per_s[engine=alpha 20000, churn=10] < ops_per_s[engine=alpha 200, churn=10]
    given:
      - changes_per_s[engine=alpha 20000, churn=10] >= 9
      - changes_per_s[engine=alpha 200, churn=10] >= 9
    paper: both papers; the rest of the window is filled with no-ops
  - name: FRAPPÉ beats a large and a small alpha at 10 changes a second
    test:
      - ops_per_s[engine=frappe, churn=10] > ops_per_s[engine=alpha 20000, churn=10]
      - ops_per_s[engine=frappe, churn=10] > ops_per_s[engine=alpha 10, churn=10]
    given:
      - changes_per_s[engine=frappe, churn=10] >= 9
      - changes_per_s[engine=alpha 20000, churn=10] >= 9
      - changes_per_s[engine=alpha 10, churn=10] >= 9
    paper: FRAPPÉ; a good alpha is hard to choose
  - name: Pipelined Zab keeps half of its throughput at 25 changes a second
    test: ops_per_s[engine=zab pipelined, churn=25] > 0.5 * ops_per_s[engine=zab pipelined, churn=0]
    given: changes_per_s[engine=zab pipelined, churn=25] >= 22.5
    paper: the reconfiguration paper; changes hardly disturb other operations

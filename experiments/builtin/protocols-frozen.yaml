name: protocols-frozen
description: Two of three servers are frozen for a second as they are replaced, so the old quorum is away and the new one is not.
servers: 3
cluster: {globalOutstandingLimit: 100000}
# The loop is open and the windows are wide, so requests keep coming while none is answered.
load: {clients: 4, outstanding: 2000, rate: 2000, size: 1KiB, writes: 100%, servers: leader, speculative: true}
prober: false
repeats: 6
warmup: 200ms
duration: 2s
vary:
  engine:
    zab pipelined: {cluster.replication: zab}
    zab stalled: {cluster.reconfigMode: stalled}
    zab cascading: {cluster.reconfigCascading: true}
    alpha 100: {cluster.replication: alpha, cluster.replicationAlpha: 100}
    frappe: {cluster.replication: frappe}
timeline:
  - {at: 500ms, replace: 2 followers, with: [4, 5], freeze: 1s}
emulated: {hardware: {profile: atc12, slowdown: 4}}
scale:
  laptop: {interval: 100ms}
  paper: {warmup: 5s, interval: 50ms}
figures:
  - {name: agreed, x: time, y: agreed}
  - {name: final, x: time, y: throughput}
claims:
  - name: FRAPPÉ keeps ordering while the old quorum is frozen
    test:
      - speculated[engine=frappe] > 1500 in every trial
      - speculative_p50_ms[engine=frappe] < 0.1 * validated_p50_ms[engine=frappe]
    paper: FRAPPÉ; a proposed configuration orders commands before it is agreed
  - name: No engine makes a write final without the old quorum
    test: event_1_frozen_writes <= 0 in every trial
    paper: both papers; the old configuration must agree to the change
  - name: All that FRAPPÉ ordered becomes final when the quorum returns
    test:
      - rollbacks[engine=frappe] <= 0 in every trial
      - validated[engine=frappe] >= speculated[engine=frappe] in every trial
    given: speculated[engine=frappe] > 0
    paper: FRAPPÉ; a branch without a rival merges into the trunk
  - name: No request fails on any engine
    test: errors <= 0 in every trial

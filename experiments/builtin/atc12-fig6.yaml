name: atc12-fig6
description: Throughput of a saturated ensemble while a follower, the leader and another follower leave and rejoin.
servers: 7
cluster: {clientsOnLeaderChange: drop, globalOutstandingLimit: 2000}
load: {clients: 250, outstanding: 100, size: 1KiB, balance: probabilistic}
vary:
  load.writes: [100%, 50%, 30%, 15%]
timeline:
  - {at: 14%, remove: follower, as: first}
  - {at: 28%, add: first}
  - {at: 42%, remove: leader, as: ex-leader}
  - {at: 56%, add: ex-leader}
  - {at: 70%, remove: follower, as: second}
  - {at: 84%, add: second}
emulated: {hardware: {profile: atc12, slowdown: 20}}
# Slowed down, 100 requests from each client would queue for longer than the window lasts. Fewer keep the servers just as full.
scale:
  laptop:
    repeats: 2
    warmup: 1s
    duration: 14s
    interval: 500ms
    load.moveWithin: 500ms
    emulated: {load.outstanding: 2, warmupMax: 8s, duration: 21s}
  paper: {repeats: 2, warmup: 30s, duration: 3m, interval: 3s, load.moveWithin: 5s}
figures:
  - {name: figure-6, x: time, y: throughput}
claims:
  - name: Removing the leader makes a longer outage than removing either follower
    test: [event_3_outage_ms > event_1_outage_ms, event_3_outage_ms > event_5_outage_ms]
    paper: any leader change makes the service unavailable for a time
    otherwise: Under saturation, a write waits longer in the queues than a hand-off takes. atc12-fig8 times the hand-off alone.
  - name: Removing a follower changes throughput by less than a quarter
    test:
      - event_1_ops_per_s > 0.75 * event_0_ops_per_s
      - event_1_ops_per_s < 1.25 * event_0_ops_per_s
      - event_5_ops_per_s > 0.75 * event_4_ops_per_s
      - event_5_ops_per_s < 1.25 * event_4_ops_per_s
    paper: insignificant beside normal fluctuations
    otherwise: Servers that share processors fluctuate more than that by themselves.
  - name: Throughput returns to three quarters or more after the leader's removal
    test: event_4_ops_per_s > 0.75 * event_2_ops_per_s
    paper: it quickly returns to normal
    otherwise: Servers that share processors fluctuate more than that by themselves.

name: atc12-fig11
description: Clients on each of 9 servers through four changes, under the paper's probabilistic rules.
servers: 9
cluster: {clientsOnLeaderChange: drop}
# A light load shows that the moves cost no errors.
load: {clients: 1000, outstanding: 1, size: 1KiB, writes: 10%, rate: 250, start: random, balance: probabilistic}
census: true
settle: true
prober: false
repeats: 6
apache: {warmup: 5s}
timeline:
  - {at: 8%, remove: follower, as: one}
  - {at: 31%, remove: 2 followers, as: two}
  - {at: 54%, replace: follower, with: [one, two], as: last}
  - {at: 77%, add: last}
emulated: {hardware: {profile: atc12, slowdown: 20}}
scale:
  laptop: {warmup: 0s, duration: 5s, interval: 200ms, load.moveWithin: 250ms}
  paper: {warmup: 5s, duration: 2m, interval: 1s, load.moveWithin: 5s}
figures:
  - {name: figure-11, x: time, y: clients}
  - {name: moved, x: time, y: moved}
claims:
  # The bound is that of Figure 10.
  - name: Probabilistic stays balanced through every change
    test:
      - event_1_clients_spread < 0.5
      - event_2_clients_spread < 0.5
      - event_3_clients_spread < 0.5
      - event_4_clients_spread < 0.5
    paper: very close to optimal
  - name: It moves within a tenth of the 847 clients that an even load needs
    test: [clients_moved > 762, clients_moved < 932]
    paper: as few as possible

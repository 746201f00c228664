name: atc10-table3
description: Time for all clients to enter a number of double barriers in turn, and then to leave them.
# The paper names no number of servers. It compares its rate with that of three in its Figure 5.
servers: 3
load: {workload: double-barrier}
vary:
  load.clients: [50, 100, 200]
duration: 1h
interval: 500ms
emulated: {hardware: {profile: atc12, slowdown: 20}}
scale:
  laptop:
    repeats: 2
    warmup: 500ms
    vary: {load.rounds: [4, 8, 16, 32]}
    claims:
      - &linear
        name: Time grows no faster than the number of barriers, give or take a half
        test: rounds_per_s[rounds=32] > 0.67 * rounds_per_s[rounds=4]
        paper: roughly linear, 234 s for 1,600 barriers and 41 s for 200
      - &clients
        name: Four times the clients take two to eight times as long
        test:
          - rounds_time_s[clients=200] > 2 * rounds_time_s[clients=50]
          - rounds_time_s[clients=200] < 8 * rounds_time_s[clients=50]
        paper: in proportion, 41 s against 9.4 s
        otherwise: Each client lists all the others, which costs their square once the processors are the limit.
  paper:
    repeats: 5
    warmup: 10s
    vary: {load.rounds: [200, 400, 800, 1600]}
    claims:
      - {<<: *linear, test: "rounds_per_s[rounds=1600] > 0.67 * rounds_per_s[rounds=200]"}
      - *clients
figures:
  - {name: table-3, x: rounds, y: rounds_time_s, axis: Time for all barriers (s), caption: Each round is one barrier.}
published:
  rounds_time_s[clients=50, rounds=200]: 9.4
  rounds_time_s[clients=50, rounds=400]: 16.4
  rounds_time_s[clients=50, rounds=800]: 28.9
  rounds_time_s[clients=50, rounds=1600]: 54.0
  rounds_time_s[clients=100, rounds=200]: 19.8
  rounds_time_s[clients=100, rounds=400]: 34.1
  rounds_time_s[clients=100, rounds=800]: 55.9
  rounds_time_s[clients=100, rounds=1600]: 102.7
  rounds_time_s[clients=200, rounds=200]: 41.0
  rounds_time_s[clients=200, rounds=400]: 62.0
  rounds_time_s[clients=200, rounds=800]: 112.1
  rounds_time_s[clients=200, rounds=1600]: 234.4
  # At laptop scale, the pace of the paper's 200 barriers stands beside that of the most here.
  rounds_per_s[clients=50, rounds=32]: 1064
  rounds_per_s[clients=100, rounds=32]: 1010
  rounds_per_s[clients=200, rounds=32]: 976

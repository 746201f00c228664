name: capacity
description: The workload that zklab capacity sends at each rate, unless it is given another.
load: {clients: 50, outstanding: 100, size: 1KiB, writes: 30%, moveWithin: 250ms}
warmup: 500ms
duration: 3s

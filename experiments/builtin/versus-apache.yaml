name: versus-apache
description: The reference server and Apache ZooKeeper under the same loads, interleaved in one run.
servers: 3
cluster: {globalOutstandingLimit: 2000}
load: {clients: 12, outstanding: 100, size: 1KiB}
repeats: 3   # six or more give intervals of 95%
warmup: 3s   # Apache gets apache.warmup, 30s, for its JIT
duration: 10s
vary:
  work:
    reads: {load.writes: 0%}
    30% writes: {load.writes: 30%}
    writes: {load.writes: 100%}
    # Seven compilers share the cores, and take longer.
    7 servers, 250 clients: {servers: 7, load.clients: 250, load.writes: 30%, apache.warmup: 60s}
    one blocking writer: {load: {clients: 1, outstanding: 1, writes: 100%, servers: followers}}
  target: [reference, apache]

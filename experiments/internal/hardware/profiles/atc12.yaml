# The machines of both papers: gigabit Ethernet, and a disk for the log alone.
name: atc12
# Stated in section 5 of each paper.
link: 1Gbit
logDisk: dedicated
# Assumed. The papers give no round trip, and this is usual across one gigabit switch.
rtt: 150us
# Fitted. A lone create took 1.2 ms on 3 servers (ATC 2010, Table 2). Through a follower it makes three round trips and one sync, and
# moves 0.1 ms of bytes. No disk of the time synced this fast without a write cache, and the figure takes in the servers' own work too.
sync: 650us
# Assumed, for a SATA disk of the time. Table 1 shows only that it took 23 MB/s, which is what 21,000 writes a second need.
disk: 80MB/s

# The machines of both papers: gigabit Ethernet, and a disk for the log alone.
name: atc12
# Stated in section 5 of each paper.
link: 1Gbit
logDisk: dedicated
# Assumed. The papers give no round trip, and this is usual across one gigabit switch.
rtt: 150us
# Fitted, so that one worker of atc10-table2 gets the paper's 1.2 ms for a create on 3 servers, through a follower. That is three round
# trips and two syncs, as it waits behind the last delete. A disk of the time synced this fast only into its write cache.
sync: 300us
# Assumed, for a SATA disk of the time. Table 1 shows only that it took 23 MB/s, which is what 21,000 writes a second need.
disk: 80MB/s

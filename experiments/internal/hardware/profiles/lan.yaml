# One data centre, with an SSD in each server.
name: lan
# Assumed.
link: 10Gbit
disk: 500MB/s
# etcd's guide to performance puts a round trip in a data centre at up to several hundred microseconds, and an SSD's sync at under 1 ms.
rtt: 300us
sync: 500us

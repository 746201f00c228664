// Package disk gives a server an emulated disk of its own. It works from outside the server's process and without
// root, so every kind of server gets the same. The data stays in memory: a run on it says nothing of durability.
//
// # How it works
//
// The server is started from a thread that is under a seccomp filter, and inherits it. The filter hands each fsync
// and fdatasync to a supervisor in this process, which answers after the modelled time. The kernel never carries the
// sync out. No other thread of this process is under the filter.
//
// From Linux 5.19, only SIGKILL interrupts a sync that the supervisor holds. Before that, any signal restarts the
// call, and the supervisor recognizes it by its thread and file, so it keeps its place and is charged once. There, a
// second sync of a file with nothing written in between looks the same, and is free. Should this process die, every
// sync fails with ENOSYS: none succeeds without its time.
//
// # The model
//
// A device does one flush at a time. A flush takes a fixed time, with seeded jitter, plus its bytes over the
// bandwidth. A sync that finds the device busy cannot join the flush under way, which began before its data was there.
// But all that wait share the next one, and pay the fixed time once, as they do in Linux, which merges pending cache
// flushes and journal commits. Without sharing, a server would be charged for how many threads it syncs from.
//
// A server has one device, or one for its dataLogDir and another for the rest, like the papers' machines.
//
// # Counting bytes
//
// A sync flushes the 4 KiB pages of its file that were written since the last. A file's size does not tell them, since
// logs are preallocated and reused, and a thread's I/O counters include its sockets. So what write(2) wrote, as Apache
// does, is read from how far the file's offset has moved. And pwrite and pwritev, which the reference server uses and
// which move no offset, stop at the supervisor to be counted. That costs it some tens of microseconds more for each
// sync, which a Probe includes. Counting pages treats alike a server that pads its writes and one that does not.
//
// # What the servers sync
//
// Both use only fsync and fdatasync. A server that tries O_SYNC, O_DSYNC, sync, syncfs, sync_file_range, pwritev2 or
// msync with MS_SYNC is killed, and Err says why.
//
//	                 reference server                       Apache ZooKeeper 3.8
//	a batch          one sync of the log                    the same
//	a new leader     two syncs of the log, on each server   one each of acceptedEpoch and currentEpoch, in dataDir
//	a snapshot       a sync for each MiB, and its folder    none, unless a leader sent it
//	a new log file   one sync, without preAllocZeros        none
//
// # Limits
//
//   - What is never synced costs nothing, nor do reads. A real kernel would write Apache's snapshots back in time. So
//     only with Model.DedicatedLog do neither server's snapshots hold up its log.
//   - A sync costs the same whether or not it allocates blocks. The reference server fills new log files with zeros
//     because a real sync is faster over written blocks. Here it would pay for that and gain nothing, so the runner
//     starts it with preAllocZeros=false.
//   - A drive's own cache and queue are not modelled, so a fast drive that serves flushes side by side is understated.
//   - A hung disk holds syncs, but not writes, and SIGKILL still ends a server that waits for it.
//   - Writes through mmap, or with write(2) after a seek, are miscounted. Openat2, io_uring and AIO are not seen.
//   - The supervisor needs a processor to answer. Activity.Late shows when it got none in time. It cannot see how
//     long a call took to reach it, or the caller to wake, which a Probe can.
//
// # Memory
//
// The data is in a tmpfs of bounded size, in a mount namespace that only the server has, so nothing of it outlasts a
// SIGKILL. There it covers /dev/shm, so the server's program must lie elsewhere. Mounting needs root or a user
// namespace. Without either, the data is in a plain folder, whose page cache the kernel writes back at its own pace,
// and Counters.InMemory says so.
//
// Apache does not purge by default, so the disk does it, by Apache's own rule: three snapshots stay, with their logs.
// When the tmpfs is full, or the machine or a control group has less than 512 MiB left, the disk kills its server
// before the kernel kills anything else, and Err names the cause.
package disk

// Folders are a server's dataDir and dataLogDir.
type Folders struct{ Data, Log string }

package disk

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// fileID names a file through renames. A file system may give a new file an old one's inode, but not its birth.
type fileID struct {
	major, minor uint32
	inode        uint64
	birth        unix.StatxTimestamp
}

// descriptor is the first argument of a held call. Its thread stands still, so /proc tells the truth about it.
type descriptor struct {
	thread threadID
	fd     int32
}

func (n notification) descriptor() descriptor { return descriptor{n.thread, int32(n.arguments[0])} }

func (d descriptor) in(folder string) string {
	return fmt.Sprintf("/proc/%d/%s/%d", d.thread, folder, d.fd)
}

func (d descriptor) path() (string, error) { return os.Readlink(d.in("fd")) }

// file returns which file is open, and its type: one of unix.S_IFREG and its like.
func (d descriptor) file() (id fileID, kind uint16, err error) {
	var stat unix.Statx_t
	err = unix.Statx(unix.AT_FDCWD, d.in("fd"), 0, unix.STATX_TYPE|unix.STATX_INO|unix.STATX_BTIME, &stat)
	return fileID{stat.Dev_major, stat.Dev_minor, stat.Ino, stat.Btime}, stat.Mode & unix.S_IFMT, err
}

// position returns the file's offset. It does without os.ReadFile, which makes twice the system calls.
func (d descriptor) position() (int64, error) {
	info, err := unix.Open(d.in("fdinfo"), unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(info)
	var text [64]byte
	length, err := unix.Read(info, text[:])
	if err != nil {
		return 0, err
	}
	line, _, _ := bytes.Cut(text[:length], []byte("\n"))
	return strconv.ParseInt(string(bytes.TrimPrefix(line, []byte("pos:\t"))), 10, 64)
}

// written returns where a held pwrite or pwritev will write, and how much.
func (n notification) written() (offset, length int64, err error) {
	const partsMax = 1024 // The kernel refuses more.
	address, count, offset := uintptr(n.arguments[1]), n.arguments[2], int64(n.arguments[3])
	if n.number == unix.SYS_PWRITE64 {
		return offset, int64(count), nil
	}
	if count == 0 || count > partsMax {
		return offset, 0, nil
	}
	parts := make([]unix.RemoteIovec, count)
	size := len(parts) * int(unsafe.Sizeof(parts[0]))
	local := []unix.Iovec{{Base: (*byte)(unsafe.Pointer(&parts[0]))}}
	local[0].SetLen(size)
	remote := []unix.RemoteIovec{{Base: address, Len: size}}
	if _, err := unix.ProcessVMReadv(int(n.thread), local, remote, 0); err != nil {
		return 0, 0, fmt.Errorf("process_vm_readv: %w", err)
	}
	for _, part := range parts {
		length += int64(part.Len)
	}
	return offset, length, nil
}

package disk

// pageBytes is the unit in which a file system writes.
const pageBytes = 4096

// dirty counts the pages of one file that were written since its last sync.
type dirty struct {
	// start and end bound the latest run of adjacent pages, and earlier is the size of the runs before it.
	start, end, earlier int64
	// position is the file's offset at its last sync.
	position int64
}

// write notes a write. To note it again, as when a signal restarts the call, changes nothing.
func (d *dirty) write(offset, bytes int64) {
	if bytes <= 0 {
		return
	}
	start := offset / pageBytes * pageBytes
	end := (offset + bytes + pageBytes - 1) / pageBytes * pageBytes
	if start > d.end || end < d.start {
		d.earlier += d.end - d.start
		d.start, d.end = start, end
	}
	d.start, d.end = min(d.start, start), max(d.end, end)
}

// sync returns the bytes to flush, given the file's offset now. What lies
// between that and the offset at the last sync was written with write(2).
func (d *dirty) sync(position int64) int64 {
	if position < d.position {
		d.position = 0 // The file was opened anew.
	}
	d.write(d.position, position-d.position)
	bytes := d.earlier + d.end - d.start
	*d = dirty{position: position}
	return bytes
}

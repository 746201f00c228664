package tree

import (
	"bytes"
	"slices"
)

var rootPath = []byte("/")

// find returns the node at path, or zero. As in Apache, "" is the root too.
func (t *Tree) find(path []byte) nodeID {
	if len(path) == 0 || string(path) == "/" {
		return root
	}
	if path[0] != '/' {
		return 0
	}
	id := root
	for more, rest := true, path[1:]; more && id != 0; {
		var name []byte
		name, rest, more = bytes.Cut(rest, rootPath)
		id = t.child(id, name)
	}
	return id
}

func (t *Tree) appendPath(dst []byte, id nodeID) []byte {
	if id == root {
		return append(dst, '/')
	}
	length := 0
	for n := t.nodes.At(id); n.parent != 0; n = t.nodes.At(n.parent) {
		length += 1 + len(t.name(n))
	}
	end := len(dst) + length
	dst = slices.Grow(dst, length)[:end]
	for n := t.nodes.At(id); n.parent != 0; n = t.nodes.At(n.parent) {
		name := t.name(n)
		end -= 1 + len(name)
		dst[end] = '/'
		copy(dst[end+1:], name)
	}
	return dst
}

// splitPath cuts a path that has a slash at its last one.
func splitPath(path []byte) (parent, name []byte) {
	i := bytes.LastIndexByte(path, '/')
	if i == 0 {
		return rootPath, path[1:]
	}
	return path[:i], path[i+1:]
}

// plausiblePath is the first, rough test that create and delete make.
func plausiblePath(path []byte) bool {
	return bytes.IndexByte(path, '/') >= 0 && bytes.IndexByte(path, 0) < 0
}

func builtIn(path []byte) bool {
	return slices.ContainsFunc(builtInPaths, func(p string) bool { return p == string(path) })
}

func validPath(path []byte) bool {
	if len(path) == 0 || path[0] != '/' {
		return false
	}
	for more, rest := len(path) > 1, path[1:]; more; {
		var name []byte
		if name, rest, more = bytes.Cut(rest, rootPath); !validName(name) {
			return false
		}
	}
	return true
}

func validName(name []byte) bool {
	if len(name) == 0 || string(name) == "." || string(name) == ".." {
		return false
	}
	// Invalid UTF-8 reads as U+FFFD, which is in the last range.
	for _, r := range string(name) {
		if r < 0x20 || r == '/' || 0x7f <= r && r <= 0x9f || 0xd800 <= r && r <= 0xf8ff || r >= 0xfff0 {
			return false
		}
	}
	return true
}

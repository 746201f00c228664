// Package interop tests the server against Apache ZooKeeper and against real
// clients, as Debian packages them. Its tests need the build tag interop:
//
//	go test -tags interop ./interop/...
//
// A test whose package is missing skips, unless the variable CI is set.
package interop

package loadgen

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"zklab/internal/wire"
)

// Operation is a kind of request in a Mix.
type Operation string

// Mix gives operations their weights, which need not add up to anything.
type Mix map[Operation]float64

// op is an Operation's place in operations.
type op uint8

const (
	opGetData op = iota
	opSetData
	opMulti
	opCreate
	opDelete
	// opCall stands in the window for a request that is a call.Call.
	opCall op = math.MaxUint8
)

// operand says which node an operation names.
type operand uint8

const (
	onKey operand = iota
	// onNewChild and onOldChild are children of the client's own node: the next, and the oldest.
	onNewChild
	onOldChild
	// onSequence is a child that the server names, which stays until the load ends or reaches a bound.
	onSequence
	onNothing
)

type operation struct {
	name    Operation
	code    wire.Op
	operand operand
	write   bool
	mode    wire.CreateMode
	// watches says that it leaves a watch.
	watches bool
	// suffix follows the path, in an operation with no data or ACL.
	suffix []byte
	// expected is a refusal that counts as success.
	expected wire.Code
}

var (
	noWatch    = wire.AppendBool(nil, false)
	anyVersion = wire.AppendInt32(nil, int32(wire.AnyVersion))
	anyWatch   = wire.AppendInt32(nil, wire.WatcherAny)
)

var operations = []operation{
	opGetData: {name: "getData", code: wire.OpGetData, suffix: noWatch},
	opSetData: {name: "setData", code: wire.OpSetData, write: true},
	opMulti:   {name: "multi", code: wire.OpMulti, write: true},
	opCreate:  {name: "create", code: wire.OpCreate, operand: onNewChild, write: true},
	opDelete:  {name: "delete", code: wire.OpDelete, operand: onOldChild, write: true, suffix: anyVersion},
	{name: "createEphemeral", code: wire.OpCreate, operand: onNewChild, write: true, mode: wire.Ephemeral},
	{name: "createSequential", code: wire.OpCreate, operand: onSequence, write: true, mode: wire.PersistentSequential},
	{name: "createContainer", code: wire.OpCreateContainer, operand: onNewChild, write: true, mode: wire.Container},
	{name: "createTTL", code: wire.OpCreateTTL, operand: onNewChild, write: true, mode: wire.TTL},
	{name: "setACL", code: wire.OpSetACL, write: true},
	{name: "exists", code: wire.OpExists, suffix: noWatch},
	{name: "getChildren", code: wire.OpGetChildren, suffix: noWatch},
	{name: "getACL", code: wire.OpGetACL},
	{name: "getAllChildrenNumber", code: wire.OpGetAllChildrenNumber},
	{name: "getEphemerals", code: wire.OpGetEphemerals},
	{name: "multiRead", code: wire.OpMultiRead},
	{name: "sync", code: wire.OpSync},
	{name: "whoAmI", code: wire.OpWhoAmI, operand: onNothing},
	{name: "getDataWatch", code: wire.OpGetData, watches: true, suffix: wire.AppendBool(nil, true)},
	{name: "addWatch", code: wire.OpAddWatch, watches: true, suffix: wire.AppendInt32(nil, wire.ModePersistent)},
	{name: "checkWatches", code: wire.OpCheckWatches, suffix: anyWatch, expected: wire.NoWatcher},
	{name: "removeWatches", code: wire.OpRemoveWatches, suffix: anyWatch, expected: wire.NoWatcher},
}

// Operations returns all that a Mix may hold.
func Operations() []Operation {
	names := make([]Operation, len(operations))
	for i, o := range operations {
		names[i] = o.name
	}
	return names
}

// Writes returns the mix with this share of setData, from 0 to 1, and getData for the rest.
func Writes(share float64) Mix {
	return Mix{operations[opSetData].name: share, operations[opGetData].name: 1 - share}
}

// writeShare returns how much of m changes the tree.
func (m Mix) writeShare() float64 {
	var writes, total float64
	for _, o := range operations {
		if total += m[o.name]; o.write {
			writes += m[o.name]
		}
	}
	return writes / total
}

// plain reports whether m has only getData and setData.
func (m Mix) plain() bool {
	return !slices.ContainsFunc(operations[opSetData+1:], func(o operation) bool { return m[o.name] > 0 })
}

func (m Mix) validate() error {
	var total float64
	for _, name := range slices.Sorted(maps.Keys(m)) {
		if !slices.Contains(Operations(), name) {
			return fmt.Errorf("the mix has %q, which is no operation", name)
		}
		if !within(m[name], 0, math.MaxFloat32) {
			return fmt.Errorf("the weight of %s is %g, and must be 0 or more", name, m[name])
		}
		total += m[name]
	}
	if total == 0 {
		return errors.New("the mix needs an operation with a weight over 0")
	}
	return nil
}

func (m Mix) String() string {
	if m.plain() {
		return fmt.Sprintf("%.4g%% writes", 100*m.writeShare())
	}
	var parts []string
	for _, o := range operations {
		if m[o.name] > 0 {
			parts = append(parts, fmt.Sprintf("%s %g", o.name, m[o.name]))
		}
	}
	return strings.Join(parts, " : ")
}

// choices is a Mix made ready to draw from.
type choices []choice

type choice struct {
	op op
	// below is the share of this operation and those before it, out of 2^32.
	below uint64
}

func (m Mix) choices() (c choices) {
	var total, sum float64
	for _, o := range operations {
		total += m[o.name]
	}
	for i, o := range operations {
		if sum += m[o.name]; m[o.name] > 0 {
			c = append(c, choice{op(i), uint64(sum / total * (1 << 32))})
		}
	}
	return c
}

func (c choices) draw(bits uint32) op {
	for _, choice := range c[:len(c)-1] {
		if uint64(bits) < choice.below {
			return choice.op
		}
	}
	return c[len(c)-1].op
}

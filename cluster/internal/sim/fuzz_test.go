package sim

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

// kindsMax is above every kind of message. Kind 0 stands for a notification.
const kindsMax = 18

// damage is what happens to every so-manyth message of one kind.
type damage struct {
	kind, every, at uint8
	patch           []byte
}

func (d damage) apply(message []byte) []byte {
	at := int(d.at) % len(message)
	if len(d.patch) == 0 {
		return message[:at:at]
	}
	message = slices.Clone(message)
	for i, flips := range d.patch[:min(len(d.patch), len(message)-at)] {
		message[at+i] ^= flips
	}
	return message
}

// FuzzPeerMessages damages what real servers send each other. No protocol here
// survives a peer that lies, so any check may fail, but nothing may panic or hang.
func FuzzPeerMessages(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 0))
	for i := range effort.damagedSeeds {
		patch := []byte{1 << random.IntN(8), byte(random.Uint32()), 0xff, 0xff}[:random.IntN(5)]
		f.Add(uint8(i/kindsMax), uint16(i), uint8(i%kindsMax), uint8(random.Uint32()), uint8(random.IntN(1<<(4+random.IntN(5)))), patch)
	}
	// These move the slots of FRAPPÉ's reports far ahead, for a new leader to fill the gap.
	for seed := range uint16(5) {
		f.Add(uint8(2), seed, uint8(10), uint8(0), uint8(90), []byte{0: 1, 8: 1})
	}
	f.Fuzz(func(t *testing.T, engine uint8, seed uint16, kind, every, at uint8, patch []byte) {
		w, d, seen := randomWorld(engines[int(engine)%len(engines)], uint64(seed)), damage{kind % kindsMax, 1 + every%16, at, patch}, uint8(0)
		w.garble = func(message []byte, isNotification bool) []byte {
			if isNotification != (d.kind == 0) || !isNotification && message[0] != d.kind {
				return message
			}
			if seen++; seen%d.every != 0 {
				return message
			}
			return d.apply(message)
		}
		err := guard(func() {
			w.begin(w.servers...)
			w.playFaults()
		})
		if err != nil && !errors.As(err, new(violation)) {
			t.Fatal(err)
		}
	})
}

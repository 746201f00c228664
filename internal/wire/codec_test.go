package wire

import (
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// codec pairs an encoder with its decoder, and with one record whose bytes are known.
type codec[T any] struct {
	encode func(T, []byte) []byte
	decode func(*Decoder) T
	sample T
	bytes  string
	// tidy turns any value into one that the protocol can carry.
	tidy func(*T)
}

type anyCodec interface {
	test(t *testing.T)
	fuzz(t *testing.T, record []byte)
	sampleBytes() []byte
}

const passwordBytes = "00000010 01020000000000000000000000000000"

var codecs = map[string]anyCodec{
	"ConnectRequest": codec[ConnectRequest]{
		encode: ConnectRequest.Append, decode: (*Decoder).ConnectRequest,
		sample: ConnectRequest{LastZxidSeen: 5, Timeout: time.Second, Session: 6, Password: Password{1, 2}},
		bytes:  "00000000 0000000000000005 000003e8 0000000000000006" + passwordBytes,
		tidy:   func(r *ConnectRequest) { r.Timeout = time.Duration(int32(r.Timeout)) * time.Millisecond },
	},
	"ConnectResponse": codec[ConnectResponse]{
		encode: ConnectResponse.Append, decode: (*Decoder).ConnectResponse,
		sample: ConnectResponse{Timeout: time.Second, Session: 6, Password: Password{1, 2}},
		bytes:  "00000000 000003e8 0000000000000006" + passwordBytes,
		tidy:   func(r *ConnectResponse) { r.Timeout = time.Duration(int32(r.Timeout)) * time.Millisecond },
	},
	"RequestHeader": codec[RequestHeader]{
		encode: RequestHeader.Append, decode: (*Decoder).RequestHeader,
		sample: RequestHeader{Xid: XidPing, Op: OpPing}, bytes: "fffffffe 0000000b",
	},
	"ReplyHeader": codec[ReplyHeader]{
		encode: ReplyHeader.Append, decode: (*Decoder).ReplyHeader,
		sample: ReplyHeader{Xid: 1, Zxid: MakeZxid(2, 3), Code: NoNode}, bytes: "00000001 0000000200000003 ffffff9b",
	},
	"Stat": codec[Stat]{
		encode: func(s Stat, dst []byte) []byte { return s.Append(dst) }, decode: (*Decoder).Stat,
		sample: Stat{
			Czxid: 1, Mzxid: 2, Ctime: 3, Mtime: 4, Version: 5, Cversion: 6, Aversion: 7,
			EphemeralOwner: 8, DataLength: 9, NumChildren: 10, Pzxid: 11,
		},
		bytes: "0000000000000001 0000000000000002 0000000000000003 0000000000000004 00000005 00000006 00000007" +
			"0000000000000008 00000009 0000000a 000000000000000b",
	},
	"ACLs": codec[[]ACL]{
		encode: func(list []ACL, dst []byte) []byte { return AppendACLs(dst, list) }, decode: (*Decoder).ACLs,
		sample: OpenACL(), bytes: "00000001 0000001f 00000005 776f726c64 00000006 616e796f6e65",
	},
	"Strings": codec[[]string]{
		encode: func(list []string, dst []byte) []byte { return AppendStrings(dst, list) }, decode: (*Decoder).Strings,
		sample: []string{"", "é"}, bytes: "00000002 00000000 00000002 c3a9",
	},
	"Event": codec[Event]{
		encode: Event.Append, decode: (*Decoder).Event,
		sample: Event{Type: NodeDataChanged, Path: "/a"}, bytes: "00000003 00000003 00000002 2f61",
	},
	"Reconfig": codec[Reconfig]{
		encode: Reconfig.Append, decode: (*Decoder).Reconfig,
		sample: Reconfig{Leaving: "3", FromVersion: AnyVersion}, bytes: "00000000 00000001 33 ffffffff ffffffffffffffff",
		tidy: func(r *Reconfig) { r.Bulk = r.Bulk || r.Members != "" },
	},
}

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func (c codec[T]) sampleBytes() []byte { return unhex(c.bytes) }

func (c codec[T]) survives(value T) bool {
	d := NewDecoder(c.encode(value, nil))
	return reflect.DeepEqual(c.decode(&d), value) && d.Err() == nil
}

func (c codec[T]) test(t *testing.T) {
	record := c.sampleBytes()
	if got := c.encode(c.sample, nil); string(got) != string(record) {
		t.Errorf("encoded as %x, want %x", got, record)
	}
	for end := range record {
		d := NewDecoder(record[:end])
		if c.decode(&d); !errors.Is(d.Err(), ErrMalformed) {
			t.Errorf("the first %d bytes pass for a record", end)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		value := rapid.Make[T]().Draw(t, "value")
		if c.tidy != nil {
			c.tidy(&value)
		}
		if !c.survives(value) {
			t.Fatal("the value does not read back")
		}
	})
}

func (c codec[T]) fuzz(t *testing.T, record []byte) {
	d := NewDecoder(record)
	if value := c.decode(&d); d.Err() == nil && !c.survives(value) {
		t.Errorf("%+v does not read back", value)
	}
}

func TestRecordCodecs(t *testing.T) {
	for name, c := range codecs {
		t.Run(name, c.test)
	}
}

func FuzzRecordCodecs(f *testing.F) {
	for _, c := range codecs {
		f.Add(c.sampleBytes())
	}
	f.Fuzz(func(t *testing.T, record []byte) {
		for _, c := range codecs {
			c.fuzz(t, record)
		}
	})
}

func TestNullDiffersFromEmpty(t *testing.T) {
	d := NewDecoder(AppendBuffer(AppendBuffer(nil, nil), []byte{}))
	if null, empty := d.Buffer(), d.Buffer(); null != nil || empty == nil || d.Err() != nil {
		t.Errorf("got %#v, %#v, %v", null, empty, d.Err())
	}
}

func TestImpossibleLengthsFailForGood(t *testing.T) {
	for _, length := range []string{"fffffffe", "80000000", "7fffffff", "00000009"} {
		for _, read := range []func(*Decoder) int{
			func(d *Decoder) int { return len(d.Buffer()) },
			func(d *Decoder) int { return cap(d.Strings()) },
			func(d *Decoder) int { return cap(d.ACLs()) },
		} {
			d := NewDecoder(unhex(length + "0101010101010101"))
			if n := read(&d); n != 0 || d.Err() == nil || d.Int32() != 0 || d.Bool() {
				t.Errorf("the length %s gives %d items and %v", length, n, d.Err())
			}
		}
	}
}

func TestAppendingToAFieldLeavesTheRecordAlone(t *testing.T) {
	d := NewDecoder(AppendBool(AppendString(nil, "a"), true))
	_ = append(d.Buffer(), 0)
	if !d.Bool() {
		t.Error("the next field was overwritten")
	}
}

func TestPasswordOfAnotherLengthReadsAsZero(t *testing.T) {
	d := NewDecoder(unhex("00000000 000003e8 0000000000000006 00000001 ff 01"))
	if r := d.ConnectResponse(); r.Password != (Password{}) || !r.HasReadOnly || d.Err() != nil {
		t.Errorf("got %+v, %v", r, d.Err())
	}
}

func TestZxidParts(t *testing.T) {
	last := MakeZxid(7, CounterMax)
	if last.Epoch() != 7 || last.Counter() != CounterMax || last+1 != MakeZxid(8, 0) || last.String() != "0x7ffffffff" {
		t.Errorf("%v has the epoch %d and the counter %d", last, last.Epoch(), last.Counter())
	}
}

func TestNamesOfNumbers(t *testing.T) {
	got := []string{OpCreate2.String(), Op(99).String(), NewConfigNoQuorum.Error(), Code(-99).Error(), SessionID(-1).String()}
	if want := []string{"create2", "op(99)", "NewConfigNoQuorum", "code(-99)", "0xffffffffffffffff"}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

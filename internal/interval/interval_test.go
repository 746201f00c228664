package interval

import (
	"bytes"
	"encoding/gob"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/metric"
)

// filled gives every field a value of its own, as the given number of like hosts would together.
func filled(t *testing.T, hosts int64) *Interval {
	iv := new(Interval)
	iv.Reset()
	Count(iv, "novel", 7*hosts)
	for range hosts {
		Observe(iv, "novel", time.Second)
	}
	for field, value := range reflect.ValueOf(iv).Elem().Fields() {
		if !field.IsExported() {
			if value.IsZero() {
				t.Fatalf("give %s a value in this test", field.Name)
			}
			continue
		}
		n := int64(field.Index[0] + 1)
		switch place := value.Addr().Interface().(type) {
		case *bool:
			*place = true
		case *int64:
			*place = n * hosts
		case *time.Duration:
			*place = time.Duration(n)
			if field.Name == "CPU" {
				*place *= time.Duration(hosts)
			}
		case **hdrhistogram.Histogram:
			if *place == nil {
				t.Fatalf("Histograms lacks %s", field.Name)
			}
			Record(*place, time.Duration(n)*time.Millisecond, 980*hosts)
			Record(*place, 7, hosts)
			Record(*place, LatencyMax, hosts)
		case *map[ErrorKind]int64:
			(*place)[Unsent] = n * hosts
		case *[]Drop:
			*place = slices.Repeat([]Drop{{"server", 1, n}}, int(hosts))
		case *[]Gap:
			*place = slices.Repeat([]Gap{{1, 2, true}}, int(hosts))
		default:
			t.Fatalf("give %s a value in this test", field.Name)
		}
	}
	return iv
}

func sent(t *testing.T, iv *Interval) (received Packed) {
	var wire bytes.Buffer
	if err := gob.NewEncoder(&wire).Encode(Pack(iv)); err != nil {
		t.Fatal(err)
	}
	if wire.Len() > 2000 {
		t.Errorf("a few values took %d bytes", wire.Len())
	}
	if err := gob.NewDecoder(&wire).Decode(&received); err != nil {
		t.Fatal(err)
	}
	return received
}

func TestNoFieldIsLost(t *testing.T) {
	share, want := sent(t, filled(t, 1)), filled(t, 2)
	got := filled(t, 5) // Merge must keep none of this.
	Merge(got, []Packed{share, share})
	for field, value := range reflect.ValueOf(*got).Fields() {
		wanted := reflect.ValueOf(*want).FieldByIndex(field.Index)
		if field.IsExported() && !reflect.DeepEqual(value.Interface(), wanted.Interface()) {
			t.Errorf("%s is wrong after Pack and Merge", field.Name)
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Error("the merged interval is not the sum of its shares")
	}
}

func TestEveryMetricOfTheLoadIsTotalled(t *testing.T) {
	var iv, merged Interval
	totals := NewTotals(NewHistogram)
	for _, d := range metric.All() {
		if !d.Counted && d.From == "" {
			continue
		}
		if _, present := totals.Counts()[d.Name]; present != d.Counted || len(totals.Percentiles()) > 0 {
			t.Errorf("%s: without samples a count must be 0, and a percentile absent", d.Name)
		}
		iv.Reset()
		if d.Counted {
			Count(&iv, d.Name, 3)
		} else {
			Observe(&iv, d.From, 3*time.Millisecond)
		}
		Merge(&merged, []Packed{sent(t, &iv)})
		own := NewTotals(NewHistogram)
		own.Add(&merged)
		if got := float64(own.Counts()[d.Name]) + own.Percentiles()[d.Name]; math.Abs(got-3) > 0.01 {
			t.Errorf("%s is %v, want 3", d.Name, got)
		}
	}
}

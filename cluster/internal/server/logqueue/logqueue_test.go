package logqueue

import (
	"io"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"zklab/cluster/internal/limit"
)

func TestLogQueueDropsAndCountsWhatItsOutputDoesNotTake(t *testing.T) {
	reader, writer := io.Pipe()
	q := New(writer)
	line := strings.Repeat("x", 1023) + "\n"
	const lines = 3 * limit.LogQueueBytes / 1024
	for range lines {
		_, _ = q.Write([]byte(line))
	}
	go func() {
		q.Close()
		<-q.done
		writer.Close()
	}()
	text, _ := io.ReadAll(reader)
	written, dropped := strings.Count(string(text), line), 0
	for _, match := range regexp.MustCompile(`dropped log lines.*lines=(\d+)\n`).FindAllSubmatch(text, -1) {
		count, _ := strconv.Atoi(string(match[1]))
		dropped += count
	}
	if dropped == 0 || written+dropped != lines {
		t.Errorf("of %d lines, %d were written and %d counted as dropped", lines, written, dropped)
	}
}

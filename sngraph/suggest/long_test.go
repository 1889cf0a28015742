package suggest

import (
	"strings"
	"testing"
)

func TestLongNamesAreNotCompared(t *testing.T) {
	long := strings.Repeat("X", 200_000)
	known := []string{long + "Y", "level"}
	if allocations := testing.AllocsPerRun(1, func() { Nearest(long, known) }); allocations > 0 {
		t.Error(allocations)
	}
	if nearest := Nearest("levle", known); nearest != "level" {
		t.Errorf("%.20s", nearest)
	}
}

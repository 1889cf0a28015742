package main

import (
	"strings"
	"testing"
)

func TestANoteReachesTheReport(t *testing.T) {
	inExamples(t)
	dir := loadExample(t, "river")
	succeed(t, "note", "--data", dir, "flood-1", "The ford is closed.", "--by", "duty desk")
	if page := succeed(t, "report", "--data", dir, "flood-1"); !strings.Contains(page, "The ford is closed.") || !strings.Contains(page, "<svg") {
		t.Error(page)
	}
	if list := succeed(t, "note", "--data", dir, "flood-1"); !strings.Contains(list, "duty desk  The ford is closed.") {
		t.Error(list)
	}
	for _, args := range [][]string{{"report", "flood/9"}, {"note", "flood-9", "text"}, {"note", "flood-1", ""}} {
		if out, errOut, status := sntgraph(t, "", append(args, "--data", dir)...); status != 1 || out != "" {
			t.Errorf("%q gave %d: %s%s", args, status, out, errOut)
		}
	}
}

package monitor_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
)

// Each file in testdata/format1 is a backup made by release 9ae9560 from the rig's river.
func TestAStoreOfTheFirstReleaseIsCorrectedAndPagesNobodyTwice(t *testing.T) {
	for name, c := range map[string]struct {
		minute          int
		told, incidents string
	}{
		"undelivered":     {41, "down opened; x extended; down extended", "wave-1 open 4"},
		"silenced":        {61, "x opened", "wave-1 open 3"},
		"false-all-clear": {101, "x reopened", "wave-1 open 3"},                            // the river rose into Severe
		"gap":             {431, "", "wave-1 resolvedmerged 3; wave-2 open 6"},             // the gauges drowned, and came back
		"marker":          {41, "", "wave-1 open 3"},                                       // b missed an echo
		"absurd-forecast": {6301, "x opened", "wave-2 open 2; wave-1 resolvedrecovered 4"}, // for the year 13844
	} {
		t.Run(name, func(t *testing.T) {
			backup, err := os.ReadFile("testdata/format1/" + name + ".tar.gz")
			if err != nil {
				t.Fatal(err)
			}
			r := rig.Restore(t, backup, c.minute)
			r.Crash()
			r.At(c.minute)
			expectTold(t, r, c.told)
			var got []string
			for _, i := range r.Incidents() {
				got = append(got, fmt.Sprintf("%s %s%s %d", i.ID, i.Status, i.Reason, len(i.Steps)))
				for _, a := range append(i.Forecast, i.Foreseen...) {
					if a.Latest != nil && a.Latest.Sub(rig.Minute(c.minute)) > 2*allen.Day {
						t.Errorf("%s is expected by %s", a.Sensor, a.Latest)
					}
				}
			}
			if strings.Join(got, "; ") != c.incidents {
				t.Errorf("incidents: %q", got)
			}
			report, err := r.Verify(t.Context(), false)
			if err != nil || len(report.Differences) > 0 {
				t.Error(report, err)
			}
			r.Read(c.minute+1, 10, "a", "b", "c", "d")
			r.At(c.minute + 1000)
			expectTold(t, r, map[bool]string{false: "x resolved", true: "x resolved; down resolved"}[name == "undelivered"])
		})
	}
}

package stamp_test

import (
	"testing"

	"github.com/sn-tgraph/sntgraph/sensors/stamp"
)

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"2024-03-01T12:00:00Z", "2024-03-01 12:00:00.25 +0100", "1709294400", "1709294400000.5", "1.7e9"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		at, err := stamp.Parse(text, nil)
		if year := at.Time().Year(); err != nil || year < 1 || year > 9999 {
			return
		}
		if again, err := stamp.Parse(at.String(), nil); err != nil || again != at {
			t.Errorf("%q is written %q, which reads as %v, %v", text, at, again, err)
		}
	})
}

package allen

import "testing"

func FuzzLiterals(f *testing.F) {
	for _, seed := range []string{"2018", "2018-03-07 14:25", "2018-03-07T14:25:01.5+01:00", "Now", "1d12h", "-90s", "1.5h", "99999999999d"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseDuration(text); err == nil {
			if again, err := ParseDuration(d.String()); err != nil || again != d {
				t.Errorf("%q is written %q, which reads as %v, %v", text, d, again, err)
			}
		}
		if period, err := (Calendar{}).Period(text); err == nil && period.Start > period.End {
			t.Errorf("%q is %v", text, period)
		}
	})
}

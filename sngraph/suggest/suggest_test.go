package suggest

import "testing"

func TestNearest(t *testing.T) {
	known := []string{"hysteresis", "hold", "level_max_cm", "Person", "p"}
	for name, want := range map[string]string{"histeresis": "hysteresis", "level": "level_max_cm", "person": "Person", "zzzzzz": "", "q": ""} {
		if got := Nearest(name, known); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

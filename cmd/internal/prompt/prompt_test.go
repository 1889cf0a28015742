package prompt

import (
	"fmt"
	"testing"

	"github.com/sn-tgraph/sntgraph/api"
)

func TestSplit(t *testing.T) {
	for script, want := range map[string]string{
		"a; b;\n c":            `["a" "b"] "c"`,
		`a ';\';' "x;"; // c;`: `["a ';\\';' \"x;\""] ""`,
		"a /* ; */ b; 'open;":  `["a /* ; */ b"] "'open;"`,
		";; /* open;":          `[] " /* open;"`,
	} {
		if statements, rest := Split(script); fmt.Sprintf("%q %q", statements, rest) != want {
			t.Errorf("%q: %q %q", script, statements, rest)
		}
	}
}

func TestComplete(t *testing.T) {
	names := api.Names{Labels: []string{"Sensor"}, Types: []string{"Serves"}, Attributes: []string{"speed"}, Keywords: []string{"SELECT"}, Categories: []string{"Slow"}}
	for typed, want := range map[string]string{"s": "[SELECT]", "(a:s": "[Sensor]", "(a)-[:s": "[Serves]", "a.s": "[speed]", "= 's": "[speed Slow]"} {
		if head, got := Complete(typed, names); fmt.Sprint(got) != want || head+"s" != typed {
			t.Errorf("%q: %q %v", typed, head, got)
		}
	}
}

func FuzzSplit(f *testing.F) {
	f.Add("SELECT ';' // ;\n; /* ; */ SELECT `a;`; SELECT \"")
	f.Fuzz(func(t *testing.T, script string) {
		statements, _ := Split(script)
		for _, statement := range statements {
			if inside, _ := Split(statement); len(inside) > 0 {
				t.Errorf("%q still holds a statement", statement)
			}
		}
	})
}

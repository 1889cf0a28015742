package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
)

func loadText(t *testing.T, text string) (*Config, error) {
	path := filepath.Join(t.TempDir(), "c.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestAliasesMeanWhatTheyName(t *testing.T) {
	aliased, err := loadText(t, `variables:
  a: &a {categories: [Low, High], bounds: [&one 1], hold: 1h}
  b: &b {<<: *a, hold: 2h, hysteresis: 0.5}
  c: {<<: [*a, *b], bounds: [*one]}
  d: {hold: 3h, <<: [*b, *a]}`)
	if err != nil {
		t.Fatal(err)
	}
	plain, err := loadText(t, `variables:
  a: {categories: [Low, High], bounds: [1], hold: 1h}
  b: {categories: [Low, High], bounds: [1], hold: 2h, hysteresis: 0.5}
  c: {categories: [Low, High], bounds: [1], hold: 1h, hysteresis: 0.5}
  d: {categories: [Low, High], bounds: [1], hold: 3h, hysteresis: 0.5}`)
	if err != nil || !reflect.DeepEqual(aliased.Model, plain.Model) {
		t.Error(err, aliased.Model.Variables)
	}
}

func TestRunawayAliasesAreRefused(t *testing.T) {
	bomb := "limits:\n  <<:\n  - &a0 {max_series: 1}\n"
	for i := range 60 {
		bomb += fmt.Sprintf("  - &a%d {<<: [*a%d, *a%d]}\n", i+1, i, i)
	}
	for text, want := range map[string]string{
		"limits: &x {<<: *x}":                         ":1: the anchor &x contains itself",
		"limits: &x {<<: [{<<: *x}]}":                 "contains itself",
		"rules: [{severity: &x {<<: *x}}]":            "contains itself",
		"variables: {v: {bounds: [&x {<<: *x}]}}":     "contains itself",
		"variables: {v: {sensors: {a: &x {<<: *x}}}}": "contains itself",
		"limits: {<<: [1]}":                           "<< takes settings",
		bomb:                                          "repeat far more",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := loadText(t, text)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), want) || used > 4<<20 {
			t.Errorf("%.50s: %v, with %d bytes", text, err, used)
		}
	}
}

package table_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

func TestAStrayCellCostsLittle(t *testing.T) {
	for _, stray := range []string{"XFD1", "XFD3000", "A1048576"} {
		book := excelize.NewFile()
		cells := map[string]any{"A1": "id", stray: 1}
		for y := 2; y <= 3000; y++ {
			cells[fmt.Sprint("A", y)] = y
		}
		for name, value := range cells {
			if err := book.SetCellValue("Sheet1", name, value); err != nil {
				t.Fatal(err)
			}
		}
		file := must(book.WriteToBuffer())
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := grid(file, table.Options{})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "the cell "+stray+" lies far") || used > 32<<20 {
			t.Errorf("%s: %v, with %d bytes", stray, err, used)
		}
	}
}

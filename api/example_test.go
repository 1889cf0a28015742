package api_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func Example() {
	m, err := monitor.Open("data", monitor.Options{Store: sngraph.Options{FS: vfs.NewMem()}})
	if err != nil {
		log.Fatal(err)
	}
	body := `[{"sensor": "weir", "variable": "level", "time": "2020-01-22T02:15:00Z", "value": 1685}]`
	answer := httptest.NewRecorder()
	api.New(m, api.Options{}).ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "http://localhost/api/v1/readings", strings.NewReader(body)))
	fmt.Print(answer.Body.String(), m.Close())
	// Output:
	// {"accepted":1,"missing":0,"rejected":0}
	// <nil>
}

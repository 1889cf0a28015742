package api

import (
	"net/http"

	"github.com/sn-tgraph/sntgraph/api/monitor"
)

const gzipType = "application/gzip"

func maintenanceRoutes() []route {
	return []route{
		newRoute(http.MethodPost, v1+"/compact", "Frees the disk of what was replaced or has expired", func(c *call, _ none) (none, error) {
			return none{}, c.monitor.Compact(c.ctx())
		}),
		newRoute(http.MethodGet, v1+"/backup", "Streams a backup of the store", func(c *call, _ none) (written, error) {
			c.Response().Header().Set("Content-Type", gzipType)
			return written{}, c.monitor.Backup(c.Response())
		}).gives(gzipType, nil),
		newRoute(http.MethodPost, v1+"/verify", "Reads the whole store and checks what is derived", func(c *call, p verifyParameters) (monitor.Report, error) {
			return c.monitor.Verify(c.ctx(), p.Rebuild)
		}),
	}
}

type verifyParameters struct {
	Rebuild bool `query:"rebuild" doc:"Replace the Values and incidents that differ from what the readings give."`
}

package main

import (
	"net/http"

	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
)

type compactCommand struct{}

func (*compactCommand) Run(a *app) error {
	return a.withMonitor(reading, func(client *remote.Client) error {
		_, err := remote.Call[struct{}](a.ctx, client, http.MethodPost, "/compact", nil, nil)
		return err
	})
}

package notify

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

type webhook struct {
	Endpoint
	signer *standardwebhooks.Webhook
}

// Webhook returns a receiver that follows the Standard Webhooks specification.
// The secret is "whsec_" and base64, or any other text, whose bytes are then the
// key. With none, messages are not signed.
func Webhook(endpoint Endpoint, secret string) (Receiver, error) {
	w := &webhook{Endpoint: endpoint}
	var err error
	if strings.HasPrefix(secret, "whsec_") {
		w.signer, err = standardwebhooks.NewWebhook(secret)
	} else if secret != "" {
		w.signer, err = standardwebhooks.NewWebhookRaw([]byte(secret))
	}
	if err != nil {
		return nil, errors.New("what follows whsec_ in the secret is not base64")
	}
	return w, endpoint.Validate()
}

func (w *webhook) Send(ctx context.Context, m Message) error {
	body, err := json.Marshal(m.Body)
	if err != nil {
		return err
	}
	now := time.Now()
	headers := map[string]string{standardwebhooks.HeaderWebhookID: m.ID, standardwebhooks.HeaderWebhookTimestamp: strconv.FormatInt(now.Unix(), 10)}
	if w.signer != nil {
		if headers[standardwebhooks.HeaderWebhookSignature], err = w.signer.Sign(m.ID, now, body); err != nil {
			return err
		}
	}
	return w.post(ctx, body, headers)
}

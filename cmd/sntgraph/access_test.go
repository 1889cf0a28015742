package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

func fails(t *testing.T, words string, args ...string) {
	t.Helper()
	if out, errOut, status := sntgraph(t, "", args...); status == 0 || !strings.Contains(errOut, words) {
		t.Errorf("%q should fail with %q: %s%s", args, words, out, errOut)
	}
}

func TestListeningBeyondLoopbackNeedsCredentials(t *testing.T) {
	t.Chdir(t.TempDir())
	fails(t, "set http.tokens, or give --allow-anonymous", "serve", "--http", ":0", "--mqtt", "127.0.0.1:0")
	fails(t, "set mqtt.gateways, or give --allow-anonymous", "serve", "--http", "127.0.0.1:0", "--mqtt", "0.0.0.0:0")
}

// writeCertificate saves the certificate of a test server, which is good for 127.0.0.1.
func writeCertificate() (trusting *http.Client) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	pair := server.TLS.Certificates[0]
	ok(os.WriteFile("cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}), 0o600))
	ok(os.WriteFile("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))}), 0o600))
	return server.Client()
}

func TestASecuredMonitorWorksAndKeepsItsSecrets(t *testing.T) {
	inExamples(t)
	client, heard := writeCertificate(), new(output)
	// This receiver hangs up, which gives the kind of error that quotes a URL.
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		must(fmt.Fprintln(heard, r.URL.Path))
		panic(http.ErrAbortHandler)
	}))
	defer receiver.Close()
	ok(os.WriteFile("river/sntgraph.yaml", fmt.Appendf(must(os.ReadFile("river/sntgraph.yaml")), `
http: {tls: {cert: ../cert.pem, key: ../key.pem}, tokens: [{name: all, token: SECRET-0123456789, scope: admin}]}
mqtt: {tls: {cert: ../cert.pem, key: ../key.pem}, gateways: [{name: mill, password: SECRET-1, topics: ["sensors/mill/#"]}]}
webhooks: [{url: "%[1]s/SECRET-hook?key=SECRET-2", secret: SECRET-3}]
heartbeat: {url: "%[1]s/SECRET-beat", every: 20ms}
`, receiver.URL), 0o600))
	log := background(t, append([]string{"serve", "-v", "--config", "river/sntgraph.yaml"}, anyPorts...)...)
	served := log.await(t, `url=(https://\S+) mqtt=(\S+)`)
	said := new(output)
	get := func(path, token string) int {
		request := must(http.NewRequest(http.MethodGet, served[0]+path, nil))
		request.Header.Set("Authorization", "Bearer "+token)
		response := must(client.Do(request))
		must(io.Copy(said, response.Body))
		ok(response.Body.Close())
		return response.StatusCode
	}
	if status := get("/api/v1/status", "SECRET-wrong"); status != http.StatusUnauthorized {
		t.Error(status)
	}

	publish := func(password, topic string) error {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		trust := &tls.Config{RootCAs: client.Transport.(*http.Transport).TLSClientConfig.RootCAs}
		gateway, err := mqtt.Dial(ctx, mqtt.ClientOptions{URL: "mqtts://" + served[1], TLS: trust, Username: "mill", Password: password})
		if err != nil {
			return err
		}
		return errors.Join(gateway.Publish(ctx, mqtt.Message{Topic: topic, Payload: []byte("1")}), gateway.Close())
	}
	if publish("SECRET-wrong", "sensors/mill/level_cm") == nil {
		t.Error("a wrong password was taken")
	}
	_ = publish("SECRET-1", "sensors/ford/level_cm") // MQTT 3.1.1 has no way to refuse a message
	ok(publish("SECRET-1", "sensors/mill/level_cm"))
	readings := func() string { return succeed(t, "export", "readings") } // with no token, since it has the folder
	eventually(t, func() bool { return strings.Contains(readings(), "mill,") }, readings)
	if strings.Contains(readings(), "ford,") {
		t.Error("a gateway published outside its topics")
	}
	heard.await(t, `SECRET-beat(?s:.*)SECRET-beat`)
	out, errOut, _ := sntgraph(t, "", "test-alert")
	heard.await(t, `SECRET-hook`)
	log.await(t, `heartbeat was not delivered`)
	for _, path := range []string{"/api/v1/status", "/api/v1/events", "/api/v1/rejected", "/api/v1/openapi.json", "/metrics", "/readyz"} {
		if status := get(path, "SECRET-0123456789"); status != http.StatusOK {
			t.Error(path, status)
		}
	}
	said.await(t, `"sources":\[\{"name":"main","ready":true`)
	for _, text := range []string{log.String(), said.String(), out, errOut} {
		if before, after, leaks := strings.Cut(text, "SECRET"); leaks {
			t.Errorf("a secret shows: %s%.40s", before[max(len(before)-200, 0):], after)
		}
	}
}

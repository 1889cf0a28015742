package notify

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"mime"
	"mime/quotedprintable"
	"net"
	"net/http/httptest"
	"net/mail"
	"strings"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/sn-tgraph/sntgraph/api/monitor"
)

// postbox is the session of a real SMTP server, which has the one mailbox duty@example.org.
type postbox struct {
	letters  chan string
	loggedIn bool
}

func (p *postbox) AuthMechanisms() []string { return []string{sasl.Plain} }
func (p *postbox) Reset()                   {}
func (p *postbox) Logout() error            { return nil }

func (p *postbox) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if user != "monitor" || password != "right" {
			return smtp.ErrAuthFailed
		}
		p.loggedIn = true
		return nil
	}), nil
}

func (p *postbox) Mail(string, *smtp.MailOptions) error {
	if !p.loggedIn {
		return &smtp.SMTPError{Code: 530}
	}
	return nil
}

func (p *postbox) Rcpt(to string, _ *smtp.RcptOptions) error {
	if to != "duty@example.org" {
		return &smtp.SMTPError{Code: 550}
	}
	return nil
}

func (p *postbox) Data(r io.Reader) error {
	letter, err := io.ReadAll(r)
	if strings.Contains(string(letter), "spam") {
		return &smtp.SMTPError{Code: 554}
	}
	p.letters <- string(letter)
	return err
}

// startPostbox speaks smtps, smtp with STARTTLS, or else no TLS at all.
func startPostbox(t *testing.T, scheme string, secure bool) (Mail, chan string) {
	web := httptest.NewTLSServer(nil) // for its certificate
	web.Close()
	letters := make(chan string, 1)
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &postbox{letters: letters, loggedIn: !secure}, nil }))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	m := Mail{URL: scheme + "://" + listener.Addr().String(), From: "Flood desk <monitor@example.org>", To: "duty@example.org"}
	if secure {
		server.TLSConfig = &tls.Config{Certificates: web.TLS.Certificates}
		m.Username, m.Password, m.TLS = "monitor", "right", &tls.Config{RootCAs: x509.NewCertPool()}
		m.TLS.RootCAs.AddCert(web.Certificate())
	}
	if scheme == "smtps" {
		listener = tls.NewListener(listener, server.TLSConfig)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return m, letters
}

func sendMail(t *testing.T, m Mail, text string) error {
	receiver, err := Email(m)
	if err != nil {
		return err
	}
	data := `{"title": "Trèbes\r\nBcc: other@example.org", "text": "` + text + `", "severity": "critical"}`
	return receiver.Send(t.Context(), Message{ID: "evt_1", Body: monitor.Body{Type: "incident.opened", Data: []byte(data)}})
}

func TestEmailArrivesByEachKindOfConnection(t *testing.T) {
	for _, c := range []struct {
		scheme string
		secure bool
	}{{"smtp", true}, {"smtps", true}, {"smtp", false}} {
		m, letters := startPostbox(t, c.scheme, c.secure)
		m.Plaintext = !c.secure
		if err := sendMail(t, m, `à 5 m\n.\nend`); err != nil {
			t.Fatal(c, err)
		}
		letter, err := mail.ReadMessage(strings.NewReader(<-letters))
		if err != nil {
			t.Fatal(err)
		}
		subject, _ := new(mime.WordDecoder).DecodeHeader(letter.Header.Get("Subject"))
		body, _ := io.ReadAll(quotedprintable.NewReader(letter.Body))
		if subject != "[critical] Trèbes Bcc: other@example.org" || letter.Header.Get("Bcc") != "" ||
			letter.Header.Get("Message-Id") != "<evt_1@example.org>" || string(body) != "à 5 m\r\n.\r\nend\r\n" {
			t.Errorf("%v: %v %q %q", c, letter.Header, subject, body)
		}
	}
}

func TestEmailErrorsNameTheCause(t *testing.T) {
	plain, _ := startPostbox(t, "smtp", false)
	for want, change := range map[string]func(*Mail){
		"the mail server refused the username and password": func(m *Mail) { m.Password = "wrong" },
		"the mail server refused the sender with 530":       func(m *Mail) { m.Username, m.Password = "", "" },
		"the mail server refused the recipient with 550":    func(m *Mail) { m.To = "nobody@example.org" },
		"certificate is not trusted":                        func(m *Mail) { m.TLS = nil },
		"does not offer STARTTLS":                           func(m *Mail) { m.URL = plain.URL },
		"whose password anyone could read":                  func(m *Mail) { m.Plaintext = true },
		"not one e-mail address":                            func(m *Mail) { m.To = "a@example.org, b@example.org" },
	} {
		m, _ := startPostbox(t, "smtp", true)
		change(&m)
		err := sendMail(t, m, "text")
		if _, counts := errors.AsType[*Refusal](err); err == nil || !strings.Contains(err.Error(), want) || counts {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	m, _ := startPostbox(t, "smtp", true)
	if refusal, is := errors.AsType[*Refusal](sendMail(t, m, "spam")); !is || !refusal.ofContent() {
		t.Errorf("a message that is refused gives %v", refusal)
	}
}

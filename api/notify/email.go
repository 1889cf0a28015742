package notify

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	netmail "net/mail"
	"net/textproto"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/wneessen/go-mail"
)

// Mail says how to reach one person by SMTP.
type Mail struct {
	// URL is smtp://host:587, which must offer STARTTLS, or smtps://host:465.
	URL                string
	From, To           string
	Username, Password string
	// Plaintext does without TLS, for a relay on a trusted network. It takes no password.
	Plaintext bool
	TLS       *tls.Config // nil trusts the system's authorities
	Timeout   time.Duration
}

type email struct {
	Mail
	host, domain string // of the server, and of the sender
	options      []mail.Option
}

// Email returns a receiver that sends each event as a plain-text message.
func Email(m Mail) (Receiver, error) {
	server, err := url.Parse(m.URL)
	switch {
	case err != nil || server.Hostname() == "" || (server.Scheme != "smtp" && server.Scheme != "smtps"):
		return nil, errors.New("the url must start with smtp:// or smtps:// and name a host")
	case server.User != nil:
		return nil, errors.New("give the username and the password as settings of their own, not in the url")
	case m.Plaintext && (server.Scheme == "smtps" || m.Username != "" || m.TLS != nil):
		return nil, errors.New("plaintext goes with neither smtps://, tls nor a username, whose password anyone could read")
	case (m.Username == "") != (m.Password == ""):
		return nil, errors.New("username and password go together")
	}
	from, err := netmail.ParseAddress(m.From)
	if err != nil {
		return nil, fmt.Errorf("from is %q, which is not an e-mail address", m.From)
	}
	if _, err := netmail.ParseAddress(m.To); err != nil {
		return nil, fmt.Errorf("to has %q, which is not one e-mail address", m.To)
	}
	e := &email{Mail: m, host: server.Hostname(), domain: from.Address[strings.LastIndexByte(from.Address, '@')+1:]}
	secure := cmp.Or(m.TLS, &tls.Config{MinVersion: tls.VersionTLS12}).Clone()
	secure.ServerName = e.host
	e.options = []mail.Option{mail.WithTLSConfig(secure), mail.WithTimeout(cmp.Or(m.Timeout, DefaultTimeout))}
	usualPort := "587"
	if server.Scheme == "smtps" {
		usualPort, e.options = "465", append(e.options, mail.WithSSL())
	} else if m.Plaintext {
		usualPort, e.options = "25", append(e.options, mail.WithTLSPolicy(mail.NoTLS))
	}
	port, _ := strconv.Atoi(cmp.Or(server.Port(), usualPort))
	e.options = append(e.options, mail.WithPort(port))
	if m.Username != "" {
		e.options = append(e.options, mail.WithSMTPAuth(mail.SMTPAuthAutoDiscover), mail.WithUsername(m.Username), mail.WithPassword(m.Password))
	}
	_, err = mail.NewClient(e.host, e.options...)
	return e, err
}

func (e *email) Send(ctx context.Context, m Message) error {
	n, err := noteOf(m)
	if err != nil {
		return err
	}
	letter := mail.NewMsg(mail.WithNoDefaultUserAgent())
	client, err := mail.NewClient(e.host, e.options...)
	if err := errors.Join(err, letter.From(e.From), letter.To(e.To)); err != nil {
		return err
	}
	letter.Subject(strings.Join(strings.Fields(n.heading()), " "))
	letter.SetMessageIDWithValue(m.ID + "@" + e.domain) // the same on every attempt
	letter.SetGenHeader("Auto-Submitted", "auto-generated")
	letter.SetBodyString(mail.TypeTextPlain, strings.TrimSpace(n.Text+"\n\n"+n.URL)+"\n")

	ctx, cancel := context.WithTimeout(ctx, cmp.Or(e.Timeout, DefaultTimeout))
	defer cancel()
	err = client.DialAndSendWithContext(ctx, letter)
	if err == nil || letter.IsDelivered() { // a failure to hang up does not matter
		return nil
	}
	return mailError(err)
}

// mailError says what went wrong without the server's address or its own words.
func mailError(err error) error {
	if failed, sending := errors.AsType[*mail.SendError](err); sending && failed.ErrorCode() != 0 {
		what := map[mail.SendErrReason]string{mail.ErrSMTPMailFrom: "the sender", mail.ErrSMTPRcptTo: "the recipient"}[failed.Reason]
		text := fmt.Sprintf("the mail server refused %s with %d", cmp.Or(what, "the message"), failed.ErrorCode())
		if what == "" && !failed.IsTemp() {
			return &Refusal{Status: http.StatusUnprocessableEntity, text: text}
		}
		return errors.New(text)
	}
	if answer, answered := errors.AsType[*textproto.Error](err); answered && answer.Code == 535 {
		return errors.New("the mail server refused the username and password")
	} else if answered {
		return fmt.Errorf("the mail server answered %d", answer.Code)
	}
	// The library has no error values for these.
	if strings.Contains(err.Error(), "does not support STARTTLS") {
		return errors.New("the mail server does not offer STARTTLS: use smtps://, or plaintext: true on a trusted network")
	}
	if strings.Contains(err.Error(), "SMTP AUTH") {
		return errors.New("the mail server offers no way to log in that is known here")
	}
	return withoutAddress(err)
}

package poll

import (
	"encoding/base64"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// secrets are the texts of a request that must not be shown. No message is made
// from them, but an answer may repeat one, and the reader's errors quote answers.
type secrets []string

var (
	secretParameter = regexp.MustCompile(`(?i)[?&][^=&]*(?:key|token|secret|pass|pwd|auth|sig|credential|appid)[^=&]*=([^&#]+)`)
	userInfo        = regexp.MustCompile(`^\w+://([^/:]*):?([^/]*)@`)
	longToken       = regexp.MustCompile(`[[:alnum:]]{20,}`)
	plainHeader     = regexp.MustCompile(`(?i)^(accept.*|user-agent|content-type)$`)
)

func secretsOf(s Settings) (all secrets) {
	const shortest = 4 // hiding less would only garble the messages
	found := slices.Concat(s.Secrets, longToken.FindAllString(s.URL, -1), []string{s.Password})
	basic := func(user, password string) string {
		return base64.StdEncoding.EncodeToString([]byte(user + ":" + password))
	}
	if s.Username+s.Password != "" {
		found = append(found, basic(s.Username, s.Password))
	}
	if match := userInfo.FindStringSubmatch(s.URL); match != nil {
		found = append(found, match[1], match[2], basic(match[1], match[2]))
	}
	for _, match := range secretParameter.FindAllStringSubmatch(s.URL, -1) {
		if !placeholder.MatchString(match[1]) {
			found = append(found, match[1])
		}
	}
	for name, value := range s.Headers {
		if !plainHeader.MatchString(name) {
			found = append(found, strings.Fields(value)...)
		}
	}
	for _, secret := range found {
		plain, _ := url.QueryUnescape(secret) // empty if it was not escaped
		all = append(all, secret, plain, url.QueryEscape(secret))
	}
	return slices.DeleteFunc(all, func(secret string) bool { return len(secret) < shortest })
}

// hide also covers a part of a secret, since a quotation may be cut short or split into cells.
func (s secrets) hide(text string) string {
	const telling = 8 // bytes
	covered := make([]bool, len(text))
	for _, secret := range s {
		size := min(len(secret), telling)
		for i := 0; i+size <= len(text); i++ {
			if strings.Contains(secret, text[i:i+size]) {
				for j := range size {
					covered[i+j] = true
				}
			}
		}
	}
	var shown strings.Builder
	for i := range len(text) {
		if !covered[i] {
			shown.WriteByte(text[i])
		} else if i == 0 || !covered[i-1] {
			shown.WriteString("[secret]")
		}
	}
	return strings.ToValidUTF8(shown.String(), "\ufffd")
}

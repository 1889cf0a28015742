package config

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"
)

// withholdSecrets replaces each secret that is written out with a variable that is not set, so that
// the monitor refuses the file until it is put back. It returns a comment that lists them.
func withholdSecrets(document *yaml.Node) string {
	var withheld []string
	var walk func(node *yaml.Node, path []string)
	walk = func(node *yaml.Node, path []string) {
		for _, comment := range []*string{&node.HeadComment, &node.LineComment, &node.FootComment} {
			*comment = secretInComment.ReplaceAllString(*comment, "$1…")
		}
		if node.Kind == yaml.ScalarNode && node.Tag != "!!null" && isSecret(path, node.Value) {
			name := fmt.Sprintf("${WITHHELD_%d}", len(withheld)+1)
			withheld = append(withheld, fmt.Sprintf("#   %s  %q\n", name, strings.Join(path, ".")))
			node.Tag, node.Style, node.Value = "!!str", yaml.DoubleQuotedStyle, name
		}
		for i, child := range node.Content {
			switch {
			case node.Kind == yaml.SequenceNode:
				walk(child, append(slices.Clip(path), strconv.Itoa(i)))
			case node.Kind == yaml.MappingNode && i%2 == 1:
				walk(child, append(slices.Clip(path), node.Content[i-1].Value))
			default:
				walk(child, nil)
			}
		}
	}
	walk(document, nil)
	if len(withheld) == 0 {
		return ""
	}
	return "# These may be secrets, and were left out. Copy them from the old file, or set them in the environment:\n" + strings.Join(withheld, "") + "\n"
}

var (
	// secretInComment finds a setting that was commented out, or an address.
	secretInComment = regexp.MustCompile(`(?i)((?:password|secret|token|key|authorization|topic|headers)["']?\s*[:=]\s*|://).+`)
	// urlWithSecret finds a user, a password or a query.
	urlWithSecret = regexp.MustCompile(`://[^/]*[^/:@][^/]*@|[?&][^=&]*=[^&{]`)
	// schemeOnly is what may stand beside a reference without being part of the secret.
	schemeOnly = regexp.MustCompile(`(?i)^\s*(bearer|basic|token)?[\s:]*$`)
	// bareHost is an address with no path.
	bareHost = regexp.MustCompile(`^(\w+://)?[^/@?]*/*$`)
)

func isSecret(path []string, value string) bool {
	if len(path) < 2 || !slices.Contains(servingOnly, path[0]) {
		return false
	}
	literal := reference.ReplaceAllString(value, "")
	key := path[len(path)-1]
	// Whoever knows where alerts go can often send or read them.
	receives := slices.Contains([]string{"webhooks", "receivers", "heartbeat"}, path[0])
	switch {
	case path[len(path)-2] == "headers", key == "password", key == "secret", key == "token", receives && key == "topic":
		return !schemeOnly.MatchString(literal)
	case key == "url" && receives:
		return !bareHost.MatchString(literal) && !endsInReference(value, literal)
	case key == "url", key == "broker", key == "tiles":
		return urlWithSecret.MatchString(literal)
	}
	return false
}

// endsInReference reports whether an address takes its last part, and any credentials, from the environment.
func endsInReference(value, literal string) bool {
	return literal != value && strings.HasSuffix(value, "}") && !urlWithSecret.MatchString(literal)
}

// Package anyjson reads JSON of any shape: an object, or an array of them.
package anyjson

import (
	"github.com/valyala/fastjson"

	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
)

// Decode reads a message.
func Decode(m *fields.Message) {
	read := m.JSONParts
	if m.RecordsField != "" {
		read = m.JSON // its path may start with an index
	}
	read(func(root *fastjson.Value) { m.Object(root, root, "", "") })
}

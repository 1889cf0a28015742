package api

import (
	"cmp"
	"encoding"
	"encoding/json"
	"net/http"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/prometheus"
)

const (
	jsonType = "application/json"
	textType = "text/plain"
)

// content is one form of a body that a route reads or writes by itself.
type content struct {
	status    int          // of an answer
	mediaType string       // empty for no body
	shape     reflect.Type // nil for text
}

// takes describes a request body that the route reads by itself. The example is
// a value of its type, or nil for text.
func (r route) takes(mediaType string, example any) route {
	r.requests = append(slices.Clip(r.requests), content{status: 0, mediaType: mediaType, shape: reflect.TypeOf(example)})
	return r
}

// gives describes one form of a written answer, as takes does a request.
func (r route) gives(mediaType string, example any) route {
	r.answers = append(slices.Clip(r.answers), content{status: http.StatusOK, mediaType: mediaType, shape: reflect.TypeOf(example)})
	return r
}

// givesNothing says that the route answers 204.
func (r route) givesNothing() route {
	r.answers = []content{{status: http.StatusNoContent}}
	return r
}

type object = map[string]any

// operationNames stand in for paths that would give two operations one id.
var operationNames = map[string]string{"/query": "influx query"}

var pathParameter = regexp.MustCompile(`:(\w+)`)

// template is the route's path as OpenAPI writes it.
func (r route) template() string {
	return pathParameter.ReplaceAllString(strings.Replace(r.path, "*", ":"+restOfPath, 1), "{$1}")
}

// describe returns the OpenAPI document of some routes.
func describe(routes []route) object {
	s, paths := schemas{named: object{}, types: map[string]reflect.Type{}}, map[string]object{}
	for _, r := range routes {
		if paths[r.template()] == nil {
			paths[r.template()] = object{}
		}
		paths[r.template()][strings.ToLower(r.method)] = s.operation(r)
	}
	return object{
		"openapi":    "3.0.3",
		"info":       object{"title": "sntgraph", "version": "1", "description": "A monitor for sensor networks. A list with a next has more, which cursor=next fetches."},
		"paths":      paths,
		"components": object{"schemas": s.named, "securitySchemes": object{"token": object{"type": "http", "scheme": "bearer"}}},
	}
}

// schemas turns Go types into schemas, by the rules of encoding/json.
type schemas struct {
	named object
	types map[string]reflect.Type
	// request is set for what is decoded, where any field may be left out and no other is allowed.
	request bool
}

var word = regexp.MustCompile(`[a-zA-Z0-9]+`)

func capital(name string) string { return strings.ToUpper(name[:1]) + name[1:] }

func (s schemas) operation(r route) object {
	id := strings.ToLower(r.method)
	for _, part := range word.FindAllString(strings.TrimPrefix(cmp.Or(operationNames[r.path], r.path), v1), -1) {
		id += capital(part)
	}
	in, parameters, optional := schemas{request: true}, []object{}, false
	for _, field := range reflect.VisibleFields(r.parameters) {
		if query, param := field.Tag.Get("query"), field.Tag.Get("param"); query != "" || param != "" {
			parameters = append(parameters, object{
				"name": query + param, "in": map[bool]string{true: "path", false: "query"}[param != ""], "schema": in.of(field.Type),
				"required": param != "" || field.Tag.Get("required") != "", "description": field.Tag.Get("doc"),
			})
		} else if field.Name == "Body" {
			r.requests, optional = []content{{status: 0, mediaType: jsonType, shape: field.Type}}, field.Type.Kind() == reflect.Pointer
		}
	}
	if r.answer != reflect.TypeFor[written]() {
		r.answers = []content{{status: http.StatusOK, mediaType: jsonType, shape: r.answer}}
	}
	answers := object{"default": object{"description": "A problem, as in RFC 9457", "content": s.contents(content{status: 0, mediaType: "application/problem+json", shape: reflect.TypeFor[Problem]()})}}
	if forPrometheus(r.path) {
		answers["default"] = object{"description": "An error, as Prometheus gives it", "content": s.contents(content{mediaType: jsonType, shape: reflect.TypeFor[prometheus.Failure]()})}
	}
	for _, a := range r.answers {
		answers[strconv.Itoa(a.status)] = object{"description": http.StatusText(a.status), "content": s.contents(r.answers...)}
	}
	operation := object{"operationId": id, "summary": r.summary, "parameters": parameters, "responses": answers}
	if r.scope() != public {
		operation["security"] = []object{{"token": []string{}}}
		operation["description"] = "Where tokens are configured, this needs the scope " + string(r.scope()) + "."
	}
	if r.requests != nil {
		operation["requestBody"] = object{"required": !optional, "content": in.contents(r.requests...)}
	}
	return operation
}

func (s schemas) contents(forms ...content) object {
	all := object{}
	for _, form := range forms {
		if mediaType, _, _ := strings.Cut(form.mediaType, ";"); mediaType != "" {
			all[mediaType] = object{"schema": s.of(cmp.Or(form.shape, reflect.TypeFor[string]()))}
		}
	}
	return all
}

func (s schemas) of(t reflect.Type) object {
	switch {
	case t == reflect.TypeFor[allen.Instant]():
		return object{"type": "string", "format": "date-time", "nullable": true, "description": "Null is an open end."}
	case t == reflect.TypeFor[json.RawMessage](), t.Kind() == reflect.Interface:
		return object{"nullable": true}
	case t.Kind() != reflect.Pointer && t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return object{"type": "string"}
	}
	switch t.Kind() {
	case reflect.Pointer:
		return with(s.of(t.Elem()), "nullable", true)
	case reflect.Slice:
		return object{"type": "array", "items": s.of(t.Elem()), "nullable": true}
	case reflect.Array:
		return object{"type": "array", "items": s.of(t.Elem()), "minItems": t.Len(), "maxItems": t.Len()}
	case reflect.Map:
		return object{"type": "object", "additionalProperties": s.of(t.Elem()), "nullable": true}
	case reflect.Struct:
		return s.reference(t)
	case reflect.String:
		return object{"type": "string"}
	case reflect.Bool:
		return object{"type": "boolean"}
	case reflect.Float32, reflect.Float64:
		return object{"type": "number"}
	default:
		return object{"type": "integer", "format": "int64"}
	}
}

// with adds a keyword to a schema. A reference can have none beside it.
func with(schema object, keyword string, value any) object {
	if schema["$ref"] != nil {
		schema = object{"allOf": []object{schema}}
	}
	schema[keyword] = value
	return schema
}

func (s schemas) reference(t reflect.Type) object {
	if s.request || t.Name() == "" {
		return s.structure(t)
	}
	name := capital(t.Name())
	// The types of readiness are known to clients by their aliases in this package.
	if home := path.Base(t.PkgPath()); home != "api" && home != "readiness" {
		name = capital(home) + name
	}
	for s.types[name] != nil && s.types[name] != t {
		name += "_"
	}
	if s.types[name] == nil {
		s.types[name] = t
		s.named[name] = s.structure(t)
	}
	return object{"$ref": "#/components/schemas/" + name}
}

func (s schemas) structure(t reflect.Type) object {
	properties, required := object{}, []string{}
	var add func(t reflect.Type, certain bool)
	add = func(t reflect.Type, certain bool) {
		var embedded []reflect.Type
		for field := range t.Fields() {
			name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
			if field.Anonymous && name == "" {
				embedded = append(embedded, field.Type)
				continue
			}
			name = cmp.Or(name, field.Name)
			if field.IsExported() && name != "-" && properties[name] == nil {
				properties[name] = s.of(field.Type)
				if field.Tag.Get("doc") != "" {
					properties[name] = with(s.of(field.Type), "description", field.Tag.Get("doc"))
				}
				if certain && !strings.Contains(options, "omit") {
					required = append(required, name)
				}
			}
		}
		for _, inner := range embedded { // last, since an outer field hides an inner one
			if inner.Kind() == reflect.Pointer {
				add(inner.Elem(), false)
			} else {
				add(inner, certain)
			}
		}
	}
	add(t, !s.request)
	schema := object{"type": "object", "properties": properties}
	if s.request {
		schema["additionalProperties"] = false
	} else if len(required) > 0 {
		schema["required"] = required
	}
	return schema
}

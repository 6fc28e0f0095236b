package web

import (
	"reflect"
	"regexp"
)

// ServedRoute is a route as the tests that walk the whole API see it.
type ServedRoute struct {
	// Pattern is "METHOD /path/:parameter".
	Pattern string
	// Path has a UUID that names nothing in place of each parameter.
	Method, Path string
	// Body is nil if the route takes no JSON.
	Body  reflect.Type
	Query []string
	// NeedsBody is false if the body can be left out.
	NeedsBody bool
}

// ServedRoutes lists what the router is built from.
func ServedRoutes() (served []ServedRoute) {
	parameter := regexp.MustCompile(`[:*]\w+`)
	for _, rt := range new(server).routes() {
		needsBody := rt.needsBody()
		if rt.in == reflect.TypeFor[none]() || rt.in == reflect.TypeFor[rawBody]() {
			rt.in = nil
		}
		served = append(served, ServedRoute{
			Pattern: rt.method + " " + rt.path, Method: rt.method, Body: rt.in, Query: rt.query, NeedsBody: needsBody,
			Path: parameter.ReplaceAllString(rt.path, "11111111-1111-4111-8111-111111111111"),
		})
	}
	return served
}

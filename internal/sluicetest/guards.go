package sluicetest

import "net/http"

// AddGuard creates a guard, which is on Sluice's own API unless fields name an upstream.
func (s *Server) AddGuard(name string, fields ...J) {
	s.Admin.Post("/admin/guards", Merge(J{"name": name}, fields)).Want(http.StatusCreated)
}

// EditGuard reads a guard, changes some fields, and writes it back.
func (s *Server) EditGuard(name string, fields J) {
	guard := s.Admin.Get("/admin/guards/" + name).Want(http.StatusOK).Object()
	s.Admin.Put("/admin/guards/"+name, Merge(guard, []J{fields})).Want(http.StatusOK)
}

// CallsPer is the fields of a guard with one limit, counted by a scope such as "ip".
func CallsPer(scope string, calls, seconds int) J {
	return J{"scope": scope, "limits": []J{{"calls": calls, "window_seconds": seconds}}}
}

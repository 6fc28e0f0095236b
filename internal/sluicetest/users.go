package sluicetest

import "net/http"

// DirectUsers is the path of an admin's direct access to users.
const DirectUsers = "/authn/users"

// ProfileOfUser reads a user's profile directly.
func (s *Server) ProfileOfUser(id string) J {
	return s.Admin.Get(DirectUsers + "/" + id).Want(http.StatusOK).Object()["profile"].(J)
}

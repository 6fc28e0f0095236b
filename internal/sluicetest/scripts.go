package sluicetest

// TryTransformBody runs a transformer whose function has this body, without saving it.
func (s *Server) TryTransformBody(body string) Reply {
	return s.Admin.Post(Transformers+"/actions/test", J{"transformer": J{"function": "function transform() {" + body + "}"}})
}

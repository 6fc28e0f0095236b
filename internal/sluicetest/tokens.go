package sluicetest

import "net/http"

// RandomTokenizer creates a tokenizer of a type, whose tokens are random.
func (s *Server) RandomTokenizer(kind string, fields ...J) string {
	return s.Transformer(kind, `return "token-" + Math.random()`, fields...)
}

// TokenReader returns a function that reads one user's column through a
// tokenizer. Its tokens are under AllowAll unless fields say otherwise.
func (s *Server) TokenReader(column, transformer string, fields ...J) func(user string) string {
	defaults := J{"columns": []J{{"column": Name(column), "transformer": ID(transformer)}}, "token_access_policy": Name("AllowAll")}
	accessor := s.Accessor("{id} = ?", nil, append([]J{defaults}, fields...)...)
	return func(user string) string { return s.Admin.Read(accessor, user).Rows()[0][column] }
}

// Tokens is the path of tokens.
const Tokens = "/tokenizer/tokens"

// TokenOrder is the request to make or look up a token, by the names of its transformer and policy.
func TokenOrder(value, transformer, policy string) J {
	return J{"data": value, "transformer_rid": Name(transformer), "access_policy_rid": Name(policy)}
}

// TokensOfValue looks up the tokens that stand for a value.
func (c *Client) TokensOfValue(value, transformer, policy string) []string {
	return c.Post(Tokens+"/actions/lookup", TokenOrder(value, transformer, policy)).ListedTokens()
}

// ListedTokens returns the tokens of a successful lookup.
func (r Reply) ListedTokens() []string {
	var found struct{ Tokens []string }
	r.Want(http.StatusOK).Decode(&found)
	return found.Tokens
}

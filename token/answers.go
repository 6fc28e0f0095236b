package token

import (
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// answers is the values of a reply so far.
type answers struct {
	distinct []string
	byToken  map[string]*answer
	// inOrder has one for each token of the request.
	inOrder []*answer
	// size is that of the values as they are sent, and held that of each once.
	size, held int
}

type answer struct {
	Resolved
	// asked is how often the request lists the token.
	asked int
}

func newAnswers(tokens []string) *answers {
	a := &answers{distinct: make([]string, 0, len(tokens)), byToken: make(map[string]*answer, len(tokens)), inOrder: make([]*answer, len(tokens))}
	all := make([]answer, len(tokens))
	for i, token := range tokens {
		first := a.byToken[token]
		if first == nil {
			first, all[i].Token = &all[i], token
			a.distinct, a.byToken[token] = append(a.distinct, token), first
		}
		a.inOrder[i] = first
		first.asked++
	}
	return a
}

func (a *answers) add(token, value string) error {
	answer := a.byToken[token]
	if a.size += answer.asked * datatype.QuotedLen(value); a.size > maxResolvedBytes {
		return fault.Invalid.New("tokens: their values hold more than %d MiB; ask for fewer", maxResolvedBytes>>20)
	}
	answer.Data, a.held = value, a.held+len(value)
	return nil
}

func (a *answers) reply(withheld bool) []Resolved {
	resolved := make([]Resolved, len(a.inOrder))
	for i, answer := range a.inOrder {
		if resolved[i] = answer.Resolved; withheld {
			resolved[i].Data = ""
		}
	}
	return resolved
}

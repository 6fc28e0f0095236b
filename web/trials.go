package web

import (
	"cmp"
	"encoding/json"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/web/internal/userclouds"
)

type policyTrial struct {
	Policy  catalog.Policy `json:"access_policy"`
	Context policy.Context `json:"context"`
}

type templateTrial struct {
	Template catalog.Template `json:"access_policy_template"`
	Context  policy.Context   `json:"context"`
	// Params is a string that holds JSON, or the JSON itself.
	Params json.RawMessage `json:"params"`
}

type transformerTrial struct {
	Transformer catalog.Transformer `json:"transformer"`
	Data        string              `json:"data"`
}

type debugInfo struct {
	Console string `json:"console"`
}

type policyVerdict struct {
	Allowed bool      `json:"allowed"`
	Debug   debugInfo `json:"debug"`
}

type transformedValue struct {
	Value string    `json:"value"`
	Debug debugInfo `json:"debug"`
}

// trialError is a failed trial, with what its scripts printed before they failed.
type trialError struct {
	error
	debug debugInfo
}

func (e trialError) Unwrap() error { return e.error }

func (e trialError) replyTo(r *request) error {
	status, message := describe(e.error)
	return r.reply(status, struct {
		errorReply[string]
		Debug debugInfo `json:"debug"`
	}{errorReply[string]{message, r.id}, e.debug})
}

func debugged(trial *policy.Trial, err error) (debugInfo, error) {
	debug := debugInfo{trial.Console()}
	if err != nil {
		return debug, trialError{err, debug}
	}
	return debug, nil
}

func (s *server) trialRoutes() []route {
	return []route{
		on("POST /tokenizer/policies/access/actions/test", auth.Admin, "Try a policy", s.tryPolicy).reading(),
		on("POST /tokenizer/policies/accesstemplate/actions/test", auth.Admin, "Try a template", s.tryTemplate).reading(),
		on("POST /tokenizer/policies/transformation/actions/test", auth.Admin, "Try a transformer", s.tryTransformer).reading(),
	}
}

// onTrial returns what a trial is about: the definition as it was given, or, if
// that has only an id or a name, the saved one.
func onTrial[T catalog.Definition](s *server, r *request, given T, bodiless bool) (T, error) {
	if ref := (catalog.Ref[T]{ID: given.Info().ID, Name: given.Info().Name}); bodiless && !ref.IsZero() {
		return ref.Find(r.catalog)
	}
	given.Info().IsSystem = false
	return given, s.Catalog.Try(r.catalog, given)
}

func (s *server) tryPolicy(r *request, in policyTrial) (policyVerdict, error) {
	tried, err := onTrial(s, r, &in.Policy, len(in.Policy.Components) == 0)
	if err != nil {
		return policyVerdict{}, fault.In(err, "access_policy")
	}
	return s.runTrial(r, tried, in.Context)
}

func (s *server) tryTemplate(r *request, in templateTrial) (policyVerdict, error) {
	tried, err := onTrial(s, r, &in.Template, in.Template.Function == "")
	if err != nil {
		return policyVerdict{}, fault.In(err, "access_policy_template")
	}
	var params string
	if !jsonin.IsNull(in.Params) && json.Unmarshal(in.Params, &params) != nil {
		params = string(in.Params)
	}
	if params, err = tried.ReadParameters(params); err != nil {
		return policyVerdict{}, fault.In(err, "params")
	}
	return s.runTrial(r, &catalog.Policy{Type: catalog.And, Components: []catalog.Component{{Template: catalog.RefTo(tried), Params: params}}}, in.Context)
}

func (s *server) runTrial(r *request, tried *catalog.Policy, given policy.Context) (verdict policyVerdict, err error) {
	trial := s.Gate.Try(r.catalog)
	verdict.Allowed, err = trial.Allows(r.ctx, tried, given)
	verdict.Debug, err = debugged(trial, err)
	return verdict, err
}

func (s *server) tryTransformer(r *request, in transformerTrial) (result transformedValue, err error) {
	bodiless := userclouds.MeansSavedTransformer(r.catalog, &in.Transformer)
	in.Transformer.Type = cmp.Or(in.Transformer.Type, catalog.Transform)
	tried, err := onTrial(s, r, &in.Transformer, bodiless)
	if err != nil {
		return result, fault.In(err, "transformer")
	}
	trial := s.Gate.Try(r.catalog)
	result.Value, err = trial.Transform(r.ctx, tried, in.Data)
	result.Debug, err = debugged(trial, err)
	return result, err
}

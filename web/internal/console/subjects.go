package console

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
)

const subjectsPath = home + "/subjects"

// party is a subject. Without an issuer it is the subject of that name from every issuer.
type party struct {
	Subject string `json:"subject"`
	Issuer  string `json:"issuer"`
}

// subjectPath names the subject in the query, since a path cannot hold one such as "..".
func subjectPath(subject, issuer string) string {
	return link(subjectsPath, "subject", subject, "issuer", issuer)
}

func (v *visit) party() party { return party{v.query.Get("subject"), v.query.Get("issuer")} }

func (p party) isUnder(s *catalog.Suspension) bool {
	return s.Subject == p.Subject && (s.Issuer == "" || p.Issuer == "" || s.Issuer == auth.CanonicalIssuer(p.Issuer))
}

// counter is where a subject stands under one limit.
type counter struct {
	audit.Resource
	Used          int64 `json:"used"`
	Limit         int64 `json:"limit"`
	WindowSeconds int64 `json:"window_seconds"`
	ResetSeconds  int64 `json:"reset_seconds"`
}

type subjectsPage struct {
	Activity    activity
	Suspensions []*catalog.Suspension
}

type subjectPage struct {
	subjectsPage
	party
	Counters []counter
	Latest   paging.Page[*audit.Entry]
	// Reason is what was typed for a suspension that was refused.
	Reason string
}

// ActionPath is where a form about the subject goes.
func (p subjectPage) ActionPath(action string) string {
	return link(subjectsPath+"/"+action, "subject", p.Subject, "issuer", p.Issuer)
}

// ShutOut reports whether a suspension covers the whole party, and not just one of its issuers.
func (p subjectPage) ShutOut() bool {
	return slices.ContainsFunc(p.Suspensions, func(s *catalog.Suspension) bool { return s.Issuer == "" || p.Issuer != "" })
}

func showSubjects(v *visit) (err error) {
	who := v.party()
	page := subjectPage{party: who, Reason: v.form.text("reason")}
	if err := cmp.Or(page.Activity.load(v, subjectsPath, who), suspensions.list(v, &page.Suspensions)); err != nil {
		return err
	}
	if who.Subject == "" {
		return v.render(page.subjectsPage, "subjects")
	}
	page.Suspensions = slices.DeleteFunc(page.Suspensions, func(s *catalog.Suspension) bool { return !who.isUnder(s) })
	// Counters can be out of reach just when a subject must be suspended.
	page.Counters, err = everyPage[counter](v, "/admin/usage", "subject", who.Subject, "issuer", who.Issuer)
	v.report(cmp.Or(err, v.get(link("/admin/audit", "subject", who.Subject, "issuer", who.Issuer, "limit", "10"), &page.Latest)))
	return v.render(page, "subject")
}

// backToSubject ends an action on a subject.
func (v *visit) backToSubject(done string, err error) error {
	if err != nil {
		v.report(err)
		return showSubjects(v)
	}
	return v.redirect(link(subjectsPath, "subject", v.party().Subject, "issuer", v.party().Issuer, "done", done))
}

func suspend(v *visit) error {
	suspension := struct {
		party
		Reason string `json:"reason"`
	}{v.party(), v.form.trimmed("reason")}
	return v.backToSubject("suspended", v.post(suspensions.path, suspension, nil))
}

func liftSuspension(v *visit) error {
	return v.backToSubject("lifted", suspensions.delete(v, v.form.id("suspension")))
}

func resetCounters(v *visit) error {
	return v.backToSubject("reset", v.post("/admin/usage/reset", v.party(), nil))
}

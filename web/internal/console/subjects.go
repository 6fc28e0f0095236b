package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/web/internal/usage"
)

const subjectsPath = home + "/subjects"

// party is a subject. Without an issuer it is the subject of that name from every issuer.
type party = usage.Party

// subjectPath names the subject in the query, since a path cannot hold one such as "..".
func subjectPath(subject, issuer string) string {
	return link(subjectsPath, "subject", subject, "issuer", issuer)
}

func (v *visit) party() party {
	return party{Subject: v.query.Get("subject"), Issuer: v.query.Get("issuer")}
}

func (v *visit) identify(name party) (who usage.Profile, err error) {
	err = v.get(link("/admin/subject", "subject", name.Subject, "issuer", name.Issuer), &who)
	return who, err
}

type suspension struct {
	catalog.Suspension
	usage.Recognition
	// The rest is a lockout's. Until is zero if it lasts until it is lifted.
	Automatic bool                         `json:"automatic"`
	Until     catalog.Time                 `json:"until"`
	Silent    bool                         `json:"silent"`
	Policy    catalog.Ref[*catalog.Policy] `json:"policy"`
}

func (s *suspension) stops(p party) bool {
	return s.Subject == p.Subject && (s.Issuer == "" || p.Issuer == "" || s.Issuer == auth.CanonicalIssuer(p.Issuer))
}

type subjectPage struct {
	Activity    activity
	Suspensions []*suspension
	usage.Profile
	// Strays are suspensions of the name that was typed, if that is a client's. They do not
	// stop the client, whose subject is its id.
	Strays   []*suspension
	Counters []usage.Counter
	Latest   paging.Page[*entry]
	// Reason is what was typed for a suspension that was refused.
	Reason string
}

// ActionPath is where a form about the subject goes.
func (p subjectPage) ActionPath(action string) string {
	return link(subjectsPath+"/"+action, "subject", p.Subject, "issuer", p.Issuer)
}

// ShutOut reports whether a suspension covers the whole party, and not just one of its issuers.
// A lockout does not count: it can end by itself.
func (p subjectPage) ShutOut() bool {
	return slices.ContainsFunc(p.Suspensions, func(s *suspension) bool { return !s.Automatic && (s.Issuer == "" || p.Issuer != "") })
}

func showSubjects(v *visit) (err error) {
	name := v.party()
	page := subjectPage{Reason: v.form.text("reason")}
	if name.Subject != "" {
		page.Profile, err = v.identify(name)
		v.report(err)
	}
	who := page.Party
	if who.Subject == "" {
		return showCallers(v, name)
	}
	if err := page.Activity.load(v, subjectsPath, who); err != nil {
		return err
	}
	all, err := suspensionsNamed(v, who.Subject)
	if err != nil {
		return err
	}
	page.Suspensions = slices.DeleteFunc(all, func(s *suspension) bool { return !s.stops(who) })
	if name.Subject != who.Subject {
		if all, err = suspensionsNamed(v, name.Subject); err != nil {
			return err
		}
		page.Strays = slices.DeleteFunc(all, func(s *suspension) bool { return !s.stops(name) })
	}
	// Counters can be out of reach just when a subject must be suspended.
	page.Counters, err = everyPage[usage.Counter](v, "/admin/usage", "subject", who.Subject, "issuer", who.Issuer)
	v.report(cmp.Or(err, v.entries(link("/admin/audit", "subject", who.Subject, "issuer", who.Issuer, "limit", "10"), &page.Latest)))
	return v.render(page, "subject")
}

// suspensionsNamed lists them all if the name is empty.
func suspensionsNamed(v *visit, name string) ([]*suspension, error) {
	all, err := everyPage[*suspension](v, suspensions.path, "suspension_name", name)
	label := func(s *suspension) string { return strings.ToLower(cmp.Or(s.ClientName, s.Subject)) }
	slices.SortFunc(all, func(a, b *suspension) int { return cmp.Compare(label(a), label(b)) })
	return all, err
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
	wanted := struct {
		party
		Reason string `json:"reason"`
	}{v.party(), v.form.trimmed("reason")}
	var made usage.Recognition
	err := v.post(suspensions.path, wanted, &made)
	if made.Warning != "" { // The page warns, in place of the good news.
		return v.backToSubject("", err)
	}
	return v.backToSubject("suspended", err)
}

func liftSuspension(v *visit) error {
	return v.backToSubject("lifted", suspensions.delete(v, v.form.id("suspension")))
}

func resetCounters(v *visit) error {
	return v.backToSubject("reset", v.post("/admin/usage/reset", v.party(), nil))
}

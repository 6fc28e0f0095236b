package console

import (
	"cmp"
	"time"

	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/watch/exposure"
	"github.com/sluice-vault/sluice/internal/watch/insight"
)

// shownRanks is how many rows of a ranking the overview shows before it folds the rest away.
const shownRanks = 5

// period is a stretch of time that ends now.
type period struct {
	// Since is the length as the API reads it.
	Since, Label, Phrase string
	length, tick         time.Duration
	layout               string
}

var (
	lastHour = period{"1h", "1 h", "hour", time.Hour, 15 * time.Minute, "15:04"}
	lastDay  = period{"24h", "24 h", "24 hours", 24 * time.Hour, 4 * time.Hour, "15:04"}
	lastWeek = period{"168h", "7 d", "7 days", 7 * 24 * time.Hour, 24 * time.Hour, "Mon"}
	periods  = []period{lastHour, lastDay, lastWeek}
)

// activity is the calls in a period, of one subject or of all.
type activity struct {
	insight.Activity
	party
	Period  period
	Periods []period
	Chart   chart
	// Path is the page that shows it.
	Path string
}

func (a *activity) load(v *visit, path string, of party) error {
	a.Path, a.party, a.Periods, a.Period = path, of, periods, lastDay
	for _, p := range periods {
		if p.Since == v.query.Get("since") {
			a.Period = p
		}
	}
	err := v.get(link("/admin/activity", "since", a.Period.Since, "subject", of.Subject, "issuer", of.Issuer), &a.Activity)
	a.Chart = newChart(a.Steps, a.Period)
	return err
}

// Otherwise counts the calls that were neither allowed nor limited.
func (a activity) Otherwise() int { return a.Total.Denied + a.Total.Failed }

type overviewPage struct {
	Account            exposure.Account
	Activity           activity
	MostLimited        []insight.SubjectTally
	Exposures, Smaller []exposure.Exposure
}

func showOverview(v *visit) error {
	var (
		page      overviewPage
		exposures paging.Page[exposure.Exposure]
	)
	if err := cmp.Or(
		page.Activity.load(v, home, party{}), v.get("/admin/exposure", &exposures), v.get("/admin/exposure/account", &page.Account),
	); err != nil {
		return err
	}
	page.MostLimited, _ = splitRanks(page.Activity.MostLimited)
	page.Exposures, page.Smaller = splitRanks(exposures.Data)
	return v.render(page, "overview")
}

func splitRanks[T any](ranked []T) (top, rest []T) {
	cut := min(len(ranked), shownRanks)
	return ranked[:cut], ranked[cut:]
}

package web

import (
	"cmp"
	"context"
	"iter"
	"regexp"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

func auditFilterNames() []string {
	return []string{"subject", "issuer", "resource", "record", "outcome", "since", "until"}
}

func (s *server) auditRoutes() []route {
	return slices.Concat(s.usageRoutes(), s.insightRoutes(), s.suspensionRoutes(), s.reportRoutes(), []route{
		on("GET /admin/audit", auth.Audit, "List the audit log, newest first", s.listAudit).withQuery(logParameters()...).withQuery(auditFilterNames()...),
		on("GET /admin/audit/export", auth.Audit, "Export the audit log as JSON Lines or CSV, oldest first", s.exportAudit).
			streaming().withQuery("format").withQuery(auditFilterNames()...),
		on("GET /admin/audit/verify", auth.Audit, "Check the audit log's chain", s.verifyAudit).streaming(),
	})
}

var errEmptySpan = fault.Invalid.New("since: must be before until")

func (s *server) parseAuditFilter(r *request) (audit.Filter, error) {
	return s.parseFilter(r, parseMoment)
}

func (s *server) parseFilter(r *request, parseUntil func(string) (time.Time, error)) (audit.Filter, error) {
	query, err := r.strictQuery()
	if err != nil {
		return audit.Filter{}, err
	}
	filter := audit.Filter{Resource: query.Get("resource"), Outcome: audit.Outcome(query.Get("outcome"))}
	if filter.Outcome != "" && !slices.Contains(audit.Outcomes(), filter.Outcome) {
		return filter, fault.Invalid.New("outcome: must be one of %v", audit.Outcomes())
	}
	if filter.Record, err = audit.ParseRecord(query.Get("record")); err != nil {
		return filter, fault.In(err, "record")
	}
	if filter.Since, err = parseMoment(query.Get("since")); err != nil {
		return filter, fault.In(err, "since")
	}
	if filter.Until, err = parseUntil(query.Get("until")); err != nil {
		return filter, fault.In(err, "until")
	}
	if !filter.Until.IsZero() && filter.Until.Before(filter.Since) {
		return filter, errEmptySpan
	}
	who, err := s.usage.Whom(r.ctx, r.catalog, partyIn(query))
	filter.Subject, filter.Issuer = who.Subject, who.Issuer
	return filter, err
}

// parseReportFilter is parseAuditFilter, but a date as until includes its day, and an empty span is refused.
// The log's own routes were released with neither.
func (s *server) parseReportFilter(r *request) (audit.Filter, error) {
	filter, err := s.parseFilter(r, parseEnd)
	switch {
	case err != nil:
		return filter, err
	case !filter.Until.IsZero() && !filter.Since.Before(filter.Until):
		return filter, errEmptySpan
	case filter.Since.After(time.Now().Add(time.Minute)): // The caller's clock may be a little ahead.
		return filter, fault.Invalid.New("since: is in the future")
	}
	return filter, nil
}

// unescapedZone finds a + that was not escaped in the URL, and so arrived as a space.
var unescapedZone = regexp.MustCompile(`(T[\d:.]+) (\d\d:?\d\d)$`)

func parseMoment(text string) (time.Time, error) {
	return audit.ParseMoment(unescapedZone.ReplaceAllString(text, "$1+$2"))
}

func parseEnd(text string) (time.Time, error) {
	return audit.ParseEnd(unescapedZone.ReplaceAllString(text, "$1+$2"))
}

func (s *server) withNames(snapshot *catalog.Snapshot, entries iter.Seq2[*audit.Entry, error]) iter.Seq2[audit.Listed, error] {
	return func(yield func(audit.Listed, error) bool) {
		for entry, err := range entries {
			if err != nil {
				yield(audit.Listed{}, err)
				return
			}
			named := audit.Listed{Entry: *entry, Records: entry.RecordTexts(), SubjectName: s.clientNamer(snapshot)(entry.Issuer, entry.Subject)}
			if client, found := snapshot.Client(entry.Client); found {
				named.ClientName = client.Name
			}
			if !yield(named, nil) {
				return
			}
		}
	}
}

func (s *server) listAudit(r *request, _ none) (paging.Page[audit.Listed], error) {
	filter, err := s.parseAuditFilter(r)
	if err != nil {
		return paging.Page[audit.Listed]{}, err
	}
	return listLog(r, func(e audit.Listed) int64 { return e.ID }, func(past int64, descending bool) iter.Seq2[audit.Listed, error] {
		return s.withNames(r.catalog, s.auditEntries(r.ctx, filter, past, descending))
	})
}

// auditEntries reads the log, with this node's newest entries in it.
func (s *server) auditEntries(ctx context.Context, filter audit.Filter, past int64, descending bool) iter.Seq2[*audit.Entry, error] {
	_ = s.Audit.Flush(ctx) // A log that cannot be written can still be read.
	return s.Store.Audit(ctx, filter, past, descending)
}

func (s *server) exportAudit(r *request, _ none) (written, error) {
	filter, err := s.parseAuditFilter(r)
	if err != nil {
		return written{}, err
	}
	filter.Until = cmp.Or(filter.Until, time.Now().Add(time.Microsecond)) // A busy log would otherwise never end.
	switch cmp.Or(r.Request.URL.Query().Get("format"), "jsonl") {
	case "jsonl":
		r.attach("audit.jsonl", "application/jsonl")
		return written{}, audit.WriteJSONLines(r.Writer, s.withNames(r.catalog, s.auditEntries(r.ctx, filter, 0, false)))
	case "csv":
		r.attach("audit.csv", csvMediaType)
		return written{}, audit.WriteCSV(r.Writer, s.auditEntries(r.ctx, filter, 0, false))
	}
	return written{}, fault.Invalid.New("format: must be jsonl or csv")
}

const csvMediaType = "text/csv; charset=utf-8"

// attach announces a reply that is a file to save.
func (r *request) attach(name, mediaType string) {
	header := r.Writer.Header()
	header.Set("Content-Type", mediaType)
	header.Set("Content-Disposition", `attachment; filename="`+name+`"`)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
}

func (s *server) verifyAudit(r *request, _ none) (storage.AuditCheck, error) {
	_ = s.Audit.Flush(r.ctx)
	return s.Store.VerifyAudit(r.ctx)
}

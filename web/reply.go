package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/period"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/web/internal/gateway"
	"github.com/sluice-vault/sluice/web/internal/mcp"
)

// wrongMethod is a kind of fault that only HTTP has.
const wrongMethod fault.Kind = "wrong method"

// statusClientGone is for the log alone, since nobody is left to read it.
const statusClientGone = 499

var statuses = map[fault.Kind]int{
	fault.Invalid:           http.StatusBadRequest,
	fault.Unauthenticated:   http.StatusUnauthorized,
	fault.Forbidden:         http.StatusForbidden,
	fault.NotFound:          http.StatusNotFound,
	wrongMethod:             http.StatusMethodNotAllowed,
	gateway.CallerTimeout:   http.StatusRequestTimeout,
	fault.Conflict:          http.StatusConflict,
	fault.TooLarge:          http.StatusRequestEntityTooLarge,
	fault.RateLimited:       http.StatusTooManyRequests,
	fault.NotImplemented:    http.StatusNotImplemented,
	gateway.UpstreamFailure: http.StatusBadGateway,
	fault.Unavailable:       http.StatusServiceUnavailable,
	gateway.UpstreamTimeout: http.StatusGatewayTimeout,
}

// errorReply is the body of a failure.
type errorReply[T any] struct {
	Error     T      `json:"error"`
	RequestID string `json:"request_id"`
}

// allFaultsHeader, set to "all", asks for every fault of an input. Without it a
// failure has just the fields that UserClouds' SDKs know.
const allFaultsHeader = "Sluice-Errors"

// faultsReply is a failure with each of its faults, if there are several and the caller asked.
type faultsReply[T any] struct {
	errorReply[T]
	Errors []string `json:"errors,omitempty"`
}

func (r *request) faultsIn(err error) []string {
	if r.Request.Header.Get(allFaultsHeader) != "all" {
		return nil
	}
	return fault.Each(err)
}

// duplicate is the error of a create that is a duplicate.
type duplicate struct {
	Error       string   `json:"error"`
	ID          ident.ID `json:"id"`
	SecondaryID ident.ID `json:"secondary_id"`
	Identical   bool     `json:"identical"`
}

// selfReplying is an error with a body of its own.
type selfReplying interface {
	error
	replyTo(r *request) error
}

func (r *request) reply(status int, body any) (err error) {
	header := r.Writer.Header()
	// No charset: the Python SDK compares the whole value.
	header.Set("Content-Type", "application/json")
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	r.announceQuota(status)
	r.announceGuards()
	if status == http.StatusNoContent {
		r.Writer.WriteHeader(status)
		return nil
	}
	if whole, ok := body.(*mcp.Reply); ok {
		r.relay(whole)
		return nil
	}
	out := replyWriter{request: r, status: status}
	if long, ok := body.(longReply); ok {
		long.writeTo(&out)
	} else if out.held, err = json.Marshal(body); err != nil {
		return err
	}
	return out.end()
}

func (r *request) fail(err error) {
	if r.toolCall != nil && !errors.Is(err, fault.Unauthenticated) { // A client signs in again only on a 401.
		r.failToolCall(err)
		return
	}
	if own, ok := errors.AsType[selfReplying](err); ok {
		_ = own.replyTo(r)
		return
	}
	if refusal, ok := errors.AsType[*guard.Refusal](err); ok {
		r.refuse(refusal)
		return
	}
	if taken, ok := errors.AsType[*catalog.DuplicateError](err); ok {
		first := errorReply[duplicate]{duplicate{Error: taken.Error(), ID: taken.ID, Identical: taken.Identical}, r.id}
		_ = r.reply(http.StatusConflict, faultsReply[duplicate]{first, r.faultsIn(err)})
		return
	}
	status, message := describe(err)
	switch status {
	case http.StatusUnauthorized:
		challenge := `Bearer realm="sluice"`
		if !errors.Is(err, errNoBearer) { // Libraries sign in again on this. RFC 6750 leaves it out where there was no token.
			challenge += `, error="invalid_token"`
		}
		r.Writer.Header().Set("WWW-Authenticate", challenge+r.route.challenge)
	case http.StatusServiceUnavailable:
		r.Writer.Header().Set("Retry-After", "1")
	}
	_ = r.reply(status, faultsReply[string]{errorReply[string]{message, r.id}, r.faultsIn(err)})
}

// describe returns what a caller may learn of an error.
func describe(err error) (status int, message string) {
	if shown, ok := errors.AsType[*fault.Error](err); ok {
		return statuses[shown.Kind], shown.Message
	}
	if oauth, ok := errors.AsType[oauthError](err); ok {
		return oauth.status, oauth.Description
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return http.StatusRequestTimeout, fmt.Sprintf("the request took longer than the limit of %.0f s", requestTimeout.Seconds())
	case errors.Is(err, context.Canceled):
		return statusClientGone, "the request was cancelled"
	default:
		return http.StatusInternalServerError, "the server failed; its log has the cause, under this request id"
	}
}

func (r *request) announceQuota(status int) {
	if r.call == nil {
		return
	}
	quota, announced := r.call.Quota(r.ctx)
	if !announced {
		return
	}
	header := r.Writer.Header()
	header["RateLimit-Policy"] = append(header["RateLimit-Policy"], fmt.Sprintf(`"executions";q=%d;w=%d`, quota.Limit.Max, period.Seconds(quota.Limit.Window)))
	header["RateLimit"] = append(header["RateLimit"], fmt.Sprintf(`"executions";r=%d;t=%d`, quota.Remaining, period.Seconds(quota.Reset)))
	if status == http.StatusTooManyRequests && !quota.Allowed {
		header.Set("Retry-After", strconv.FormatInt(period.Seconds(quota.RetryAfter), 10))
	}
}

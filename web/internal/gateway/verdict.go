package gateway

import (
	"net/http"

	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// Verdict is what guards made of a call, as its caller is told.
type Verdict struct {
	IsAllowed         bool  `json:"is_allowed"`
	RetryAfterSeconds int64 `json:"retry_after_seconds"`
	// Metadata is null unless a guard refused.
	Metadata *refusalMetadata `json:"metadata"`
}

type refusalMetadata struct {
	Guard string `json:"guard"`
	// Scope is a ready-made scope, key for an expression, or breaker.
	Scope            string `json:"scope"`
	RequestsInWindow int64  `json:"requests_in_window"`
	Limit            int64  `json:"limit"`
}

// VerdictOf returns the verdict of a refusal.
func VerdictOf(refusal *guard.Refusal) Verdict {
	scope := string(refusal.Scope)
	if refusal.BreakerOpen {
		scope = "breaker"
	} else if scope == "" {
		scope = "key"
	}
	return Verdict{RetryAfterSeconds: refusal.RetryAfterSeconds, Metadata: &refusalMetadata{refusal.Guard, scope, refusal.Used, refusal.Limit}}
}

// DescribeRefusal returns the status and the message of a refusal.
func DescribeRefusal(refusal *guard.Refusal) (status int, message string) {
	if refusal.BreakerOpen {
		return http.StatusServiceUnavailable, "The circuit breaker is open"
	}
	return http.StatusTooManyRequests, "Too many requests"
}

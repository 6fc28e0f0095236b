package client

import (
	"context"
	"net/http"
)

// AccountExposure bounds the records that one subject can reach, over all resources together.
type AccountExposure struct {
	// These are nil if nothing bounds them.
	MaxRecordsPerHour *int64 `json:"max_records_per_hour"`
	MaxRecordsPerDay  *int64 `json:"max_records_per_day"`
	Reason            string `json:"reason"`
	// ExceptedClients are those for whose own calls the bounds do not hold.
	ExceptedClients []string `json:"excepted_clients"`
}

// AccountExposure tells how much a stolen account could take.
func (c *Client) AccountExposure(ctx context.Context) (exposure AccountExposure, err error) {
	err = c.Do(ctx, http.MethodGet, "/admin/exposure/account", nil, &exposure)
	return exposure, err
}

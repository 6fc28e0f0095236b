package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/gin-gonic/gin"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// queryFloorCommand serves the least that a query can cost. It has no token, policy, limit, mask, audit or log.
type queryFloorCommand struct {
	Address string `arg:""`
	URL     string `arg:""`
}

func (c *queryFloorCommand) Run(ctx context.Context) error {
	config, err := pgxpool.ParseConfig(c.URL)
	if err != nil {
		return err
	}
	config.MaxConns = 8 // As many as a source has.
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return err
	}
	defer pool.Close()
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	router.POST(accessorPath, func(c *gin.Context) {
		var call struct {
			Values [1]int64 `json:"selector_values"`
		}
		var row struct {
			ID                 int64
			Name, Email, Phone string
		}
		if c.ShouldBindJSON(&call) != nil || pool.QueryRow(c.Request.Context(), byKey, call.Values[0]).Scan(&row.ID, &row.Name, &row.Email, &row.Phone) != nil {
			c.Status(http.StatusBadRequest)
		} else {
			c.JSON(http.StatusOK, row)
		}
	})
	server := &http.Server{Addr: c.Address, Handler: router}
	context.AfterFunc(ctx, func() { server.Close() })
	return server.ListenAndServe()
}

const toolboxConfig = `sources:
  shop: {kind: postgres, host: %q, port: "%d", database: %q, user: %q, password: %q}
tools:
  ByKey:
    kind: postgres-sql
    source: shop
    description: One customer
    statement: ` + byKey + `
    parameters: [{name: id, type: integer, description: The key}]
`

// startToolbox runs another maker's program, so it does that only where nothing can leave the machine.
func (r *rig) startToolbox(ctx context.Context, program string, db *pgx.ConnConfig) (server *exec.Cmd, url string, err error) {
	links, err := net.Interfaces()
	if err != nil {
		return nil, "", err
	}
	if slices.ContainsFunc(links, func(link net.Interface) bool { return link.Flags&net.FlagUp != 0 && link.Flags&net.FlagLoopback == 0 }) {
		return nil, "", errors.New("run this, and PostgreSQL, in a network namespace that has only loopback")
	}
	address, err := freeAddress()
	if err != nil {
		return nil, "", err
	}
	_, port, _ := net.SplitHostPort(address)
	config := filepath.Join(r.folder, "toolbox.yaml")
	if err := os.WriteFile(config, fmt.Appendf(nil, toolboxConfig, db.Host, db.Port, db.Database, db.User, db.Password), 0o600); err != nil {
		return nil, "", err
	}
	server, err = r.start(ctx, "http://"+address, program, "--config", config, "--port", port, "--disable-version-check", "--disable-reload")
	return server, "http://" + address, err
}

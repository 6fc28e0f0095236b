package storage

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// connectionsSetting in a URL is the most connections that a node opens.
	connectionsSetting = "pool_max_conns"
	defaultConnections = 20
	minConnections     = 4
	connectTimeout     = 5 * time.Second
)

// otherClientsSettings come in the URLs that hosts and frameworks hand out. PostgreSQL would refuse them.
var otherClientsSettings = []string{
	"connection_limit", "pool_timeout", "socket_timeout", "statement_cache_size", "supa", "tcp_user_timeout",
	"keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count",
}

// postgresSettings is what a URL says.
type postgresSettings struct {
	config      *pgx.ConnConfig
	connections int
	// modeChosen is set if it says whether statements can stay prepared.
	modeChosen bool
}

func parsePostgresURL(url string) (s postgresSettings, err error) {
	// The parser's errors quote the URL, and a password that is not escaped can pass for a name.
	if s.config, err = pgx.ParseConfig(url); err != nil || strings.Contains(s.config.Host+s.config.Database, "@") {
		return s, errors.New("the URL must be like postgres://user:password@host:5432/database, " +
			"with special characters percent-encoded, valid settings, and certificate files that can be read")
	}
	params := s.config.RuntimeParams
	take := func(name string) (string, bool) {
		defer delete(params, name)
		value, given := params[name]
		return value, given
	}
	s.connections, s.modeChosen = defaultConnections, strings.Contains(url, "default_query_exec_mode=")
	if text, given := take(connectionsSetting); given {
		if s.connections, err = strconv.Atoi(text); err != nil || s.connections < minConnections {
			return s, fmt.Errorf("%s must be a number, %d or more", connectionsSetting, minConnections)
		}
	}
	if text, given := take("pgbouncer"); given {
		if pooled, err := strconv.ParseBool(text); err != nil {
			return s, errors.New("pgbouncer must be true or false")
		} else if pooled && !s.modeChosen {
			s.config.DefaultQueryExecMode = modeBehindPooler
		}
		s.modeChosen = true
	}
	for _, name := range []string{"schema", "currentSchema"} {
		if schema, given := take(name); given && schema != "public" { // A pooler takes no search_path.
			params["search_path"] = pgx.Identifier{schema}.Sanitize()
		}
	}
	maps.DeleteFunc(params, func(name, _ string) bool {
		return slices.Contains(otherClientsSettings, name) || strings.HasPrefix(name, "pool_")
	})
	if s.config.ConnectTimeout == 0 {
		s.config.ConnectTimeout = connectTimeout
	}
	if params["application_name"] == "" {
		params["application_name"] = "sluice"
	}
	// Whatever the URL says: a server that takes no writes may not know of a revocation.
	s.config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	return s, nil
}

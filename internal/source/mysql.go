package source

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sql-driver/mysql"
)

func openMySQL(url string) (Source, error) {
	config, size, err := parseMySQLURL(url)
	if err != nil {
		return nil, err
	}
	return newPool(MySQL, size, func(ctx context.Context) (connection, error) {
		c, err := connectMySQL(ctx, config)
		if err != nil {
			return nil, mysqlConnectFault(err)
		}
		return c, nil
	})
}

// mysqlDriver is the driver's connection. It is used without database/sql, which would read a result to its end to close it.
type mysqlDriver interface {
	driver.Conn
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
}

type mysqlConnection struct {
	config *mysql.Config
	driver mysqlDriver
	socket meteredSocket
	// id is the session's number on its server.
	id        uint64
	server    string
	isMariaDB bool
	// running is set while the server may still be working on a statement.
	running bool
	// spoilt is set by any failure, since its transaction and its warnings would reach the next call.
	spoilt bool
	// vetted are the statements known to be plain SELECTs.
	vetted map[string]bool
}

// meteredSocket keeps the driver, which reads a whole row at once, from holding one of any size.
type meteredSocket struct {
	net.Conn
	left int
}

// mysqlReadBudget leaves room for what the protocol puts around values.
const mysqlReadBudget = MaxBytes + MaxBytes/4

func (s *meteredSocket) Read(into []byte) (int, error) {
	if s.left <= 0 {
		return 0, io.ErrShortBuffer
	}
	n, err := s.Conn.Read(into)
	s.left -= n
	return n, err
}

func connectMySQL(ctx context.Context, config *mysql.Config) (*mysqlConnection, error) {
	ctx, cancel := context.WithTimeout(ctx, connectLimit)
	defer cancel()
	c, own := &mysqlConnection{config: config, vetted: map[string]bool{}}, config.Clone()
	own.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		c.socket = meteredSocket{conn, mysqlReadBudget}
		return &c.socket, err
	}
	connector, err := mysql.NewConnector(own)
	if err != nil {
		return nil, err
	}
	conn, err := connector.Connect(ctx)
	if err != nil {
		return nil, errors.Join(err, ctx.Err())
	}
	c.driver = conn.(mysqlDriver)
	facts, err := c.ask(ctx, "SELECT CONNECTION_ID(), CONCAT(@@hostname, ' ', @@port, ' ', @@server_id), VERSION() LIMIT 1")
	if err != nil {
		conn.Close()
		return nil, err
	}
	c.id, _ = strconv.ParseUint(facts[0][0], 10, 64)
	c.server, c.isMariaDB = facts[0][1], strings.Contains(facts[0][2], "MariaDB")
	return c, nil
}

func (c *mysqlConnection) exec(ctx context.Context, statements ...string) error {
	for _, sql := range statements {
		if _, err := c.driver.ExecContext(ctx, sql, nil); err != nil {
			return err
		}
	}
	return nil
}

// ask runs one of Sluice's own statements, and returns its rows as text.
func (c *mysqlConnection) ask(ctx context.Context, sql string) (texts [][]string, err error) {
	rows, err := c.driver.QueryContext(ctx, sql, nil)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	cells := make([]driver.Value, len(rows.Columns()))
	for err = rows.Next(cells); err == nil; err = rows.Next(cells) {
		row := make([]string, len(cells))
		for i, cell := range cells {
			if text, is := cell.([]byte); is {
				cell = string(text)
			}
			row[i] = fmt.Sprint(cell)
		}
		texts = append(texts, row)
	}
	if errors.Is(err, io.EOF) {
		return texts, nil
	}
	return nil, err
}

func (c *mysqlConnection) reusable() bool {
	return !c.running && !c.spoilt && len(c.vetted) < maxRemembered
}

func (c *mysqlConnection) close() {
	if c.running {
		c.socket.Close() // A polite goodbye could wait on a server that is busy.
	}
	c.driver.Close()
	if !c.running {
		return
	}
	// The server sees that a client has gone only when it next writes.
	ctx, cancel := context.WithTimeout(context.Background(), connectLimit)
	defer cancel()
	other, err := connectMySQL(ctx, c.config)
	if err != nil {
		return
	}
	defer other.driver.Close()
	if other.server == c.server && other.id > c.id { // After a restart or a failover, the number is another session's.
		_ = other.exec(ctx, fmt.Sprint("KILL CONNECTION ", c.id)) // It may have ended, and the server's own time limit is left.
	}
}

var mysqlGrant = regexp.MustCompile(`^GRANT (.+?) ON (\S+)`)

// mysqlRights find warnings in the privileges of a grant, with its target after them.
var mysqlRights = []struct {
	warning string
	pattern *regexp.Regexp
}{
	{warnSuperuser, regexp.MustCompile(`\b(ALL PRIVILEGES|SUPER)\b.* \*\.\*$`)},
	{warnWrites, regexp.MustCompile(`(^|, ?)(ALL PRIVILEGES|INSERT|UPDATE|DELETE|CREATE|DROP|ALTER)\b`)},
	{warnFiles, regexp.MustCompile(`\b(ALL PRIVILEGES|FILE)\b.* \*\.\*$`)},
	{warnRoutines, regexp.MustCompile(`(^|, ?)(ALL PRIVILEGES|EXECUTE)\b`)},
}

func (c *mysqlConnection) warnings(ctx context.Context) (warnings []string, err error) {
	grants, err := c.ask(ctx, "SHOW GRANTS")
	if err != nil {
		return nil, mysqlFault(err)
	}
	for _, right := range mysqlRights {
		if slices.ContainsFunc(grants, func(row []string) bool {
			parts := mysqlGrant.FindStringSubmatch(row[0])
			return parts != nil && right.pattern.MatchString(parts[1]+" "+parts[2])
		}) {
			warnings = append(warnings, right.warning)
		}
	}
	return warnings, nil
}

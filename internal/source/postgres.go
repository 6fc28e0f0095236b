package source

import (
	"context"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// asCursor goes before a statement that is only parsed. A cursor can be nothing but a
// plain SELECT, so PostgreSQL itself refuses INTO, FOR UPDATE and a WITH that writes.
const asCursor = "DECLARE sluice INSENSITIVE CURSOR FOR "

// postgresOutlaws are functions that a read-only transaction allows, and that a rollback does not undo.
// Looking for their names catches mistakes. Only the role's grants stop a function that calls one.
var postgresOutlaws = regexp.MustCompile(`(?i)\b(pg_(try_)?advisory_lock(_shared)?|pg_read_(binary_)?file|pg_stat_file|pg_ls_\w*dir|` +
	`pg_file_(write|rename|unlink|sync)|lo_(import|export|create?|unlink|put|from_bytea)|dblink(_exec|_connect(_u)?|_open|_send_query)?|` +
	`pg_(terminate|cancel)_backend|pg_reload_conf|pg_rotate_logfile|pg_promote|pg_switch_wal|pg_stat_reset\w*|pg_logical_emit_message|` +
	`pg_\w+_replication_slot|pg_replication_slot_advance|pg_logical_slot_get\w+|nextval|setval)\b`)

func refuseOutlaws(outlaws *regexp.Regexp, sql string) error {
	name := outlaws.FindString(sql)
	return fault.Invalid.If(name != "", "%s, and %s reaches beyond that", onlyReads, name)
}

func openPostgres(url string) (Source, error) {
	config, err := pgconn.ParseConfig(url)
	if err != nil { // Its message has the URL.
		return nil, errors.New("its URL is malformed, or has an option that is wrong or names a file that cannot be read; write special characters of a password as %XX")
	}
	size, err := poolSize(config.RuntimeParams[poolSizeOption])
	if err != nil {
		return nil, err
	}
	for name := range config.RuntimeParams { // A URL that an application shares may have pgx's own options.
		if strings.HasPrefix(name, "pool_") || strings.HasSuffix(name, "_cache_capacity") || name == "default_query_exec_mode" {
			delete(config.RuntimeParams, name)
		}
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "sluice"
	}
	config.RuntimeParams["client_encoding"] = "UTF8"
	config.ConnectTimeout, config.MaxProtocolMessageBodyLen = connectLimit, MaxBytes+1<<20
	return newPool(PostgreSQL, size, func(ctx context.Context) (connection, error) { return connectPostgres(ctx, config) })
}

type postgresConnection struct {
	pg *pgconn.PgConn
	// shared is set behind a pooler, where the next transaction may run in another session.
	shared bool
	// running is set from when a statement is sent until the server is known to be done with it.
	running bool
	// cutShort ends a wait for the server. It is made once, for the sake of speed.
	cutShort   func()
	settings   string
	statements map[string]*postgresStatement
	prepared   int
	types      map[uint32]*postgresType
}

// postgresSettings fix the time limit and the spelling of values, whatever the role, the database or the URL has set.
func postgresSettings(forTransaction bool) string {
	calls := make([]string, 0, 8)
	for _, setting := range [][2]string{
		{"statement_timeout", strconv.FormatInt(timeLimit.Milliseconds(), 10)}, {"TimeZone", "UTC"}, {"DateStyle", "ISO, MDY"},
		{"IntervalStyle", "iso_8601"}, {"extra_float_digits", "3"}, {"bytea_output", "hex"},
	} {
		calls = append(calls, "pg_catalog.set_config('"+setting[0]+"', '"+setting[1]+"', "+strconv.FormatBool(forTransaction)+")")
	}
	return "SELECT " + strings.Join(calls, ", ")
}

func connectPostgres(ctx context.Context, config *pgconn.Config) (connection, error) {
	pg, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return nil, postgresConnectFault(err)
	}
	c := &postgresConnection{pg: pg, statements: map[string]*postgresStatement{}, types: map[uint32]*postgresType{}}
	c.cutShort = func() { _ = pg.Conn().SetDeadline(time.Now()) } // It fails only if it is closed already.
	ctx, cancel := context.WithTimeout(ctx, connectLimit)
	defer cancel()
	if err := c.setUp(ctx); err != nil {
		pg.Close(ctx)
		return nil, postgresConnectFault(err)
	}
	return c, nil
}

func (c *postgresConnection) setUp(ctx context.Context) error {
	backend, err := c.ask(ctx, "SELECT pg_catalog.pg_backend_pid()")
	if err != nil {
		return err
	}
	// A pooler makes up the process id that it gives its clients.
	c.shared = string(backend[0]) != strconv.FormatUint(uint64(c.pg.PID()), 10)
	if c.settings = postgresSettings(c.shared); c.shared {
		return nil
	}
	_, err = c.ask(ctx, c.settings)
	for _, step := range []step{begin, unlock, rollback} {
		if err == nil {
			_, err = c.pg.Prepare(ctx, step.name, step.sql, nil)
		}
	}
	return err
}

// ask runs one of Sluice's own statements, which gives one row.
func (c *postgresConnection) ask(ctx context.Context, sql string, arguments ...[]byte) ([][]byte, error) {
	result := c.pg.ExecParams(ctx, sql, arguments, nil, nil, nil).Read()
	if result.Err == nil && len(result.Rows) != 1 {
		return nil, errors.New("no row")
	} else if result.Err != nil {
		return nil, result.Err
	}
	return result.Rows[0], nil
}

func (c *postgresConnection) reusable() bool {
	return !c.running && !c.pg.IsClosed() && c.pg.TxStatus() == 'I' && c.prepared < maxRemembered
}

func (c *postgresConnection) close() {
	ctx, cancel := context.WithTimeout(context.Background(), connectLimit)
	defer cancel()
	if c.running && !c.pg.IsClosed() {
		_ = c.pg.CancelRequest(ctx) // If it fails, the server's own time limit is left.
	}
	c.pg.Close(ctx)
}

func (c *postgresConnection) describe(ctx context.Context, sql string, parameters []*datatype.Type) (Shape, error) {
	if err := refuseOutlaws(postgresOutlaws, sql); err != nil {
		return Shape{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeLimit+grace)
	defer cancel()
	described, err := c.pg.Prepare(ctx, "", sql, nil)
	if err != nil {
		return Shape{}, postgresAuthorFault("", err)
	}
	if _, err := c.pg.Prepare(ctx, "", asCursor+sql, nil); err != nil {
		return Shape{}, postgresAuthorFault(onlyReads+", and could be a cursor's: ", err)
	}
	shape := Shape{Parameters: len(described.ParamOIDs)}
	for _, field := range described.Fields {
		shape.Columns = append(shape.Columns, field.Name)
	}
	if len(shape.Columns) == 0 {
		return shape, errNoColumns
	}
	for i := range min(len(parameters), shape.Parameters) {
		wanted, err := c.typeOf(ctx, described.ParamOIDs[i])
		if err != nil {
			return shape, postgresFault(err)
		}
		if err := wanted.takes(i+1, parameters[i]); err != nil {
			return shape, err
		}
	}
	return shape, nil
}

// postgresRights asks about every role that this one can become, since a statement can switch roles.
const postgresRights = `
WITH roles AS (SELECT * FROM pg_catalog.pg_roles WHERE pg_catalog.pg_has_role(session_user, oid, 'MEMBER')),
tables AS (
	SELECT c.oid, c.relowner FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
	WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema')
SELECT
	EXISTS (SELECT FROM roles WHERE rolsuper),
	EXISTS (SELECT FROM roles r, tables t WHERE pg_catalog.has_table_privilege(r.oid, t.oid, 'DELETE, TRUNCATE')
		OR pg_catalog.has_any_column_privilege(r.oid, t.oid, 'INSERT, UPDATE')),
	EXISTS (SELECT FROM roles r JOIN tables t ON t.relowner = r.oid),
	EXISTS (SELECT FROM roles WHERE rolsuper OR rolbypassrls),
	EXISTS (SELECT FROM roles WHERE rolname IN ('pg_read_server_files', 'pg_write_server_files', 'pg_execute_server_program'))
		OR EXISTS (SELECT FROM roles r, pg_catalog.pg_proc p
			WHERE p.proname IN ('pg_read_file', 'pg_read_binary_file', 'pg_ls_dir', 'lo_import', 'lo_export')
			AND pg_catalog.has_function_privilege(r.oid, p.oid, 'EXECUTE'))`

func (c *postgresConnection) warnings(ctx context.Context) (warnings []string, err error) {
	rights, err := c.ask(ctx, postgresRights)
	if err != nil {
		return nil, postgresFault(err)
	}
	for i, warning := range []string{warnSuperuser, warnWrites, warnOwnsTables, warnSkipsRowSecurity, warnFiles} {
		if string(rights[i]) == "t" {
			warnings = append(warnings, warning)
		}
	}
	return warnings, nil
}

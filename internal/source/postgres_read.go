package source

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

// A read speaks the protocol itself, since pgx has no way to put a row limit on a portal.

// step is one of the statements around an admin's.
type step struct{ name, sql string }

var (
	begin = step{"begin", "BEGIN READ ONLY"}
	// unlock is needed since a session's advisory locks outlast a rollback.
	unlock   = step{"unlock", "SELECT pg_catalog.pg_advisory_unlock_all()"}
	rollback = step{"rollback", "ROLLBACK"}
)

// postgresStatement is what a connection knows of a statement that has run on it.
// PostgreSQL refuses to run a prepared statement whose columns have changed, so these stay true.
type postgresStatement struct {
	// name is empty behind a pooler, where it is parsed on each call.
	name    string
	columns []string
	oids    []uint32
	types   []*postgresType
}

// exchange is one round trip.
type exchange struct {
	statement *postgresStatement
	result    Result
	// stepsBefore counts the steps that have yet to end before the admin's statement. It is negative after that.
	stepsBefore int
	// bound is set once the server has accepted the statement and its arguments.
	bound   bool
	refusal *pgconn.PgError
}

func (c *postgresConnection) read(ctx context.Context, sql string, arguments []Argument, limit int) (Result, error) {
	known := c.statements[sql]
	if known == nil {
		if err := refuseOutlaws(postgresOutlaws, sql); err != nil {
			return Result{}, err
		}
	}
	x, err := c.roundTrip(ctx, sql, known, arguments, limit)
	if err == nil && x.refusal != nil && !x.bound && known != nil && x.refusal.Code != queryCanceled {
		delete(c.statements, sql) // Its tables may have changed since it was prepared.
		x, err = c.roundTrip(ctx, sql, nil, arguments, limit)
	}
	switch {
	case err != nil:
		return Result{}, postgresFault(err)
	case x.refusal != nil:
		return Result{}, postgresFault(x.refusal)
	}
	if x.result.Columns = x.statement.columns; x.result.Bytes > MaxBytes {
		return Result{Columns: x.result.Columns, Bytes: x.result.Bytes}, nil // The connection can no longer look types up.
	}
	if err := c.spell(ctx, x.statement, &x.result); err != nil {
		return Result{}, postgresFault(err)
	}
	if known != x.statement {
		c.statements[sql] = x.statement
	}
	return x.result, nil
}

func (c *postgresConnection) roundTrip(ctx context.Context, sql string, known *postgresStatement, arguments []Argument, limit int) (x exchange, err error) {
	if err := c.pg.Conn().SetDeadline(time.Now().Add(timeLimit + grace)); err != nil {
		return x, err
	}
	forget := context.AfterFunc(ctx, c.cutShort)
	c.running = true
	c.sendRead(&x, sql, known, arguments, limit)
	err = c.receive(&x)
	if err == nil && x.refusal != nil { // The server has skipped the steps after it.
		c.sendStep(rollback)
		c.sendStep(unlock)
		err = c.receive(&exchange{stepsBefore: -1})
	}
	if !forget() {
		return x, ctx.Err()
	}
	if _, tooLong := errors.AsType[*pgproto3.ExceededMaxBodyLenErr](err); tooLong {
		x.result.overflow()
		return x, nil
	}
	if err != nil || x.result.Bytes > MaxBytes {
		return x, err
	}
	c.running = false
	return x, c.pg.Conn().SetDeadline(time.Time{})
}

func (c *postgresConnection) sendRead(x *exchange, sql string, known *postgresStatement, arguments []Argument, limit int) {
	out := c.pg.Frontend()
	c.sendStep(begin)
	if x.statement, x.stepsBefore = known, 1; c.shared {
		c.sendStep(step{sql: c.settings})
		x.stepsBefore++
	}
	if known == nil {
		out.SendParse(&pgproto3.Parse{Query: asCursor + sql})
		x.statement = &postgresStatement{}
		if c.prepared++; !c.shared {
			x.statement.name = "query" + strconv.Itoa(c.prepared)
		}
	}
	parses := known == nil || c.shared
	if parses {
		out.SendParse(&pgproto3.Parse{Name: x.statement.name, Query: sql})
	}
	texts := make([][]byte, len(arguments))
	for i, argument := range arguments {
		texts[i] = []byte(argument.Text)
	}
	out.SendBind(&pgproto3.Bind{PreparedStatement: x.statement.name, Parameters: texts})
	if parses {
		out.SendDescribe(&pgproto3.Describe{ObjectType: 'P'})
	}
	out.SendExecute(&pgproto3.Execute{MaxRows: uint32(limit)})
	if strings.Contains(sql, "(") { // Only a function takes such a lock, and the step costs as much as a read by key.
		c.sendStep(unlock)
	}
	c.sendStep(rollback)
}

func (c *postgresConnection) sendStep(s step) {
	out := c.pg.Frontend()
	if c.shared {
		s.name = ""
		out.SendParse(&pgproto3.Parse{Query: s.sql})
	}
	out.SendBind(&pgproto3.Bind{PreparedStatement: s.name})
	out.SendExecute(&pgproto3.Execute{})
}

// receive sends what is queued, and reads until the server is ready again or the result is too large.
func (c *postgresConnection) receive(x *exchange) error {
	c.pg.Frontend().SendSync(&pgproto3.Sync{})
	if err := c.pg.Frontend().Flush(); err != nil {
		return err
	}
	for x.result.Bytes <= MaxBytes {
		received, err := c.pg.ReceiveMessage(context.Background()) // The socket has the deadline.
		if err != nil {
			return err
		}
		switch message := received.(type) {
		case *pgproto3.BindComplete:
			x.bound = x.bound || x.stepsBefore == 0
		case *pgproto3.RowDescription:
			x.statement.setColumns(message.Fields)
		case *pgproto3.DataRow:
			if x.stepsBefore == 0 {
				x.result.add(rawRow(message.Values))
			}
		case *pgproto3.CommandComplete, *pgproto3.PortalSuspended:
			x.stepsBefore--
		case *pgproto3.ErrorResponse:
			x.refusal = &pgconn.PgError{Code: message.Code}
		case *pgproto3.ReadyForQuery:
			return nil
		}
	}
	return nil
}

func (s *postgresStatement) setColumns(fields []pgproto3.FieldDescription) {
	s.columns, s.oids, s.types = make([]string, len(fields)), make([]uint32, len(fields)), nil
	for i, field := range fields {
		s.columns[i], s.oids[i] = string(field.Name), field.DataTypeOID
	}
}

// rawRow has each cell as the server wrote it.
func rawRow(cells [][]byte) []Value {
	row := make([]Value, len(cells))
	for i, cell := range cells {
		if cell != nil {
			row[i] = Value{string(cell), Quoted}
		}
	}
	return row
}

// spell comes after the round trip, since a type that is new to the connection must be looked up.
func (c *postgresConnection) spell(ctx context.Context, statement *postgresStatement, result *Result) error {
	for _, oid := range statement.oids[len(statement.types):] {
		found, err := c.typeOf(ctx, oid)
		if err != nil {
			return err
		}
		statement.types = append(statement.types, found)
	}
	raw := result.Rows
	result.Rows, result.Bytes = raw[:0], 0
	for _, row := range raw {
		if len(row) != len(statement.types) {
			return errors.New("a row does not fit its columns")
		}
		for i, cell := range row {
			if cell.Form != Null {
				row[i] = statement.types[i].spell(cell.Text)
			}
		}
		if result.add(row); result.Bytes > MaxBytes {
			break
		}
	}
	return nil
}

package source

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// mysqlOutlaws are refused by name, since a read-only transaction allows them: they read files,
// take locks, or set variables that last as long as the session.
var mysqlOutlaws = regexp.MustCompile(`(?i)(?:\b|\d)(load_file|get_lock|last_insert_id)\b|\b(nextval|setval|set_var|max_execution_time)\b|:=`)

// asTable wraps a statement in a SELECT that gives no rows. A derived table can be nothing
// but a plain SELECT, so the server itself refuses INTO, DML and DDL.
func asTable(sql string) string {
	return "SELECT * FROM (\n" + sql + "\n) AS sluice LIMIT 0"
}

// begin sets the session anew for each call, whatever the server's defaults are, or a stored function has left.
func (c *mysqlConnection) begin(ctx context.Context, limit int) error {
	c.socket.left = mysqlReadBudget
	stopAfter := fmt.Sprint("max_execution_time = ", timeLimit.Milliseconds())
	if c.isMariaDB {
		stopAfter = fmt.Sprintf("max_statement_time = %.3f", timeLimit.Seconds())
	}
	return c.exec(ctx, "SET NAMES utf8mb4, SESSION time_zone = '+00:00', sql_mode = 'ERROR_FOR_DIVISION_BY_ZERO', sql_auto_is_null = 0, "+
		"sql_notes = 0, max_error_count = 64, group_concat_max_len = 16777216, sql_select_limit = "+strconv.Itoa(limit)+", "+stopAfter,
		"START TRANSACTION READ ONLY")
}

func (c *mysqlConnection) end(ctx context.Context) error {
	return c.exec(ctx, "ROLLBACK AND NO CHAIN NO RELEASE", "DO RELEASE_ALL_LOCKS()")
}

func (c *mysqlConnection) describe(ctx context.Context, sql string, _ []*datatype.Type) (shape Shape, err error) {
	sql = withoutEnding(sql)
	if err := refuseOutlaws(mysqlOutlaws, sql); err != nil {
		return shape, err
	} else if strings.Contains(sql, "||") { // Meant to join text, it would let a caller's 1 match every row.
		return shape, fault.Invalid.New("|| means OR here, and joins text in other databases; write OR or CONCAT")
	}
	ctx, cancel := context.WithTimeout(ctx, timeLimit+grace)
	defer cancel()
	c.spoilt = true // Closing the connection frees its statements, and ends its transaction.
	if err := c.begin(ctx, 1); err != nil {
		return shape, mysqlFault(err)
	}
	statement, err := c.driver.PrepareContext(ctx, sql)
	if err != nil {
		return shape, mysqlAuthorFault("", err)
	}
	shape = Shape{statement.NumInput(), preparedColumns(statement)}
	if statement, err = c.driver.PrepareContext(ctx, asTable(sql)); err != nil {
		return shape, mysqlAuthorFault(onlyReads+", and could be a subquery: ", err)
	}
	if shape.Columns != nil {
		return shape, nil
	}
	// A result with no rows has the columns too, though the server may work out a SELECT with no FROM to give it.
	zeros := make([]driver.NamedValue, statement.NumInput())
	for i := range zeros {
		zeros[i] = driver.NamedValue{Ordinal: i + 1, Value: "0"}
	}
	rows, err := c.start(ctx, statement, zeros)
	if err != nil {
		return shape, mysqlFault(err)
	}
	shape.Columns, c.running = rows.Columns(), false
	return shape, mysqlFault(rows.Close())
}

// preparedColumns reads what the driver has no method for. It keeps the columns only for MariaDB 10.6 and later.
func preparedColumns(statement driver.Stmt) (names []string) {
	columns := reflect.Indirect(reflect.ValueOf(statement)).FieldByName("columns")
	for i := 0; columns.Kind() == reflect.Slice && i < columns.Len(); i++ {
		name := reflect.Indirect(columns.Index(i)).FieldByName("name")
		if name.Kind() != reflect.String {
			return nil
		}
		names = append(names, name.String())
	}
	return names
}

func (c *mysqlConnection) start(ctx context.Context, statement driver.Stmt, arguments []driver.NamedValue) (driver.Rows, error) {
	rows, err := statement.(driver.StmtQueryContext).QueryContext(ctx, arguments)
	c.running = err == nil || ctx.Err() != nil
	return rows, err
}

// vet makes sure, once for each connection, that a statement is a plain SELECT.
func (c *mysqlConnection) vet(ctx context.Context, sql string) error {
	if c.vetted[sql] {
		return nil
	}
	if err := refuseOutlaws(mysqlOutlaws, sql); err != nil {
		return err
	}
	statement, err := c.driver.PrepareContext(ctx, asTable(sql))
	if err != nil {
		return err
	}
	c.vetted[sql] = true
	return statement.Close()
}

func (c *mysqlConnection) read(ctx context.Context, sql string, arguments []Argument, limit int) (Result, error) {
	ctx, cancel := context.WithTimeout(ctx, timeLimit+grace)
	defer cancel()
	began := time.Now()
	result, err := c.run(ctx, withoutEnding(sql), arguments, limit)
	if c.spoilt = err != nil; c.spoilt && ctx.Err() == nil && c.socket.left > 0 {
		c.running = false // The server has ended it, or has gone.
	}
	switch {
	case c.socket.left <= 0 && result.Columns != nil:
		c.spoilt = true
		result.overflow()
		return result, nil
	case !isTimeout(err) && time.Since(began) >= timeLimit: // MySQL ends some functions at the limit with a wrong answer, and no error.
		return result, timedOut()
	}
	return result, mysqlFault(err)
}

// run prepares for each call, so the columns are always those of today's tables.
func (c *mysqlConnection) run(ctx context.Context, sql string, arguments []Argument, limit int) (result Result, err error) {
	if err := c.begin(ctx, limit); err != nil {
		return result, err
	}
	if err := c.vet(ctx, sql); err != nil {
		return result, err
	}
	statement, err := c.driver.PrepareContext(ctx, sql)
	if err != nil {
		return result, err
	}
	if err := wrongArgumentCount(statement.NumInput(), len(arguments)); err != nil {
		return result, err
	}
	// Even numbers go as text. Beside a number MySQL reads a text column as numbers, and 0 would equal every name.
	bound := make([]driver.NamedValue, len(arguments))
	for i, argument := range arguments {
		bound[i] = driver.NamedValue{Ordinal: i + 1, Value: argument.plainText()}
	}
	rows, err := c.start(ctx, statement, bound)
	if err != nil {
		return result, err
	}
	if result, err = c.collect(rows, limit); err != nil || c.running {
		return result, err // To close the rows would be to read them all, so the connection is closed instead.
	}
	if err := rows.Close(); err != nil {
		return result, err
	}
	if err := c.refuseGuesses(ctx); err != nil {
		return result, err
	}
	if err := statement.Close(); err != nil {
		return result, err
	}
	return result, c.end(ctx)
}

// collect leaves the statement running if its own LIMIT, which overrides the session's, gives more rows.
func (c *mysqlConnection) collect(rows driver.Rows, limit int) (result Result, err error) {
	result.Columns = rows.Columns()
	cells, types := make([]driver.Value, len(result.Columns)), make([]string, len(result.Columns))
	for i := range types {
		types[i] = rows.(driver.RowsColumnTypeDatabaseTypeName).ColumnTypeDatabaseTypeName(i)
	}
	for result.Bytes <= MaxBytes {
		if err := rows.Next(cells); errors.Is(err, io.EOF) {
			c.running = false
			break
		} else if err != nil || len(result.Rows) == limit {
			return result, err
		}
		row := make([]Value, len(cells))
		for i, cell := range cells {
			row[i] = mysqlValue(cell, types[i])
		}
		result.add(row)
	}
	return result, nil
}

// mysqlGuesses are the warnings with which a SELECT gives a made-up or shortened answer, where other databases fail.
var mysqlGuesses = map[string]string{
	"1260": "22001", "1301": "22001", "1931": "22001", // A value or the result was cut.
	"1264": "22003", "1916": "22003", "1441": "22008", // Out of range.
	"1292": "22007", "1366": "22007", "1411": "22007", "1525": "22007", "1918": "22007", // A failed cast, or 'abc' read as 0.
	"1365": "22012", // Division by zero.
}

func (c *mysqlConnection) refuseGuesses(ctx context.Context) error {
	warnings, err := c.ask(ctx, "SHOW WARNINGS LIMIT 64")
	for _, warning := range warnings {
		if state, is := mysqlGuesses[warning[1]]; is {
			return failedOnData("SQLSTATE " + state + ", warning " + warning[1])
		}
	}
	return err
}

func mysqlValue(cell driver.Value, typeName string) Value {
	switch value := cell.(type) {
	case nil:
		return Value{}
	case bool:
		return booleanValue(value)
	case int64:
		return integerValue(value)
	case float32:
		return floatValue(float64(value), 32)
	case float64:
		return floatValue(value, 64)
	case []byte:
		return mysqlTextValue(value, typeName)
	}
	return mysqlTextValue(fmt.Append(nil, cell), typeName)
}

func mysqlTextValue(data []byte, typeName string) Value {
	switch typeName {
	case "UNSIGNED BIGINT":
		return Value{string(data), Bare}
	case "BIT":
		var number uint64
		for _, b := range data {
			number = number<<8 | uint64(b)
		}
		return Value{strconv.FormatUint(number, 10), Bare}
	case "DATETIME", "TIMESTAMP":
		return canonicalValue(timestampType, string(data))
	case "JSON":
		return documentValue(string(data))
	case "BINARY", "VARBINARY", "TINYBLOB", "BLOB", "MEDIUMBLOB", "LONGBLOB", "GEOMETRY", "VECTOR":
		return bytesValue(data)
	}
	return textValue(string(data))
}

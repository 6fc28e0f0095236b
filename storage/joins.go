package storage

// A planner chooses the direction of a join by its statistics, and with wrong ones reads the
// whole of a large table. So queries join in these two ways, or by a subquery that gives one value.

// joinByKey looks a row of the table up for each row of the one before.
func (s schema) joinByKey(table, key string) string {
	if s == postgresSchema { // OFFSET keeps the subquery apart.
		return ` CROSS JOIN LATERAL (SELECT * FROM ` + table + ` WHERE ` + key + ` OFFSET 0) AS ` + table + ` `
	}
	return ` CROSS JOIN ` + table + ` ON ` + key + ` `
}

// oneOf follows a key, and looks up each that the query gives.
func (s schema) oneOf(query string) string {
	if s == postgresSchema {
		return ` = ANY(ARRAY(` + query + `))`
	}
	return ` IN (` + query + `)`
}

// listed is the rows of a table whose key is in a list of distinct values. SQLite reads them in the
// order of the list, which is quickest for rows that were written in that order.
func (s schema) listed(table, key string) string {
	if s == postgresSchema {
		return `(SELECT * FROM ` + table + ` WHERE ` + key + ` IN ?) AS ` + table
	}
	return `(VALUES ?)` + s.joinByKey(table, key+` = column1`) // IN would first copy them to a temporary index.
}

// listedWhere is the rows whose column is in a list, and for which a condition gives the rest of the key.
func (s schema) listedWhere(table, column, condition string) string {
	if s == postgresSchema { // It may answer IN, on a key's second column, by reading all of the first.
		return `unnest(CAST(? AS BYTEA[])) AS listed (wanted)` + s.joinByKey(table, column+` = wanted AND `+condition)
	}
	return table + ` WHERE ` + column + ` IN ? AND ` + condition
}

package source

import "strings"

// withoutEnding cuts off a statement's last semicolons and the comments after them, which
// a subquery cannot have. If anything else follows, it is left for the server to refuse.
func withoutEnding(sql string) string {
	end := len(sql)
	for at := 0; at < len(sql); {
		size, ignored := firstMySQLToken(sql[at:])
		if sql[at] == ';' {
			end = min(end, at)
		} else if !ignored {
			end = len(sql)
		}
		at += size
	}
	return sql[:end]
}

// firstMySQLToken measures the comment, the quoted text or else the one byte that a text
// starts with, and tells whether the server ignores it. It assumes the sql_mode that begin sets.
func firstMySQLToken(sql string) (size int, ignored bool) {
	switch {
	case sql[0] == '#' || strings.HasPrefix(sql, "--") && (len(sql) == 2 || sql[2] <= ' '):
		comment, _, _ := strings.Cut(sql, "\n")
		return len(comment), true
	case strings.HasPrefix(sql, "/*") && !hasAnyPrefix(sql, "/*!", "/*M!"): // The server runs what those two hold.
		if comment, _, closed := strings.Cut(sql[2:], "*/"); closed {
			return len(comment) + len("/**/"), true
		}
		return len(sql), false
	case sql[0] == '\'' || sql[0] == '"' || sql[0] == '`':
		for size = 1; size < len(sql) && sql[size] != sql[0]; size++ {
			if sql[size] == '\\' && sql[0] != '`' {
				size++
			}
		}
		return min(size+1, len(sql)), false
	}
	return 1, strings.IndexByte(" \t\r\n", sql[0]) >= 0
}

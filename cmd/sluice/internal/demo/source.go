package demo

import (
	"context"
	"database/sql"
	"path/filepath"

	_ "modernc.org/sqlite" // for the shop's own database
)

const makeMembers = `CREATE TABLE members (id INTEGER PRIMARY KEY, email TEXT UNIQUE, name TEXT, phone TEXT, tier TEXT);
WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 99)
INSERT INTO members SELECT n, printf('member%02d@example.com', n), printf('Member %02d', n), printf('+1 301 555 01%02d', n), iif(n % 3, 'silver', 'gold') FROM numbers`

// Sources makes, in a folder, a shop's own database, which Sluice governs where it lies.
func Sources(ctx context.Context, folder string) (map[string]string, error) {
	path := filepath.Join(folder, "shop.db")
	db, err := sql.Open("sqlite", path)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	_, err = db.ExecContext(ctx, makeMembers)
	return map[string]string{"shop": "sqlite:" + path}, err
}

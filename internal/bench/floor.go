package main

import (
	"context"
	"crypto/cipher"
	"crypto/rand"
	"database/sql"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/gin-gonic/gin"
	"golang.org/x/crypto/chacha20poly1305"
	_ "modernc.org/sqlite" // registers the driver
)

// floorCommand serves the least that a read can cost: parse the request, read
// one SQLite row and decrypt it. It has no token, policy, limit, audit or log.
type floorCommand struct {
	Address string `arg:""`
	Folder  string `arg:""`
}

// startFloor starts the floor's server on some users.
func (r *rig) startFloor(ctx context.Context, ids []string) (server *exec.Cmd, url string, err error) {
	if err := os.WriteFile(filepath.Join(r.folder, "ids"), []byte(strings.Join(ids, " ")), 0o600); err != nil {
		return nil, "", err
	}
	return r.startSelf(ctx, "floor", r.folder)
}

// startSelf starts one of this program's hidden servers.
func (r *rig) startSelf(ctx context.Context, command, argument string) (server *exec.Cmd, url string, err error) {
	address, err := freeAddress()
	if err != nil {
		return nil, "", err
	}
	self, err := os.Executable()
	if err != nil {
		return nil, "", err
	}
	server, err = r.start(ctx, "http://"+address, self, command, address, argument)
	return server, "http://" + address, err
}

func (c *floorCommand) Run(ctx context.Context) error {
	key := make([]byte, chacha20poly1305.KeySize)
	rand.Read(key)
	aead, err := chacha20poly1305.NewX(key)
	if err != nil {
		return err
	}
	db, err := sql.Open("sqlite", "file:"+filepath.Join(c.Folder, "floor.db")+"?_pragma=journal_mode(WAL)")
	if err != nil {
		return err
	}
	defer db.Close()
	db.SetMaxOpenConns(2 * runtime.GOMAXPROCS(0))
	db.SetMaxIdleConns(2 * runtime.GOMAXPROCS(0))
	if err := c.fill(db, aead); err != nil {
		return err
	}
	read, err := db.Prepare(`SELECT sealed FROM users WHERE id = ?`)
	if err != nil {
		return err
	}

	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	router.POST(accessorPath, func(c *gin.Context) {
		var call struct {
			Values [1]string `json:"selector_values"`
		}
		var sealed []byte
		if c.ShouldBindJSON(&call) != nil || read.QueryRow(call.Values[0]).Scan(&sealed) != nil {
			c.Status(http.StatusBadRequest)
		} else if row, err := aead.Open(nil, sealed[:aead.NonceSize()], sealed[aead.NonceSize():], nil); err == nil {
			c.JSON(http.StatusOK, gin.H{"data": []string{string(row)}})
		}
	})
	server := &http.Server{Addr: c.Address, Handler: router}
	context.AfterFunc(ctx, func() { server.Close() })
	return server.ListenAndServe()
}

func (c *floorCommand) fill(db *sql.DB, aead cipher.AEAD) error {
	ids, err := os.ReadFile(filepath.Join(c.Folder, "ids"))
	if err != nil {
		return err
	}
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if _, err := tx.Exec(`CREATE TABLE users (id TEXT PRIMARY KEY, sealed BLOB) WITHOUT ROWID`); err != nil {
		return err
	}
	for i, id := range strings.Fields(string(ids)) {
		nonce := make([]byte, aead.NonceSize())
		rand.Read(nonce)
		row := fmt.Appendf(nil, `{"name":"Customer %07d","email":%q,"phone":%q}`, i, email(i), phone(i))
		if _, err := tx.Exec(`INSERT INTO users VALUES (?, ?)`, id, aead.Seal(nonce, nonce, row, nil)); err != nil {
			return err
		}
	}
	return tx.Commit()
}

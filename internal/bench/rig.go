package main

import (
	"bufio"
	"bytes"
	"context"
	_ "embed"
	"encoding/base64"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/keyring"
)

//go:embed definitions.yaml
var definitions []byte

const (
	usersPerTeam = 100
	// sampleSize is how many different users the requests of one load are about.
	sampleSize = 10_000
)

type stackFlags struct {
	DatabaseURL      string `placeholder:"URL" help:"An empty PostgreSQL database on this machine, in place of SQLite."`
	RedisURL         string `placeholder:"URL" help:"A Redis on this machine."`
	AuditBeforeReply bool   `help:"Start the server with that flag."`
	Binary           string `type:"existingfile" placeholder:"FILE" help:"Measure this build, in place of the repository's."`

	// sourceURL is the source shop, if there is one.
	sourceURL string
}

// rig is a server on a throwaway store, and a support agent who calls it.
type rig struct {
	folder, binary, url string
	environment         []string
	server              *exec.Cmd
	admin               *client.Client
	token               string
	users               int
	// idle is the resident memory once the server has started, in MB.
	idle float64
}

// withRig builds the binary, starts it and defines what the loads call.
func withRig(ctx context.Context, stack stackFlags, work func(*rig) error) error {
	folder, err := os.MkdirTemp("", "sluice-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	address, err := freeAddress()
	if err != nil {
		return err
	}
	secret, key := auth.NewSecret(), keyring.NewMasterKey()
	r := &rig{folder: folder, binary: stack.Binary, url: "http://" + address}
	// Nothing is inherited, so that a real server's variables cannot reach this one.
	r.environment = []string{
		"SLUICE_DATA=" + filepath.Join(folder, "data"), "SLUICE_DATABASE_URL=" + stack.DatabaseURL, "SLUICE_REDIS_URL=" + stack.RedisURL,
		"SLUICE_MASTER_KEY=" + base64.StdEncoding.EncodeToString(key[:]), "SLUICE_LISTEN=" + address, "SLUICE_ADMIN_CLIENT_SECRET=" + secret,
		"SLUICE_URL=" + r.url, "SLUICE_CLIENT_ID=admin", "SLUICE_CLIENT_SECRET=" + secret, "SLUICE_TOKEN_TTL=24h",
		fmt.Sprint("SLUICE_AUDIT_BEFORE_REPLY=", stack.AuditBeforeReply), "SLUICE_SOURCE_SHOP=" + stack.sourceURL,
	}
	if r.binary == "" {
		r.binary = filepath.Join(folder, "sluice")
		if output, err := exec.CommandContext(ctx, "go", "build", "-o", r.binary, "./cmd/sluice").CombinedOutput(); err != nil {
			return fmt.Errorf("build: %w\n%s", err, output)
		}
	}
	if r.server, err = r.start(ctx, r.url, r.binary, "serve"); err != nil {
		return err
	}
	defer stop(r.server)
	r.idle = r.megabytes("VmRSS")
	if r.admin, err = client.New(client.Config{URL: r.url, ClientID: "admin", ClientSecret: secret}); err != nil {
		return err
	}
	if err := r.define(ctx); err != nil {
		return err
	}
	return work(r)
}

func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// start runs a server, with its log in a file, and waits until it answers.
func (r *rig) start(ctx context.Context, url, program string, args ...string) (*exec.Cmd, error) {
	log, err := os.CreateTemp(r.folder, "log")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	server := exec.CommandContext(ctx, program, args...)
	server.Env, server.Stdout, server.Stderr = r.environment, log, log
	if err := server.Start(); err != nil {
		return nil, err
	}
	for range 600 {
		if reply, err := http.Get(url + "/readyz"); err == nil {
			return server, reply.Body.Close()
		}
		time.Sleep(50 * time.Millisecond)
	}
	stop(server)
	said, _ := os.ReadFile(log.Name())
	return nil, fmt.Errorf("the server did not start: %s", said)
}

func stop(server *exec.Cmd) {
	_ = server.Process.Signal(os.Interrupt) // It may have ended already.
	_ = server.Wait()
}

// run runs one of the binary's commands.
func (r *rig) run(ctx context.Context, args ...string) error {
	command := exec.CommandContext(ctx, r.binary, args...)
	command.Env = r.environment
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("sluice %s: %w\n%s", args[0], err, output)
	}
	return nil
}

func (r *rig) apply(ctx context.Context, text []byte) error {
	file := filepath.Join(r.folder, "definitions.yaml")
	if err := os.WriteFile(file, text, 0o600); err != nil {
		return err
	}
	return r.run(ctx, "apply", file)
}

func (r *rig) define(ctx context.Context) error {
	if err := r.apply(ctx, definitions); err != nil {
		return err
	}
	var agent struct {
		ID     string `json:"client_id"`
		Secret string `json:"client_secret"`
	}
	if err := r.admin.Do(ctx, http.MethodPost, "/admin/clients", []byte(`{"name":"agent","scopes":["data","tokens"],"claims":{"role":"support"}}`), &agent); err != nil {
		return err
	}
	signedIn, err := client.New(client.Config{URL: r.url, ClientID: agent.ID, ClientSecret: agent.Secret})
	if err == nil {
		r.token, err = signedIn.Token(ctx)
	}
	return err
}

func email(user int) string { return fmt.Sprintf("customer%07d@example.com", user) }
func phone(user int) string { return fmt.Sprintf("+1 555 %07d", user) }

// growTo imports users until there are so many, and returns the rows a second.
func (r *rig) growTo(ctx context.Context, users int, flags ...string) (float64, error) {
	return r.importUpTo(ctx, users, "Load", "name,email,phone,team", func(i int) string {
		return fmt.Sprintf("Customer %07d,%s,%s,%d", i, email(i), phone(i), i/usersPerTeam)
	}, flags...)
}

// importUpTo is growTo for any mutator, given each user's line of CSV.
func (r *rig) importUpTo(ctx context.Context, users int, mutator, header string, line func(user int) string, flags ...string) (float64, error) {
	file, err := os.Create(filepath.Join(r.folder, "users.csv"))
	if err != nil {
		return 0, err
	}
	rows := bufio.NewWriter(file)
	fmt.Fprintln(rows, header)
	for i := r.users; i < users; i++ {
		fmt.Fprintln(rows, line(i))
	}
	if err := errors.Join(rows.Flush(), file.Close()); err != nil {
		return 0, err
	}
	start, added := time.Now(), users-r.users
	r.users = users
	err = r.run(ctx, append([]string{"import", "--mutator", mutator, "--purpose", "support", file.Name()}, flags...)...)
	return float64(added) / time.Since(start).Seconds(), err
}

// sample returns the emails of some users from all over the store, and their ids.
func (r *rig) sample(ctx context.Context) (emails, ids []string, err error) {
	for _, user := range rand.Perm(r.users)[:min(r.users, sampleSize)] {
		emails = append(emails, email(user))
	}
	var page struct{ Data []string }
	err = r.admin.Do(ctx, http.MethodPost, accessorPath, map[string]any{"accessor_name": "IDs", "selector_values": [][]string{emails}}, &page)
	for _, row := range page.Data {
		ids = append(ids, row[len(`{"id":"`):len(row)-len(`"}`)])
	}
	return emails, ids, err
}

// megabytes reads VmRSS, the server's resident memory, or VmHWM, the most that has been.
func (r *rig) megabytes(field string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", r.server.Process.Pid))
	_, rest, _ := bytes.Cut(status, []byte(field+":"))
	kibibytes, _ := strconv.Atoi(string(regexp.MustCompile(`\d+`).Find(rest)))
	return float64(kibibytes) * 1024 / 1e6
}

// forgetPeak starts VmHWM afresh.
func (r *rig) forgetPeak() error {
	return os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", r.server.Process.Pid), []byte("5"), 0)
}

// Package webhook tells an operator's endpoint when a subject trips a limit, or is locked out.
//
// Messages are signed as Standard Webhooks describes. They are sent off the
// request path, at a limited rate: the audit log is the full record.
package webhook

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

const (
	// quiet is how long after one message the same subject and limit cause no other.
	quiet = time.Minute
	// Over all subjects, a burst of messages is followed by one a second.
	burst = 20
	// maxLockouts is how many can wait. They are not paced, since each calls for a person.
	maxLockouts = 10_000
	attempts    = 3
	sendTimeout = 5 * time.Second
)

// Target is where messages go.
type Target struct {
	URL string
	// Secret is the key that signs them. After a prefix whsec_ it is in base64.
	Secret string
}

// Sender sends to one target. Notify is safe for concurrent use.
type Sender struct {
	url    string
	key    []byte
	client *http.Client
	logger *slog.Logger
	// queue has the limits that were tripped.
	queue, lockouts chan *message

	mu         sync.Mutex
	pace       *rate.Limiter
	lastSent   map[trip]time.Time
	suppressed int
}

// trip is one subject at one limit.
type trip struct {
	issuer, subject, ip, guard string
	resource                   ident.ID
	outcome                    audit.Outcome
}

type message struct {
	Type string    `json:"type"`
	Time time.Time `json:"timestamp"`
	Data event     `json:"data"`
}

type event struct {
	audit.Actor
	audit.Resource
	Outcome audit.Outcome `json:"outcome"`
	Guard   string        `json:"guard"`
	// Suppressed counts the refusals, of any subject, since the last message.
	Suppressed int `json:"suppressed"`
}

// New checks a target. Nothing is sent until Run is called.
func New(target Target, logger *slog.Logger) (*Sender, error) {
	if parsed, err := url.Parse(target.URL); err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Host == "" {
		return nil, errors.New("the webhook's URL must start with http:// or https://")
	}
	key := []byte(target.Secret)
	if encoded, found := strings.CutPrefix(target.Secret, "whsec_"); found {
		var err error
		if key, err = base64.StdEncoding.DecodeString(encoded); err != nil {
			return nil, errors.New("after whsec_, the webhook's secret must be base64")
		}
	}
	if len(key) == 0 {
		return nil, errors.New("the webhook needs a secret to sign with")
	}
	noRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Sender{
		url: target.URL, key: key, logger: logger, queue: make(chan *message, 10*burst), lockouts: make(chan *message, maxLockouts),
		client: &http.Client{Transport: http.DefaultTransport.(*http.Transport).Clone(), Timeout: sendTimeout, CheckRedirect: noRedirect},
		pace:   rate.NewLimiter(1, burst), lastSent: map[trip]time.Time{},
	}, nil
}

// Notify queues a message for a lockout, or for an entry that was limited unless one went lately. It never waits.
func (s *Sender) Notify(entry *audit.Entry) {
	if entry.Action == audit.Lockout {
		select {
		case s.lockouts <- &message{"subject.locked_out", entry.Time.UTC(), event{Actor: entry.Actor, Resource: entry.Resource, Outcome: entry.Outcome}}:
		default:
			s.logger.Warn("too many lockouts wait for the webhook", "request_id", entry.RequestID)
		}
	}
	if !entry.Outcome.Limited() {
		return
	}
	key := trip{issuer: entry.Issuer, subject: entry.Subject, guard: entry.Guard, resource: entry.ResourceID, outcome: entry.Outcome}
	if entry.Subject == "" {
		key.ip = entry.IP
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if now.Sub(s.lastSent[key]) < quiet || len(s.queue) == cap(s.queue) || !s.pace.Allow() {
		s.suppressed++
		return
	}
	maps.DeleteFunc(s.lastSent, func(_ trip, sent time.Time) bool { return now.Sub(sent) >= quiet })
	s.queue <- &message{"limit.tripped", entry.Time.UTC(), event{entry.Actor, entry.Resource, entry.Outcome, entry.Guard, s.suppressed}}
	s.lastSent[key], s.suppressed = now, 0
}

// Run sends messages until ctx ends.
func (s *Sender) Run(ctx context.Context) {
	defer s.client.CloseIdleConnections()
	for {
		var next *message
		select {
		case next = <-s.queue:
		case next = <-s.lockouts:
		case <-ctx.Done():
			return
		}
		if err := s.deliver(ctx, next); err != nil && ctx.Err() == nil {
			s.logger.Warn("failed to send the webhook", "request_id", next.Data.RequestID, "error", err)
		}
	}
}

func (s *Sender) deliver(ctx context.Context, m *message) error {
	body, err := json.Marshal(m)
	if err != nil {
		return err
	}
	id := ident.New().String() // the same in each attempt, so that the receiver can drop repeats
	for attempt := 1; ; attempt++ {
		if err := s.send(ctx, id, body); err == nil || attempt == attempts {
			return err
		}
		select {
		case <-time.After(time.Duration(attempt) * time.Second):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *Sender) send(ctx context.Context, id string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	timestamp, mac := strconv.FormatInt(time.Now().Unix(), 10), hmac.New(sha256.New, s.key)
	fmt.Fprintf(mac, "%s.%s.%s", id, timestamp, body)
	request.Header = http.Header{
		"Content-Type": {"application/json"}, "Webhook-Id": {id}, "Webhook-Timestamp": {timestamp},
		"Webhook-Signature": {"v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))},
	}
	response, err := s.client.Do(request)
	if err != nil {
		return errors.Unwrap(err) // The outer error quotes the URL, which is often itself a secret.
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("the endpoint answered %d", response.StatusCode)
	}
	return nil
}

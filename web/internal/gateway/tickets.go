package gateway

import (
	"container/list"
	"crypto/rand"
	"strings"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

const (
	ticketLife         = 5 * time.Minute
	maxOpenTicketBytes = 128 << 20
)

// openTickets holds the checks that await a report. One that expires, or makes
// room for a newer one, is abandoned: its reservation stands, and a breaker's
// trial passes to the next call.
type openTickets struct {
	// prefix tells this process's tickets from those of other nodes.
	prefix string

	mu        sync.Mutex
	byID      map[string]*list.Element
	byAge     list.List // of openTicket, oldest first
	freeBytes int
}

type openTicket struct {
	*guard.Ticket
	id     string
	bytes  int
	expiry *time.Timer
}

func newOpenTickets(maxBytes int) *openTickets {
	return &openTickets{prefix: rand.Text()[:8] + ".", byID: map[string]*list.Element{}, freeBytes: maxBytes}
}

// sizeOf is about the memory that a request's ticket holds on to.
func sizeOf(r *guard.Request) int {
	const ticketBytes, headerBytes, decodedClaimsFactor = 2 << 10, 64, 8
	size := ticketBytes + len(r.Claims)*decodedClaimsFactor
	for _, text := range []string{r.Method, r.Path, r.RawQuery, r.Operation, r.Resource, r.Issuer, r.Subject} {
		size += len(text)
	}
	for name, values := range r.Header {
		for _, value := range values {
			size += headerBytes + len(name) + len(value)
		}
	}
	return size
}

// keep takes a ticket over, and returns an id that cannot be guessed.
func (o *openTickets) keep(ticket *guard.Ticket, bytes int) (id string) {
	id = o.prefix + rand.Text()
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.freeBytes -= bytes; o.freeBytes < 0 && o.byAge.Len() > 0; {
		o.remove(o.byAge.Front()).Abandon()
	}
	expiry := time.AfterFunc(ticketLife, func() {
		if ticket, err := o.take(id); err == nil {
			ticket.Abandon()
		}
	})
	o.byID[id] = o.byAge.PushBack(openTicket{ticket, id, bytes, expiry})
	return id
}

// take hands a ticket out once.
func (o *openTickets) take(id string) (*guard.Ticket, error) {
	if !strings.HasPrefix(id, o.prefix) {
		return nil, fault.NotFound.New("ticket: is from another node, or from before a restart; what its check reserved stays counted")
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	element, open := o.byID[id]
	if !open {
		return nil, fault.NotFound.New("ticket: has been reported already, or has expired; its count stays as it is")
	}
	return o.remove(element), nil
}

func (o *openTickets) remove(element *list.Element) *guard.Ticket {
	open := o.byAge.Remove(element).(openTicket)
	open.expiry.Stop()
	delete(o.byID, open.id)
	o.freeBytes += open.bytes
	return open.Ticket
}

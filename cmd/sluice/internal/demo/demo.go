// Package demo fills a new store with a small support desk, and prints a tour of it.
package demo

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"io"
	"text/template"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/files/manifest"
	"github.com/sluice-vault/sluice/internal/node"
	"github.com/sluice-vault/sluice/mutator"
	"github.com/sluice-vault/sluice/policy"
)

const (
	customers = 1000
	// adminID is the client that the tour's link to the console signs in as.
	adminID = "demo-admin"
)

var (
	//go:embed definitions.yaml
	definitions string
	//go:embed tour.txt
	tour string
)

// Load fills the node's store, and writes commands to try.
func Load(ctx context.Context, n *node.Node, out io.Writer) error {
	target := manifest.Target{Catalog: n.Catalog, Store: n.Store, Gate: n.Gate, Sources: n.Sources}
	if _, err := target.Apply(ctx, manifest.Request{Files: []manifest.File{{Name: "definitions.yaml", Text: definitions}}}); err != nil {
		return err
	}
	ids, err := addCustomers(ctx, n)
	if err != nil {
		return err
	}
	if err := n.Store.AppendAudit(ctx, pastTraffic(n.Catalog.Snapshot(), n.Authenticator.Issuer(), ids, time.Now())); err != nil {
		return err
	}
	page := struct {
		URL, Agent, Thief, Auditor, AdminID, AdminSecret string
		Customers                                        int
	}{URL: n.PublicURL, Customers: customers, AdminID: adminID}
	if page.AdminSecret, err = addClient(ctx, n, adminID, auth.Admin); err != nil {
		return err
	}
	for number := 1; number <= agents; number++ {
		if _, err := addClient(ctx, n, agentName(number), auth.Data); err != nil {
			return err
		}
	}
	if page.Agent, err = addSignedIn(ctx, n, "agent-a", auth.Data, auth.Tokens); err != nil {
		return err
	}
	if page.Thief, err = addSignedIn(ctx, n, "agent-b", auth.Data); err != nil {
		return err
	}
	if page.Auditor, err = addSignedIn(ctx, n, "auditor", auth.Audit); err != nil {
		return err
	}
	return template.Must(template.New("tour").Delims("<<", ">>").Parse(tour)).Execute(out, page)
}

func addCustomers(ctx context.Context, n *node.Node) ([]ident.ID, error) {
	ids := make([]ident.ID, customers)
	cities := []string{"Exampleton", "Sampleburg", "Testville", "Mockford", "Demo City"}
	consents := []catalog.Ref[*catalog.Purpose]{{Name: "operational"}, {Name: "support"}}
	mutators := mutator.New(n.Store)
	var group errgroup.Group
	group.SetLimit(100) // Writes that come together share a commit.
	for i := 1; i <= customers; i++ {
		row := map[string]mutator.ColumnData{}
		for column, value := range map[string]string{
			"name":  fmt.Sprintf("Customer %04d", i),
			"email": fmt.Sprintf("customer%04d@example.com", i),
			"phone": fmt.Sprintf("+1 %d 555 01%02d", 201+i/100, i%100),
			"city":  cities[i%len(cities)],
		} {
			row[column] = mutator.ColumnData{Value: datatype.AppendQuoted(nil, value), PurposeAdditions: consents}
		}
		group.Go(func() (err error) {
			// Each has a subject of its own, since the desk's limits hold for the demo too.
			loader := policy.Caller{Subject: &auth.Identity{Key: fmt.Sprint("demo ", i), Claims: []byte(`{"role":"support"}`)}}
			request := mutator.CreateRequest{Write: mutator.Write{MutatorName: "SaveCustomer", RowData: row}}
			ids[i-1], err = mutators.Create(ctx, n.Gate.Begin(n.Catalog.Snapshot(), loader), request)
			return err
		})
	}
	return ids, group.Wait()
}

// addClient makes a client that the support desk's policy allows.
func addClient(ctx context.Context, n *node.Node, id string, scopes ...auth.Scope) (secret string, err error) {
	secret = auth.NewSecret()
	_, err = n.Catalog.Edit(ctx, func(draft *catalog.Draft) error {
		return draft.Create(&catalog.Client{
			Meta: catalog.Meta{Name: id}, ClientID: id, SecretHash: auth.HashSecret(secret),
			Scopes: scopes, Claims: map[string]json.RawMessage{"role": []byte(`"support"`)},
		})
	})
	return secret, err
}

func addSignedIn(ctx context.Context, n *node.Node, id string, scopes ...auth.Scope) (token string, err error) {
	secret, err := addClient(ctx, n, id, scopes...)
	if err != nil {
		return "", err
	}
	grant, err := n.Authenticator.SignIn(n.Catalog.Snapshot().Trust, id, secret)
	return grant.AccessToken, err
}

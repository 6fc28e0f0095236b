package users

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// Info is what every form of a user starts with.
type Info struct {
	ID           ident.ID `json:"id"`
	Organization ident.ID `json:"organization_id"`
	UpdatedAt    int64    `json:"updated_at"`
}

// User is a user with all live values.
type User struct {
	Info
	Profile json.RawMessage `json:"profile"`
}

// BaseProfile is a user with the stock columns alone.
type BaseProfile struct {
	Info
	Name          string `json:"name"`
	Nickname      string `json:"nickname"`
	Email         string `json:"email"`
	EmailVerified bool   `json:"email_verified"`
	Picture       string `json:"picture"`
}

func viewOf(snapshot *catalog.Snapshot, user *record.Record) (Info, *record.View) {
	return Info{user.ID, user.Organization, user.Updated.Time().Unix()}, &record.View{Record: user, Exists: snapshot.Exists, Now: record.Now()}
}

func showUser(snapshot *catalog.Snapshot, user *record.Record) User {
	info, view := viewOf(snapshot, user)
	return User{info, snapshot.Profile(view, false)}
}

func inBaseProfile(column *catalog.Column) bool {
	return slices.Contains([]string{"name", "nickname", "email", "email_verified", "picture"}, strings.ToLower(column.Name))
}

func showBaseProfile(snapshot *catalog.Snapshot, user *record.Record) BaseProfile {
	info, view := viewOf(snapshot, user)
	text := func(name string) string {
		if column, found := catalog.Named[*catalog.Column](snapshot, name); found {
			return cmp.Or(view.Values(column.Slot)...)
		}
		return ""
	}
	return BaseProfile{info, text("name"), text("nickname"), text("email"), text("email_verified") == "true", text("picture")}
}

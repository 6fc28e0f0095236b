package sluicetest

import (
	"maps"
	"net/http"
	"slices"
)

// RetentionOfStore is the level of the durations for the whole store.
const RetentionOfStore = "/userstore/config"

// RetentionOfSupport is the level of the durations for the purpose support.
const RetentionOfSupport = Purposes + "/" + SupportPurposeID

// RetainedFor is a retention duration.
type RetainedFor struct {
	Duration int    `json:"duration"`
	Unit     string `json:"unit"`
}

// ShownRetention is a duration as a reply shows it, beside the one that it would inherit.
type ShownRetention struct {
	ID         string
	Purpose    string `json:"purpose_name"`
	Duration   RetainedFor
	Default    RetainedFor `json:"default_duration"`
	UseDefault bool        `json:"use_default"`
}

// RetentionPath is the path of a level's durations for a state, "live" or "softdeleted".
func RetentionPath(level, state string) string { return level + "/" + state + "retentiondurations" }

// RetentionBody is the request that sets a duration.
func RetentionBody(count int, unit string) J {
	return J{"retention_duration": J{"duration": RetainedFor{count, unit}}}
}

// RetentionIn returns the one duration in a reply.
func RetentionIn(reply Reply) ShownRetention {
	var body struct {
		Retention ShownRetention `json:"retention_duration"`
	}
	reply.Decode(&body)
	return body.Retention
}

// RetentionsIn returns a column's durations by the name of their purpose.
func RetentionsIn(reply Reply) map[string]ShownRetention {
	var body struct {
		Retentions []ShownRetention `json:"retention_durations"`
	}
	reply.Want(http.StatusOK).Decode(&body)
	byPurpose := map[string]ShownRetention{}
	for _, retention := range body.Retentions {
		byPurpose[retention.Purpose] = retention
	}
	return byPurpose
}

// SetRetention sets the duration of the store or a purpose, and returns its id.
func (s *Server) SetRetention(level, state string, count int, unit string) (id string) {
	return RetentionIn(s.Admin.Post(RetentionPath(level, state), RetentionBody(count, unit)).Want(http.StatusCreated)).ID
}

// SetColumnRetentions sets a column's durations, one entry for each purpose.
func (s *Server) SetColumnRetentions(column, state string, entries ...J) Reply {
	return s.Admin.Post(RetentionPath(Columns+"/"+column, state), J{"retention_durations": entries})
}

// RetainedUser makes a user, and returns its id and a function that writes to it.
func (s *Server) RetainedUser(row J) (id string, write func(row J)) {
	mutator := s.Mutator("{id} = ?", slices.Collect(maps.Keys(row)))
	s.Admin.CreateUser(mutator, row).Want(http.StatusOK).Decode(&id)
	return id, func(row J) { s.Admin.Write(mutator, row, id).Want(http.StatusOK, id) }
}

// RetainedValues returns what a purpose sees of a column, in a state.
func (s *Server) RetainedValues(state, column, purpose string) []string {
	accessor := s.Accessor("ALL", []string{column}, J{"data_life_cycle_state": state, "purposes": Names(purpose)})
	return s.Admin.Read(accessor).Values(column)
}

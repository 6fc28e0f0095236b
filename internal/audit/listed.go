package audit

// Listed is an entry as the API gives it.
type Listed struct {
	Entry
	// Records has the ids of users and tokens, or the names of a source's records, such as shop:42.
	Records []string `json:"records"`
	// ClientName and SubjectName are the names that those clients have now. Each is empty if there is no such client.
	ClientName  string `json:"client_name"`
	SubjectName string `json:"subject_name"`
}

// RecordTexts spells the entry's records. One of a source comes once, however many of its rows were given.
func (e *Entry) RecordTexts() []string {
	texts := make([]string, 0, len(e.Records))
	if !e.FromSource() {
		for _, id := range e.Records {
			texts = append(texts, id.String())
		}
		return texts
	}
	seen := map[string]bool{}
	for _, name := range e.RecordNames {
		if !seen[name] {
			texts, seen[name] = append(texts, name), true
		}
	}
	return texts
}

package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/mattn/go-shellwords"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestThePrintedCommandImportsAVendorsExport(t *testing.T) {
	s := startForImport(t)
	reader := s.Accessor("{email} LIKE ?", []string{"email", "name", "phone", "born"})
	want := []map[string]string{{"email": "user1@example.com", "name": "User One", "phone": "+12025550101", "born": "1990-03-24"}}
	for layout, content := range map[string]string{
		"a shop":    "Customer ID,First Name,Last Name,Email,Default Address Phone,Date of Birth,Total ($),It's \"Paid\"\n'7001,User,One,user1@example.com,'+12025550101,24/03/1990,0.00,no\n",
		"a mailer":  "\"Email Address\",\"Full Name\",\"Phone Number\",Birthday,MEMBER_RATING,id\nuser1@example.com,User One,+12025550101,03/24/1990,2,a1b2c3\n",
		"contacts":  "Given Name,Family Name,E-mail 1 - Label,E-mail 1 - Value,Phone 1 - Value,Phone 2 - Value,Birthday\nUser,One,* Home,user1@example.com,+12025550101,,1990-03-24\n",
		"a table":   "id\t-Mail\tname\tphone\tborn\tcity\n7\tuser1@example.com\tUser One\t+12025550101\t1990-03-24\tNULL\n",
		"an API":    `{"object":"list","data":[{"id":"cus_1","email":"user1@example.com","profile":{"name":"User One","dob":"1990-03-24"},"phone_number":"+12025550101"}]}`,
		"a login's": "user_id,email,name,phone_number,born\n\"'db|1\",\"'user1@example.com\",\"'User One\",\"'+12025550101\",1990-03-24\n",
	} {
		_, advice, _ := strings.Cut(launch(t, importArguments(savedCSV(t, content), "--key", "email")...).wantExit(exitFailed, "Nothing was written").log.String(), "\n  sluice ")
		next, err := shellwords.Parse(advice)
		must(t, err)
		launch(t, next...).wantExit(0, "Left out: ")
		if diff := cmp.Diff(want, s.Admin.Read(reader, "%").Rows()); diff != "" {
			t.Error(layout, diff)
		}
	}
}

func TestRowsWithoutAKeyOverwriteNobody(t *testing.T) {
	startForImport(t)
	for _, content := range []string{"name\temail\nUser 1\t\\N\n", "name,email\nUser 2,NULL\n"} {
		listing := launch(t, importArguments(savedCSV(t, content), "--key", "email")...).wantExit(exitFindings).out.String()
		wantTexts(t, listing, "email: is the key", "Would create 0, update 0")
	}
}

func TestImportOfConsentThatDiffersByRow(t *testing.T) {
	s := startForImport(t)
	list := s.Accessor("{name} LIKE ?", []string{"name"}, st.J{"purposes": st.Names("marketing")})
	load := func(content string, flags ...string) string {
		return launch(t, importArguments(savedCSV(t, content), append(flags, "--key", "email", "--purpose-if", "Newsletter=marketing")...)...).wantExit(0).out.String()
	}
	wantListed := func(want ...string) {
		t.Helper()
		if got := s.Admin.Read(list, "%").Values("name"); !slices.Equal(got, want) {
			t.Errorf("marketing reaches %q, want %q", got, want)
		}
	}
	const first = "email,name,Newsletter\na@example.com,A,yes\nb@example.com,B,no\n"
	load(first)
	wantListed("A")
	wantTexts(t, load("email,Newsletter\na@example.com,FALSE\n"), "Withdrew 1 consent.")
	wantListed()
	wantTexts(t, load(first, "--dry-run"), "Would grant 1 withdrawn consent again.")
	wantListed()
	wantTexts(t, load(first, "--json"), `"regranted": 1`)
	wantListed("A")

	alone := launch(t, "import", savedCSV(t, "email,Newsletter\nc@example.com,no\n"), "--mutator", "Load", "--purpose-if", "Newsletter=marketing").wantExit(0)
	wantTexts(t, alone.out.String(), "Created 0", "for want of any consent: 1 row.")
	launch(t, "import", "users.csv", "--mutator", "Load").wantExit(exitUsage, "--purpose or --purpose-if")
	launch(t, importArguments("users.csv", "--map", "email")...).wantExit(exitUsage, "a header, =, and a name")
}

func TestImportOfLists(t *testing.T) {
	s := startForImport(t)
	s.Column("scores", "integer", st.J{"is_array": true})
	s.Column("seen", "timestamp")
	s.Mutator("{id} = ?", []string{"email", "scores", "seen"}, st.Name("Lists"))
	file := savedCSV(t, "email\tscores\tseen\na@example.com\t{1,NULL,20}\t2024-03-14 09:12:31.5+01\nb@example.com\t1, 20\t2024-03-14 03:42:31.5 -0430\nc@example.com\t\\N\t\\N\n")
	launch(t, "import", file, "--mutator", "Lists", "--purpose", "operational").wantExit(0)
	row := map[string]string{"scores": "[1,20]", "seen": "2024-03-14T08:12:31.5Z"}
	if diff := cmp.Diff([]map[string]string{row, row}, s.Admin.Read(s.Accessor("{email} LIKE ?", []string{"scores", "seen"}), "%").Rows()); diff != "" {
		t.Error(diff)
	}
}

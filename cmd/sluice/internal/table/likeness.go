package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// unlike is the remoteness of a header that has nothing to do with a column.
const unlike = 100

var (
	word = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+|\p{Lo}+|\d+`)
	// qualifiers are the words that vendors put around the name of a field.
	qualifiers = strings.Fields(`1 value number primary default main full display formatted customer contact user member subscriber account
		address mailing billing shipping home business work personal fields merge properties attributes profile data info`)
	// meanings gives the first name of each group for all of it.
	meanings = meaningsOf(
		"email mail emailaddress emailadresse courriel correo",
		"firstname first givenname fname forename vorname",
		"lastname last familyname surname lname nachname",
		"phone telephone tel mobile mobilephone cell cellphone telefon",
		"city town locality",
		"zip zipcode postalcode postcode postal plz",
		"state province region",
		"country countrycode countryregion",
		"birthday born birthdate dateofbirth dob geburtsdatum",
		"tags labels categories groups",
		"notes note comment comments description",
		"company companyname organization organisation organizationname",
		"picture photo avatar",
		"seen lastseen lastlogin",
		"externalalias id externalid",
	)
)

func meaningsOf(groups ...string) map[string]string {
	all := map[string]string{}
	for _, group := range groups {
		names := strings.Fields(group)
		for _, name := range names {
			all[name] = names[0]
		}
	}
	return all
}

// reduce returns what a name means, and how many of its words only qualify that.
func reduce(name string) (meaning string, qualified int) {
	var kept []string
	words := word.FindAllString(name, 12)
	for _, w := range words {
		if w = strings.ToLower(w); !slices.Contains(qualifiers, w) {
			kept = append(kept, w)
		}
	}
	if meaning = strings.Join(kept, ""); meanings[meaning] != "" {
		meaning = meanings[meaning]
	}
	return meaning, len(words) - len(kept)
}

func meaningOf(name string) string {
	meaning, _ := reduce(name)
	return meaning
}

// remoteness is the lower, the likelier it is that a header means a column.
func remoteness(header string, column Column) int {
	const longestName, slip = 64, 5
	if len(header) > longestName {
		return unlike
	}
	meaning, qualified := reduce(header)
	switch wanted := meaningOf(column.Name); {
	case column.Name == "id": // Ours are not taken on a guess.
		return unlike
	case meaning == "name" && strings.Contains(strings.ToLower(header), "account"), meaning == "name" && strings.Contains(strings.ToLower(header), "user"):
		return unlike // A company, or a login.
	case meaning == wanted && meaning != "":
		return qualified
	case len(header) > 3 && meanings[meaning] == "" && spelling.Hint(header, []string{column.Name}) != "":
		return slip
	}
	return unlike
}

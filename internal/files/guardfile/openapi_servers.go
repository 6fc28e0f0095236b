package guardfile

import (
	"regexp"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

// maxServerURLs bounds the URLs of one level, with each value of each variable.
const maxServerURLs = 256

var schemeAndHost = regexp.MustCompile(`^(?:[^/]*:)?//[^/]*`)

// basePaths lists Swagger's basePath and the paths of OpenAPI's servers.
func basePaths(level *tree.Node) ([]string, error) {
	basePath, err := level.Member("basePath")
	if err != nil {
		return nil, err
	}
	servers, err := level.Member("servers")
	if err != nil {
		return nil, err
	}
	if len(basePath.Text) > maxPathBytes {
		return nil, tooManyURLs(basePath)
	}
	paths := []string{basePath.Text}
	for _, server := range servers.Children {
		urls, err := serverURLs(server)
		if err != nil {
			return nil, err
		}
		for _, url := range urls {
			paths = append(paths, schemeAndHost.ReplaceAllString(url, ""))
		}
		if len(paths) > maxServerURLs {
			return nil, tooManyURLs(server)
		}
	}
	return paths, nil
}

// serverURLs fills in a server's variables with each value that they list.
func serverURLs(server *tree.Node) ([]string, error) {
	template, err := server.Member("url")
	if err != nil {
		return nil, err
	}
	variables, err := server.Member("variables")
	if err != nil {
		return nil, err
	}
	if len(template.Text) > maxPathBytes {
		return nil, tooManyURLs(server)
	}
	urls := []string{strings.TrimSpace(template.Text)}
	for _, variable := range variables.Children {
		placeholder, values := "{"+variable.Name+"}", variableValues(variable)
		if len(values) == 0 || !strings.Contains(template.Text, placeholder) {
			continue
		}
		var filled []string
		for _, url := range urls {
			for _, value := range values {
				if len(filled) == maxServerURLs || len(url)+strings.Count(url, placeholder)*len(value) > maxPathBytes {
					return nil, tooManyURLs(server)
				}
				filled = append(filled, strings.ReplaceAll(url, placeholder, value))
			}
		}
		urls = filled
	}
	return urls, nil
}

func variableValues(variable *tree.Node) (values []string) {
	for _, member := range variable.Children {
		switch {
		case member.Is("default"):
			values = append(values, member.Text)
		case member.Is("enum"):
			for _, value := range member.Children {
				values = append(values, value.Text)
			}
		}
	}
	return values
}

func tooManyURLs(at *tree.Node) error {
	return tree.Invalid(at.Line, "the servers pass the limit of %d URLs of %d bytes", maxServerURLs, maxPathBytes)
}

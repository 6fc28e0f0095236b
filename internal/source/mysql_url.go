package source

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"maps"
	"net"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sql-driver/mysql"
)

// mysqlOptions are all that a URL can set. The driver's others include several that would undo a guarantee.
var mysqlOptions = []string{"tls", "tls_ca", "tls_cert", "tls_key", "socket", "tinyInt1IsBool", poolSizeOption}

// parseMySQLURL has errors that repeat no part of the URL, since a misplaced password can be any part.
func parseMySQLURL(text string) (config *mysql.Config, size int32, err error) {
	malformed := errors.New("its URL must be like mysql://USER:PASSWORD@HOST:PORT/DATABASE; write special characters of a password as %XX")
	parsed, err := url.Parse(text)
	if err != nil {
		return nil, 0, malformed
	}
	options, err := url.ParseQuery(parsed.RawQuery)
	port, portErr := strconv.ParseUint(cmp.Or(parsed.Port(), "3306"), 10, 16)
	if err != nil || portErr != nil || port == 0 || parsed.Fragment != "" || parsed.User.Username() == "" || (parsed.Hostname() == "" && options.Get("socket") == "") {
		return nil, 0, malformed
	}
	for name := range maps.Keys(options) {
		if !slices.Contains(mysqlOptions, name) || len(options[name]) > 1 {
			return nil, 0, errors.New("its URL can have only these options, each once: " + strings.Join(mysqlOptions, ", "))
		}
	}
	config = mysql.NewConfig()
	config.User, config.DBName = parsed.User.Username(), strings.TrimPrefix(parsed.Path, "/")
	config.Passwd, _ = parsed.User.Password()
	config.Net, config.Addr = "tcp", net.JoinHostPort(parsed.Hostname(), strconv.FormatUint(port, 10))
	if socket := options.Get("socket"); socket != "" {
		config.Net, config.Addr = "unix", socket
	}
	config.Logger = &mysql.NopLogger{} // The driver would log addresses.
	booleans, err := strconv.ParseBool(cmp.Or(options.Get("tinyInt1IsBool"), "true"))
	if err != nil {
		return nil, 0, errors.New("tinyInt1IsBool must be true or false")
	}
	if err := errors.Join(config.Apply(mysql.TinyInt1IsBool(booleans)), setMySQLTLS(config, parsed.Hostname(), options)); err != nil {
		return nil, 0, err
	}
	size, err = poolSize(options.Get(poolSizeOption))
	return config, size, err
}

func setMySQLTLS(config *mysql.Config, host string, options url.Values) error {
	authority, certificate, key := options.Get("tls_ca"), options.Get("tls_cert"), options.Get("tls_key")
	mode := options.Get("tls")
	switch {
	case mode == "" && authority+certificate+key != "":
		mode = "true"
	case mode == "" && config.Net == "tcp":
		mode = "preferred"
	case authority != "" && mode != "true":
		return errors.New("tls_ca needs tls=true")
	}
	switch mode {
	case "", "false":
		return nil
	case "true", "skip-verify", "preferred":
		config.TLS = &tls.Config{ServerName: host, InsecureSkipVerify: mode != "true"}
		config.AllowFallbackToPlaintext = mode == "preferred"
	default:
		return errors.New("tls must be true, skip-verify, preferred or false")
	}
	if authority != "" {
		config.TLS.RootCAs = x509.NewCertPool()
		if pem, err := os.ReadFile(authority); err != nil || !config.TLS.RootCAs.AppendCertsFromPEM(pem) {
			return errors.New("tls_ca must name a readable file of PEM certificates")
		}
	}
	if certificate+key != "" {
		pair, err := tls.LoadX509KeyPair(certificate, key)
		if err != nil {
			return errors.New("tls_cert and tls_key must name readable PEM files of a certificate and its key")
		}
		config.TLS.Certificates = []tls.Certificate{pair}
	}
	return nil
}

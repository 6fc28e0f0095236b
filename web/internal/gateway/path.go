package gateway

import (
	"fmt"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/fault"
)

// PathAsSent returns a URL's path with the caller's own escapes, and one leading slash.
func PathAsSent(u *url.URL) string {
	path := u.RawPath
	if path == "" {
		path = u.EscapedPath()
	}
	for strings.HasPrefix(path, "//") {
		path = path[1:]
	}
	return path
}

// upstreamPath is a path in two spellings.
type upstreamPath struct {
	// sent goes to the upstream: the caller's own spelling.
	sent string
	// matched is for guards. It is the same for all the spellings that some server
	// takes for one path: decoded, with backslashes as slashes, and without ;parameters.
	matched string
}

// parseUpstreamPath refuses a path that servers disagree about too much to be guarded.
func parseUpstreamPath(escaped string) (upstreamPath, error) {
	decoded, err := url.PathUnescape(escaped)
	switch {
	case escaped != "" && escaped[0] != '/':
		return upstreamPath{}, fault.Invalid.New("the path must start with /")
	case err != nil || strings.Contains(escaped, "#"):
		return upstreamPath{}, fault.Invalid.New("the path is not URL-encoded properly")
	case !utf8.ValidString(decoded) || strings.ContainsFunc(decoded, unicode.IsControl):
		return upstreamPath{}, fault.Invalid.New("the path must be UTF-8, with no control characters")
	}
	matched := plainest(decoded)
	// A server behind the upstream may decode once more.
	again, _ := url.PathUnescape(decoded)
	if hasDotSegment(matched) || again != decoded && hasDotSegment(plainest(again)) {
		return upstreamPath{}, fault.Invalid.New("the path cannot have a segment that is . or ..")
	}
	return upstreamPath{sent: escaped, matched: matched}, nil
}

func plainest(decoded string) string {
	path := strings.ReplaceAll(decoded, `\`, "/")
	if strings.Contains(path, ";") {
		segments := strings.Split(path, "/")
		for i, segment := range segments {
			segments[i], _, _ = strings.Cut(segment, ";")
		}
		path = strings.Join(segments, "/")
	}
	if path == "" {
		return "/"
	}
	return mergeSlashes(path)
}

func mergeSlashes(path string) string {
	for strings.Contains(path, "//") {
		path = strings.ReplaceAll(path, "//", "/")
	}
	return path
}

func hasDotSegment(path string) bool {
	for segment := range strings.SplitSeq(path, "/") {
		// Windows drops the spaces at the end of a name.
		if segment = strings.TrimRight(segment, " "); segment == "." || segment == ".." {
			return true
		}
	}
	return false
}

// escapeStrays escapes what a URL cannot hold. Left to net/url, one such
// character would have the whole path encoded afresh, and %2F become a slash.
func escapeStrays(path string) string {
	stray := func(c rune) bool { return c > '~' || strings.ContainsRune(" \"<>\\^`{|}", c) }
	if !strings.ContainsFunc(path, stray) {
		return path
	}
	var escaped []byte
	for _, c := range []byte(path) {
		if stray(rune(c)) {
			escaped = fmt.Appendf(escaped, "%%%02X", c)
		} else {
			escaped = append(escaped, c)
		}
	}
	return string(escaped)
}

// under returns the target's URL below a base, which alone gives the scheme and host.
func (p upstreamPath) under(base, asked *url.URL) *url.URL {
	// Over HTTP/2 a target can hold a space, which would end it in a request line.
	target := &url.URL{Scheme: base.Scheme, Host: base.Host, RawQuery: strings.ReplaceAll(asked.RawQuery, " ", "%20"), ForceQuery: asked.ForceQuery}
	path := base.EscapedPath()
	if p.sent != "" {
		path = strings.TrimSuffix(path, "/") + p.sent
	}
	if !strings.HasPrefix(path, "//") {
		target.Opaque = strings.ReplaceAll(path, " ", "%20")
		return target
	}
	// net/url would take such an Opaque for a host.
	target.RawPath = escapeStrays(path)
	target.Path, _ = url.PathUnescape(target.RawPath) // Both parts have been decoded before.
	return target
}

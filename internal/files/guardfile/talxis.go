package guardfile

import (
	"github.com/sluice-vault/sluice/internal/text/tree"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

const talxisLogSeconds = 24 * 60 * 60

// No two requests that differ in user, operation or entity have the same key.
// A method holds no space and a segment no slash; a resource, which may hold
// anything, follows its length.
const (
	talxisUpstreamKey = `method + " " + (path + "/").split("/")[1] + "/" + user`
	talxisOwnKey      = `operation + " " + string(size(resource)) + ":" + resource + "/" + user`
)

func translateTALXIS(root *tree.Node, out *output) error {
	const asShipped, corrected = "requestTreshold", "requestThreshold"
	s := readSettings(root, asShipped, corrected, "slidingWindow")
	threshold := asShipped
	if s.has(corrected) {
		threshold = corrected
		if s.has(asShipped) {
			s.reject(corrected, "repeats %s", asShipped)
		}
	}
	rule := guard.Rule{
		Order: out.position(),
		Key:   talxisOwnKey,
		Limits: []guard.Limit{{
			Calls:         s.positive(threshold, maxCount),
			WindowSeconds: s.positive("slidingWindow", maxWindowSeconds),
		}},
		CountRefused:  true,
		LogTTLSeconds: talxisLogSeconds,
	}
	if out.upstream != "" {
		rule.Key = talxisUpstreamKey
	}
	if s.err != nil {
		return s.err
	}
	return out.add(root.Line, "", "Imported from TALXIS ApiRequestRateLimit", rule)
}

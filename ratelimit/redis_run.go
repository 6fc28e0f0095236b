package ratelimit

import (
	"context"

	"github.com/redis/go-redis/v9"
)

// maxPipelined is how many scripts share a round trip.
const maxPipelined = 64

// scriptCall is one run of a script.
type scriptCall struct {
	script  *script
	keys    []string
	request doubles
	// sent is nil unless it went in a pipeline.
	sent *redis.StringCmd
}

// run executes a script, and sends its source only if Redis lacks it.
func (l *redisLink) run(ctx context.Context, s *script, keys []string, request doubles) (reply doubles, err error) {
	call := &scriptCall{script: s, keys: keys, request: request}
	// In a cluster, one master that hangs would hold up the calls for the others.
	if _, clustered := l.current().(*redis.ClusterClient); !clustered {
		if err := l.scripts.Do(ctx, call); err != nil {
			return nil, err
		}
	}
	if call.sent != nil && !turnedAway(call.sent.Err()) {
		reply, err = call.sent.Bytes()
		return reply, redisError(err)
	}
	err = l.do(ctx, func(ctx context.Context, client redis.UniversalClient) error {
		cmd := call.command(ctx, "evalsha", s.hash)
		if redis.HasErrorPrefix(client.Process(ctx, unrepeatable{cmd}), "NOSCRIPT") {
			cmd = call.command(ctx, "eval", s.source)
			_ = client.Process(ctx, unrepeatable{cmd}) // The command keeps its error.
		}
		reply, err = cmd.Bytes()
		return err
	})
	return reply, err
}

// pipeline sends each call once, and leaves it its own outcome.
func (l *redisLink) pipeline(ctx context.Context, calls []*scriptCall) error {
	return l.try(ctx, func(ctx context.Context, _ redis.UniversalClient) error {
		pipeline := l.client.Pipeline()
		for _, call := range calls {
			call.sent = call.command(ctx, "evalsha", call.script.hash)
			_ = pipeline.Process(ctx, unrepeatable{call.sent}) // It only queues.
		}
		_, _ = pipeline.Exec(ctx) // Each command keeps its error.
		return nil
	})
}

// turnedAway reports whether Redis refused a script unexecuted, for a reason that another try can mend.
func turnedAway(err error) bool {
	return err != nil && (redis.HasErrorPrefix(err, "NOSCRIPT") || isRedirect(err) || redis.IsReadOnlyError(err) || redis.IsTryAgainError(err))
}

func (c *scriptCall) command(ctx context.Context, name, body string) *redis.StringCmd {
	const firstKey = 3
	args := append(make([]any, 0, firstKey+len(c.keys)+1), name, body, len(c.keys))
	for _, key := range c.keys {
		args = append(args, key)
	}
	cmd := redis.NewStringCmd(ctx, append(args, []byte(c.request))...)
	cmd.SetFirstKeyPos(firstKey)
	return cmd
}

// unrepeatable keeps a cluster client from sending a command again after a
// lost reply, as it does whatever MaxRetries says. It still follows redirects.
type unrepeatable struct{ redis.Cmder }

func (unrepeatable) NoRetry() bool { return true }

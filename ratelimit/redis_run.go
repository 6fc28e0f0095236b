package ratelimit

import (
	"context"
	"fmt"
	"slices"

	"github.com/redis/go-redis/v9"
)

// maxPipelined is how many calls share a round trip.
const maxPipelined = 64

// scriptCall is what one caller wants of a script.
type scriptCall struct {
	script     *script
	keys       []string
	request    doubles
	replyBytes int
	// shard is set for a take. Those of one shard share a run of the script, since
	// their keys are on one server even behind a proxy that spreads them.
	shard string

	// These are its outcome, once it is answered.
	answered bool
	reply    doubles
	err      error
}

// run executes a script, and sends its source only if Redis lacks it.
func (l *redisLink) run(ctx context.Context, call *scriptCall) (doubles, error) {
	// In a cluster, one master that hangs would hold up the calls for the others.
	if _, clustered := l.current().(*redis.ClusterClient); !clustered {
		if err := l.scripts.Do(ctx, call); err != nil {
			return nil, err
		}
	}
	if call.answered {
		return call.reply, redisError(call.err)
	}
	alone := scriptRun{call}
	err := l.do(ctx, func(ctx context.Context, client redis.UniversalClient) error {
		cmd := alone.command(ctx, "evalsha", call.script.hash)
		if redis.HasErrorPrefix(client.Process(ctx, unrepeatable{cmd}), "NOSCRIPT") {
			cmd = alone.command(ctx, "eval", call.script.source)
			_ = client.Process(ctx, unrepeatable{cmd}) // The command keeps its error.
		}
		alone.answer(cmd)
		return call.err
	})
	return call.reply, err
}

// pipeline sends each call once.
func (l *redisLink) pipeline(ctx context.Context, calls []*scriptCall) error {
	var runs []scriptRun
	for _, call := range calls {
		if at := slices.IndexFunc(runs, func(run scriptRun) bool { return call.shard != "" && run[0].shard == call.shard }); at >= 0 {
			runs[at] = append(runs[at], call)
		} else {
			runs = append(runs, scriptRun{call})
		}
	}
	return l.try(ctx, func(ctx context.Context, _ redis.UniversalClient) error {
		pipeline, cmds := l.client.Pipeline(), make([]*redis.StringCmd, len(runs))
		for i, run := range runs {
			cmds[i] = run.command(ctx, "evalsha", run[0].script.hash)
			_ = pipeline.Process(ctx, unrepeatable{cmds[i]}) // It only queues.
		}
		_, _ = pipeline.Exec(ctx) // Each command keeps its error.
		for i, run := range runs {
			if !turnedAway(cmds[i].Err()) {
				run.answer(cmds[i])
			}
		}
		return nil
	})
}

// turnedAway reports whether Redis counted nothing, for a reason that each call's own try can get past.
func turnedAway(err error) bool {
	return err != nil && (isRedirect(err) || redis.IsReadOnlyError(err) || redis.IsTryAgainError(err) ||
		redis.HasErrorPrefix(err, "NOSCRIPT") || redis.HasErrorPrefix(err, "WRONGTYPE"))
}

// scriptRun is the calls that one run of a script serves.
type scriptRun []*scriptCall

func (run scriptRun) command(ctx context.Context, name, body string) *redis.StringCmd {
	const firstKey = 3
	args := append(make([]any, 0, firstKey+2*len(run)), name, body, 0)
	for _, call := range run {
		for _, key := range call.keys {
			args = append(args, key)
		}
	}
	args[firstKey-1] = len(args) - firstKey
	for _, call := range run {
		args = append(args, []byte(call.request))
	}
	cmd := redis.NewStringCmd(ctx, args...)
	cmd.SetFirstKeyPos(firstKey)
	return cmd
}

// answer gives each call its part of the reply.
func (run scriptRun) answer(cmd *redis.StringCmd) {
	reply, err := cmd.Bytes()
	want := 0
	for _, call := range run {
		want += call.replyBytes
	}
	if err == nil && len(reply) != want {
		err = fmt.Errorf("a reply has %d bytes instead of %d", len(reply), want)
	}
	for _, call := range run {
		if call.answered, call.err = true, err; err == nil {
			call.reply, reply = reply[:call.replyBytes], reply[call.replyBytes:]
		}
	}
}

// unrepeatable keeps a cluster client from sending a command again after a
// lost reply, as it does whatever MaxRetries says. It still follows redirects.
type unrepeatable struct{ redis.Cmder }

func (unrepeatable) NoRetry() bool { return true }

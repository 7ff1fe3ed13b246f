package server

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/zcamp/zcamp/engine"
)

var trackingCommands = []command{{name: "client", subcommands: []command{
	{name: "tracking", arity: -3, flags: clientFlags, run: clientTrackingCommand,
		since: "6.0.0", summary: "Be told when keys that this client has cached change",
		syntax: "<ON|OFF> [REDIRECT client-id] [PREFIX prefix ...] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]"},
	{name: "caching", arity: 3, flags: clientFlags, run: clientCachingCommand,
		since: "6.0.0", summary: "Choose whether the next command's keys are tracked", syntax: "<YES|NO>"},
	{name: "getredir", arity: 2, flags: clientFlags, run: clientGetRedirCommand,
		since: "6.0.0", summary: "Tell which client receives this one's invalidations"},
	{name: "trackinginfo", arity: 2, flags: clientFlags, run: clientTrackingInfoCommand,
		since: "6.2.0", summary: "Describe this client's tracking"},
}}}

// maxPrefixes keeps the check for overlaps, which is quadratic, short.
const maxPrefixes = 4096

// trackingOptions are the arguments of CLIENT TRACKING.
type trackingOptions struct {
	broadcast, optIn, optOut, noLoop bool
	redirect                         int64 // a client's id, or 0
	prefixes                         []string
}

// tracking is a client's part in client-side caching. Its options change only
// under the table's lock, where other goroutines read them.
type tracking struct {
	trackingOptions
	on             bool
	marked         bool // CLIENT CACHING applies to the next command
	redirectBroken atomic.Bool
}

func clientTrackingCommand(c *client, args [][]byte, _ []engine.Key) {
	options, ok := c.parseTrackingOptions(args[3:])
	switch {
	case !ok:
	case isWord(args[2], "off"):
		c.stopTracking()
		c.replyOK()
	case !isWord(args[2], "on"):
		c.replyError(errSyntax)
	default:
		if conflict := c.tracking.conflict(options); conflict != "" {
			c.replyError("ERR " + conflict)
			return
		}
		c.startTracking(options)
		c.replyOK()
	}
}

func (c *client) parseTrackingOptions(args [][]byte) (o trackingOptions, ok bool) {
	for ; len(args) > 0; args = args[1:] {
		switch word := args[0]; {
		case isWord(word, "bcast"):
			o.broadcast = true
		case isWord(word, "optin"):
			o.optIn = true
		case isWord(word, "optout"):
			o.optOut = true
		case isWord(word, "noloop"):
			o.noLoop = true
		case isWord(word, "prefix") && len(args) > 1:
			args = args[1:]
			o.prefixes = append(o.prefixes, string(args[0]))
		case isWord(word, "redirect") && len(args) > 1:
			args = args[1:]
			if o.redirect != 0 {
				c.replyError("ERR A client can only redirect to a single other client")
				return o, false
			}
			if o.redirect, ok = c.intArg(args[0]); !ok {
				return o, false
			}
			if c.server.clients.find(o.redirect) == nil {
				c.replyError("ERR The client ID you want redirect to does not exist")
				return o, false
			}
		default:
			c.replyError(errSyntax)
			return o, false
		}
	}
	return o, true
}

// conflict says why tracking cannot be turned on with o, in Redis's words.
func (t *tracking) conflict(o trackingOptions) string {
	const turnOffFirst = " before disabling tracking for this client, and then re-enabling it with a different mode."
	switch {
	case !o.broadcast && len(o.prefixes) > 0:
		return "PREFIX option requires BCAST mode to be enabled"
	case t.on && t.broadcast != o.broadcast:
		return "You can't switch BCAST mode on/off" + turnOffFirst
	case o.broadcast && (o.optIn || o.optOut):
		return "OPTIN and OPTOUT are not compatible with BCAST"
	case o.optIn && o.optOut:
		return "You can't specify both OPTIN mode and OPTOUT mode"
	case o.optIn && t.optOut || o.optOut && t.optIn:
		return "You can't switch OPTIN/OPTOUT mode" + turnOffFirst
	case len(t.prefixes)+len(o.prefixes) > maxPrefixes:
		return fmt.Sprintf("A client can track at most %d prefixes", maxPrefixes)
	}
	const overlap = "Prefix '%s' overlaps with %s prefix '%s'. Prefixes for a single client must not overlap."
	for i, prefix := range o.prefixes {
		overlaps := func(other string) bool { return strings.HasPrefix(prefix, other) || strings.HasPrefix(other, prefix) }
		if j := slices.IndexFunc(t.prefixes, overlaps); j >= 0 {
			return fmt.Sprintf(overlap, prefix, "an existing", t.prefixes[j])
		}
		if j := slices.IndexFunc(o.prefixes[i+1:], overlaps); j >= 0 {
			return fmt.Sprintf(overlap, prefix, "another provided", o.prefixes[i+1+j])
		}
	}
	return ""
}

func clientCachingCommand(c *client, args [][]byte, _ []engine.Key) {
	switch t, yes := &c.tracking, isWord(args[2], "yes"); {
	case !t.on:
		c.replyError("ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled")
	case !yes && !isWord(args[2], "no"):
		c.replyError(errSyntax)
	case yes && !t.optIn:
		c.replyError("ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case !yes && !t.optOut:
		c.replyError("ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	default:
		t.marked = true
		c.replyOK()
	}
}

func clientGetRedirCommand(c *client, _ [][]byte, _ []engine.Key) {
	_, redirect := c.trackingInfo()
	c.replyInt(redirect)
}

func clientTrackingInfoCommand(c *client, _ [][]byte, _ []engine.Key) {
	t := &c.tracking
	c.replyMap(3)
	c.replyBulkString("flags")
	at, count := c.deferLen(), 0
	flag := func(name string, set bool) {
		if set {
			c.replyBulkString(name)
			count++
		}
	}
	flag("on", t.on)
	flag("off", !t.on)
	flag("bcast", t.broadcast)
	flag("optin", t.optIn)
	flag("caching-yes", t.optIn && t.marked)
	flag("optout", t.optOut)
	flag("caching-no", t.optOut && t.marked)
	flag("noloop", t.noLoop)
	flag("broken_redirect", t.redirectBroken.Load())
	c.setSetLen(at, count)

	c.replyBulkString("redirect")
	clientGetRedirCommand(c, nil, nil)
	c.replyBulkString("prefixes")
	c.replyArray(len(t.prefixes))
	for _, prefix := range t.prefixes {
		c.replyBulkString(prefix)
	}
}

// trackingInfo gives CLIENT LIST's flags, and its redir, which is -1 when off.
func (c *client) trackingInfo() (flags string, redirect int64) {
	t := &c.tracking
	if !t.on {
		return "", -1
	}
	flags = "t"
	if t.redirectBroken.Load() {
		flags += "R"
	}
	if t.broadcast {
		flags += "B"
	}
	return flags, t.redirect
}

// trackRead follows each read-only command while its keys are still locked, so
// that no write can fall between the read and its record.
func (c *client) trackRead(cmd *command, args [][]byte) {
	if c.tracking.on {
		c.rememberKeys(cmd, args)
	}
}

// commandDone ends the effect of CLIENT CACHING, which covers a whole
// transaction and outlasts other CLIENT commands. cmd is nil if it is unknown.
func (c *client) commandDone(cmd *command) {
	if c.tracking.marked && !c.transaction.open && (cmd == nil || !strings.HasPrefix(cmd.fullName, "client|")) {
		c.tracking.marked = false
	}
}

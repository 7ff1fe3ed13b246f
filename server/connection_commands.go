package server

import (
	"crypto/sha256"
	"crypto/subtle"

	"github.com/zcamp/zcamp/engine"
)

// redisVersion is the version that clients are told, since they gate features on it.
const redisVersion = "7.4.0"

const handshakeFlags = anyTime | flagNoScript | flagFast | flagNoAuth | flagAllowBusy

var connectionCommands = []command{
	{
		name: "ping", arity: -1, flags: flagFast | flagSubscribed, run: pingCommand,
		since: "1.0.0", summary: "Check that the server answers", syntax: "[message]",
	},
	{
		name: "echo", arity: 2, flags: anyTime | flagFast, run: echoCommand,
		since: "1.0.0", summary: "Send a message back", syntax: "message",
	},
	{
		name: "quit", arity: -1, flags: handshakeFlags | flagSubscribed | flagImmediate, run: quitCommand,
		since: "1.0.0", summary: "Hang up once all replies are sent",
	},
	{
		name: "hello", arity: -1, flags: handshakeFlags | flagSecret, run: helloCommand,
		since: "6.0.0", summary: "Choose the protocol and describe the server",
		syntax: "[protover [AUTH username password] [SETNAME clientname]]",
	},
	{
		name: "auth", arity: -2, flags: handshakeFlags | flagSecret, run: authCommand,
		since: "1.0.0", summary: "Give the server's password", syntax: "[username] password",
	},
	{
		name: "select", arity: 2, flags: anyTime | flagFast, run: selectCommand,
		since: "1.0.0", summary: "Switch this connection to another database", syntax: "index",
	},
	{
		name: "reset", arity: 1, flags: handshakeFlags | flagSubscribed | flagImmediate, run: resetCommand,
		since: "6.2.0", summary: "Make this connection as it was when new",
	},
}

func pingCommand(c *client, args [][]byte, _ []engine.Key) {
	switch {
	case len(args) > 2:
		c.replyError(errArity("ping"))
	case c.inSubscriberMode():
		c.replyArray(2)
		c.replyBulkString("pong")
		if len(args) == 2 {
			c.replyBulk(args[1])
		} else {
			c.replyBulk(nil)
		}
	case len(args) == 2:
		c.replyBulk(args[1])
	default:
		c.replyStatus("PONG")
	}
}

func echoCommand(c *client, args [][]byte, _ []engine.Key) { c.replyBulk(args[1]) }

func quitCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.replyOK()
	c.conn.closing = true
}

func selectCommand(c *client, args [][]byte, _ []engine.Key) {
	if db, ok := c.dbArg(args[1]); ok {
		c.session.Select(db)
		c.replyOK()
	}
}

func resetCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.release()
	c.deliverPushes()
	c.session.Select(0)
	c.isResp3.Store(false)
	c.replyMode = replyOn
	c.authenticated = c.server.options.Load().Password == ""
	c.label(&c.conn.profile.name, nil)
	c.replyStatus("RESET")
}

// needsAuth is false for a client that connected while there was no password, as in Redis.
func (c *client) needsAuth() bool {
	return !c.authenticated && c.server.options.Load().Password != ""
}

func authCommand(c *client, args [][]byte, _ []engine.Key) {
	user := []byte("default")
	switch {
	case len(args) > 3:
		c.replyError(errSyntax)
		return
	case len(args) == 3:
		user = args[1]
	case c.server.options.Load().Password == "":
		c.replyError("ERR AUTH <password> called without any password configured for the default user. " +
			"Are you sure your configuration is correct?")
		return
	}
	if c.authenticate(user, args[len(args)-1]) {
		c.replyOK()
	}
}

// authenticate replies only if it fails. It compares digests, so that the time
// it takes tells nothing of the password, not even its length.
func (c *client) authenticate(user, password []byte) bool {
	required := c.server.options.Load().Password
	want, got := sha256.Sum256([]byte(required)), sha256.Sum256(password)
	matches := subtle.ConstantTimeCompare(want[:], got[:]) == 1
	if string(user) != "default" || required != "" && !matches {
		c.replyError("WRONGPASS invalid username-password pair or user is disabled.")
		return false
	}
	c.authenticated = true
	return true
}

func helloCommand(c *client, args [][]byte, _ []engine.Key) {
	protocol := int64(2)
	if c.resp3() {
		protocol = 3
	}
	if len(args) > 1 {
		var ok bool
		if protocol, ok = parseInt(args[1]); !ok {
			c.replyError("ERR Protocol version is not an integer or out of range")
			return
		}
		if protocol != 2 && protocol != 3 {
			c.replyError("NOPROTO unsupported protocol version")
			return
		}
	}
	if !c.applyHelloOptions(args[min(2, len(args)):]) {
		return
	}
	c.isResp3.Store(protocol == 3)
	c.replyMap(8)
	c.replyPair("server", "redis")
	c.replyPair("version", redisVersion)
	c.replyIntPair("proto", protocol)
	c.replyIntPair("id", c.id)
	c.replyPair("mode", "standalone")
	c.replyPair("role", "master")
	c.replyBulkString("modules")
	c.replyArray(0)
	c.replyPair("zcamp_version", c.server.config.Version) // last, since some clients read by position
}

// applyHelloOptions replies only if it fails.
func (c *client) applyHelloOptions(options [][]byte) bool {
	var credentials, name [][]byte
	for len(options) > 0 {
		switch {
		case isWord(options[0], "auth") && len(options) >= 3:
			credentials, options = options[1:3], options[3:]
		case isWord(options[0], "setname") && len(options) >= 2:
			name, options = options[1:2], options[2:]
			if !isLabel(name[0]) {
				c.replyError(errClientName)
				return false
			}
		default:
			c.replyErrorf("ERR Syntax error in HELLO option '%s'", excerpt(options[0], 128))
			return false
		}
	}
	if credentials != nil && !c.authenticate(credentials[0], credentials[1]) {
		return false
	}
	if c.needsAuth() {
		c.replyError("NOAUTH HELLO must be called with the client already authenticated, otherwise the " +
			"HELLO AUTH <user> <pass> option can be used to authenticate the client and " +
			"select the RESP protocol version at the same time")
		return false
	}
	if name != nil {
		c.label(&c.conn.profile.name, name[0])
	}
	return true
}

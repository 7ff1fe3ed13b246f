package server

import (
	"bytes"
	"slices"

	"github.com/zcamp/zcamp/engine"
)

const (
	clientFlags   = anyTime | flagNoScript
	errClientName = "ERR Client names cannot contain spaces, newlines or special characters."
)

var clientCommands = []command{{
	name: "client", arity: -2, since: "2.4.0", summary: "Inspect and manage connections",
	subcommands: []command{
		{
			name: "id", arity: 2, flags: clientFlags, run: clientIDCommand,
			since: "5.0.0", summary: "Get the number of this connection",
		},
		{
			name: "setname", arity: 3, flags: clientFlags, run: clientSetNameCommand,
			since: "2.6.9", summary: "Name this connection", syntax: "connection-name",
		},
		{
			name: "getname", arity: 2, flags: clientFlags, run: clientGetNameCommand,
			since: "2.6.9", summary: "Get the name of this connection",
		},
		{
			name: "setinfo", arity: 4, flags: clientFlags, run: clientSetInfoCommand,
			since: "7.2.0", summary: "Record which library this connection uses", syntax: "<LIB-NAME libname|LIB-VER libver>",
		},
		{
			name: "info", arity: 2, flags: clientFlags, run: clientInfoCommand,
			since: "6.2.0", summary: "Describe this connection",
		},
		{
			name: "list", arity: -2, flags: clientFlags | flagAdmin, run: clientListCommand,
			since: "2.4.0", summary: "Describe connections, one a line",
			syntax: "[TYPE <NORMAL|MASTER|REPLICA|PUBSUB>] [ID client-id ...]",
		},
		{
			name: "kill", arity: -3, flags: clientFlags | flagAdmin, run: clientKillCommand,
			since: "2.4.0", summary: "Close the connections that match every filter",
			syntax: "[ip:port] [ID client-id] [TYPE <NORMAL|MASTER|REPLICA|PUBSUB>] [USER username] " +
				"[ADDR ip:port] [LADDR ip:port] [SKIPME <YES|NO>]",
		},
		{
			name: "reply", arity: 3, flags: clientFlags, run: clientReplyCommand,
			since: "3.2.0", summary: "Turn this connection's replies on or off", syntax: "<ON|OFF|SKIP>",
		},
	},
}}

// isLabel reports whether text can stand in a line of CLIENT LIST.
func isLabel(text []byte) bool {
	return !slices.ContainsFunc(text, func(b byte) bool { return b < '!' || b > '~' })
}

func clientIDCommand(c *client, _ [][]byte, _ []engine.Key) { c.replyInt(c.id) }

func clientSetNameCommand(c *client, args [][]byte, _ []engine.Key) {
	if !isLabel(args[2]) {
		c.replyError(errClientName)
		return
	}
	c.label(&c.conn.profile.name, args[2])
	c.replyOK()
}

func clientGetNameCommand(c *client, _ [][]byte, _ []engine.Key) {
	if name := c.describe().name; name != "" {
		c.replyBulkString(name)
	} else {
		c.replyNull()
	}
}

func clientSetInfoCommand(c *client, args [][]byte, _ []engine.Key) {
	field := &c.conn.profile.libName
	if isWord(args[2], "lib-ver") {
		field = &c.conn.profile.libVersion
	} else if !isWord(args[2], "lib-name") {
		c.replyErrorf("ERR Unrecognized option '%s'", excerpt(args[2], 128))
		return
	}
	if !isLabel(args[3]) {
		c.replyErrorf("ERR %s cannot contain spaces, newlines or special characters.", args[2])
		return
	}
	c.label(field, args[3])
	c.replyOK()
}

func clientInfoCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.publishProfile()
	c.replyVerbatim(c.appendClientLine(nil))
}

func clientListCommand(c *client, args [][]byte, _ []engine.Key) {
	c.publishProfile()
	var listed []*client
	switch {
	case len(args) == 2:
		listed = c.server.clients.all()
	case len(args) == 4 && isWord(args[2], "type"):
		matches := c.typeFilter(args[3])
		if matches == nil {
			return
		}
		listed = slices.DeleteFunc(c.server.clients.all(), func(other *client) bool { return !matches(other) })
	case len(args) > 3 && isWord(args[2], "id"):
		for _, arg := range args[3:] {
			id, ok := parseInt(arg)
			if !ok {
				c.replyError("ERR Invalid client ID")
				return
			}
			if other := c.server.clients.find(id); other != nil && !slices.Contains(listed, other) {
				listed = append(listed, other)
			}
		}
	default:
		c.replyError(errSyntax)
		return
	}
	var text []byte
	for _, other := range listed {
		text = other.appendClientLine(text)
	}
	c.replyVerbatim(text)
}

type clientFilter func(*client) bool

// typeFilter replies with the error and returns nil if there is no such type.
func (c *client) typeFilter(name []byte) clientFilter {
	switch string(bytes.ToLower(name)) {
	case "normal":
		return func(other *client) bool { return !other.describe().isSubscriber() }
	case "pubsub":
		return func(other *client) bool { return other.describe().isSubscriber() }
	case "master", "replica", "slave":
		return func(*client) bool { return false }
	}
	c.replyErrorf("ERR Unknown client type '%s'", excerpt(name, 128))
	return nil
}

// killFilter replies with the error and returns nil if the option is bad.
func (c *client) killFilter(option, value []byte) clientFilter {
	switch string(bytes.ToLower(option)) {
	case "id":
		if id, ok := parseInt(value); ok && id > 0 {
			return func(other *client) bool { return other.id == id }
		}
		c.replyError("ERR client-id should be greater than 0")
	case "type":
		return c.typeFilter(value)
	case "addr":
		return func(other *client) bool { return other.conn.address() == string(value) }
	case "laddr":
		return func(other *client) bool { return other.conn.localAddress() == string(value) }
	case "user":
		if string(value) == "default" {
			return func(*client) bool { return true }
		}
		c.replyErrorf("ERR No such user '%s'", excerpt(value, 128))
	default:
		c.replyError(errSyntax)
	}
	return nil
}

func clientKillCommand(c *client, args [][]byte, _ []engine.Key) {
	if len(args) == 3 { // the old form: one address
		if c.killClients([]clientFilter{c.killFilter([]byte("addr"), args[2])}, false) == 0 {
			c.replyError("ERR No such client")
		} else {
			c.replyOK()
		}
		return
	}
	var filters []clientFilter
	skipMe := true
	for pair := range slices.Chunk(args[2:], 2) {
		if len(pair) < 2 {
			c.replyError(errSyntax)
			return
		}
		if isWord(pair[0], "skipme") && (isWord(pair[1], "yes") || isWord(pair[1], "no")) {
			skipMe = isWord(pair[1], "yes")
			continue
		}
		filter := c.killFilter(pair[0], pair[1])
		if filter == nil {
			return
		}
		filters = append(filters, filter)
	}
	c.replyInt(c.killClients(filters, skipMe))
}

func (c *client) killClients(filters []clientFilter, skipMe bool) (killed int64) {
	c.publishProfile()
	for _, other := range c.server.clients.all() {
		if other == c && skipMe || slices.ContainsFunc(filters, func(matches clientFilter) bool { return !matches(other) }) {
			continue
		}
		if other == c {
			c.conn.closing = true // after this reply
		} else {
			other.kill()
		}
		killed++
	}
	return killed
}

func clientReplyCommand(c *client, args [][]byte, _ []engine.Key) {
	switch {
	case isWord(args[2], "on"):
		c.replyMode = replyOn
		c.replyOK()
	case isWord(args[2], "off"):
		c.replyMode = replyOff
	case !isWord(args[2], "skip"):
		c.replyError(errSyntax)
	case c.replyMode != replyOff:
		c.replyMode = replySkipNext
	}
}

package server

import (
	"maps"
	"slices"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/glob"
)

const (
	pubsubFlags    = flagPubSub | anyTime
	subscribeFlags = pubsubFlags | flagNoScript | flagSubscribed
)

var pubsubCommands = []command{
	{name: "subscribe", arity: -2, flags: subscribeFlags, run: subscribeCommand(channelTopic),
		since: "2.0.0", summary: "Receive the messages sent to channels", syntax: "channel [channel ...]"},
	{name: "psubscribe", arity: -2, flags: subscribeFlags, run: subscribeCommand(patternTopic),
		since: "2.0.0", summary: "Receive the messages of channels that match patterns", syntax: "pattern [pattern ...]"},
	{name: "ssubscribe", arity: -2, flags: subscribeFlags, run: subscribeCommand(shardTopic),
		since: "7.0.0", summary: "Receive the messages sent by SPUBLISH", syntax: "shardchannel [shardchannel ...]"},
	{name: "unsubscribe", arity: -1, flags: subscribeFlags, run: unsubscribeCommand(channelTopic),
		since: "2.0.0", summary: "Leave some channels, or all", syntax: "[channel [channel ...]]"},
	{name: "punsubscribe", arity: -1, flags: subscribeFlags, run: unsubscribeCommand(patternTopic),
		since: "2.0.0", summary: "Leave some patterns, or all", syntax: "[pattern [pattern ...]]"},
	{name: "sunsubscribe", arity: -1, flags: subscribeFlags, run: unsubscribeCommand(shardTopic),
		since: "7.0.0", summary: "Leave some shard channels, or all", syntax: "[shardchannel [shardchannel ...]]"},
	{name: "publish", arity: 3, flags: pubsubFlags | flagFast | flagPublishes, run: publishCommand(channelTopic),
		since: "2.0.0", summary: "Send a message to a channel's subscribers", syntax: "channel message"},
	{name: "spublish", arity: 3, flags: pubsubFlags | flagFast | flagPublishes, run: publishCommand(shardTopic),
		since: "7.0.0", summary: "Send a message to a shard channel's subscribers", syntax: "shardchannel message"},
	{name: "pubsub", arity: -2, since: "2.8.0", summary: "Look at subscriptions", subcommands: []command{
		{name: "channels", arity: -2, flags: pubsubFlags, run: listTopicsCommand(channelTopic),
			since: "2.8.0", summary: "List the channels that have subscribers", syntax: "[pattern]"},
		{name: "numpat", arity: 2, flags: pubsubFlags, run: countPatternsCommand,
			since: "2.8.0", summary: "Count the patterns that have subscribers"},
		{name: "numsub", arity: -2, flags: pubsubFlags, run: countSubscribersCommand(channelTopic),
			since: "2.8.0", summary: "Count the subscribers of each channel", syntax: "[channel [channel ...]]"},
		{name: "shardchannels", arity: -2, flags: pubsubFlags, run: listTopicsCommand(shardTopic),
			since: "7.0.0", summary: "List the shard channels that have subscribers", syntax: "[pattern]"},
		{name: "shardnumsub", arity: -2, flags: pubsubFlags, run: countSubscribersCommand(shardTopic),
			since: "7.0.0", summary: "Count the subscribers of each shard channel", syntax: "[shardchannel [shardchannel ...]]"},
	}},
}

func subscribeCommand(kind topicKind) handler {
	return func(c *client, args [][]byte, _ []engine.Key) {
		if kind == shardTopic && c.nested() {
			c.replyError("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client")
			return
		}
		for _, arg := range args[1:] {
			name := string(arg)
			c.subscribe(kind, name)
			c.confirmSubscription(kind, &name)
		}
	}
}

func unsubscribeCommand(kind topicKind) handler {
	return func(c *client, args [][]byte, _ []engine.Key) {
		leave := func(name string) {
			c.unsubscribe(kind, name)
			if !c.nested() {
				// No message may follow the confirmation: RESP2 would take it for a reply.
				c.deliverPushes()
			}
			c.confirmSubscription(kind, &name)
		}
		switch joined := c.subscriptions.topics[kind]; {
		case len(args) > 1:
			for _, name := range args[1:] {
				leave(string(name))
			}
		case len(joined) > 0:
			for _, name := range slices.Sorted(maps.Keys(joined)) {
				leave(name)
			}
		default:
			c.confirmSubscription(kind, nil)
		}
	}
}

// confirmSubscription takes a nil name when there was nothing to leave.
func (c *client) confirmSubscription(kind topicKind, name *string) {
	c.replyPush(3)
	c.replyBulkString(c.command.name)
	if name == nil {
		c.replyNull()
	} else {
		c.replyBulkString(*name)
	}
	c.replyInt(c.subscriptions.reported(kind))
	if !c.nested() {
		c.replyStart = c.deferLen() // CLIENT REPLY silences no push
	}
}

func publishCommand(kind topicKind) handler {
	return func(c *client, args [][]byte, _ []engine.Key) {
		c.replyInt(int64(c.server.broker.publish(kind, args[1], args[2])))
	}
}

func listTopicsCommand(kind topicKind) handler {
	return func(c *client, args [][]byte, _ []engine.Key) {
		if len(args) > 3 {
			c.replyError(errSubcommandArity(args))
			return
		}
		names := c.server.broker.names(kind)
		if len(args) == 3 {
			names = slices.DeleteFunc(names, func(name string) bool { return !glob.Match(args[2], []byte(name)) })
		}
		c.replyArray(len(names))
		for _, name := range names {
			c.replyBulkString(name)
		}
	}
}

func countSubscribersCommand(kind topicKind) handler {
	return func(c *client, args [][]byte, _ []engine.Key) {
		c.replyArray(2 * (len(args) - 2))
		for _, name := range args[2:] {
			c.replyBulk(name)
			c.replyInt(int64(c.server.broker.subscribers(kind, name)))
		}
	}
}

func countPatternsCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.replyInt(c.server.broker.count(patternTopic))
}

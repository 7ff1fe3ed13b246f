package server

import (
	"bytes"
	"iter"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/zcamp/zcamp/engine"
)

var setCommands = []command{
	{name: "sadd", arity: -3, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: saddCommand,
		since: "1.0.0", summary: "Put members in a set", syntax: "key member ..."},
	{name: "scard", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: lengthCommand(engine.TypeSet),
		since: "1.0.0", summary: "Count a set's members", syntax: "key"},
	{name: "sdiff", arity: -2, flags: flagReadOnly, keys: allKeys, run: combineSetsCommand(combination.difference),
		since: "1.0.0", summary: "List the members that only the first set has", syntax: "key ..."},
	{name: "sdiffstore", arity: -3, flags: flagWrite | flagDenyOOM, keys: allKeys, run: storeSetsCommand(combination.difference),
		since: "1.0.0", summary: "Store the members that only the first set has", syntax: "destination key ..."},
	{name: "sinter", arity: -2, flags: flagReadOnly, keys: allKeys, run: combineSetsCommand(combination.intersection),
		since: "1.0.0", summary: "List the members that all the sets have", syntax: "key ..."},
	{name: "sintercard", arity: -3, flags: flagReadOnly, findKeys: countedKeys(1), run: sintercardCommand,
		since: "7.0.0", summary: "Count the members that all the sets have", syntax: "numkeys key ... [LIMIT limit]"},
	{name: "sinterstore", arity: -3, flags: flagWrite | flagDenyOOM, keys: allKeys, run: storeSetsCommand(combination.intersection),
		since: "1.0.0", summary: "Store the members that all the sets have", syntax: "destination key ..."},
	{name: "sismember", arity: 3, flags: flagReadOnly | flagFast, keys: oneKey, run: containsCommand(engine.TypeSet),
		since: "1.0.0", summary: "Tell whether a set has a member", syntax: "key member"},
	{name: "smembers", arity: 2, flags: flagReadOnly, keys: oneKey, run: smembersCommand,
		since: "1.0.0", summary: "Read a whole set", syntax: "key"},
	{name: "smismember", arity: -3, flags: flagReadOnly | flagFast, keys: oneKey, run: smismemberCommand,
		since: "6.2.0", summary: "Tell which of several members a set has", syntax: "key member ..."},
	{name: "smove", arity: 4, flags: flagWrite | flagFast, keys: twoKeys, run: smoveCommand,
		since: "1.0.0", summary: "Take a member out of one set and put it in another", syntax: "source destination member"},
	{name: "spop", arity: -2, flags: flagWrite | flagFast, keys: oneKey, run: spopCommand,
		since: "1.0.0", summary: "Take members out of a set at random", syntax: "key [count]"},
	{name: "srandmember", arity: -2, flags: flagReadOnly, keys: oneKey, run: randomCommand(engine.TypeSet, ""),
		since: "1.0.0", summary: "Draw members of a set at random", syntax: "key [count]"},
	{name: "srem", arity: -3, flags: flagWrite | flagFast, keys: oneKey, run: removeCommand(engine.TypeSet),
		since: "1.0.0", summary: "Take the given members out of a set", syntax: "key member ..."},
	{name: "sscan", arity: -3, flags: flagReadOnly, keys: oneKey, run: scanElementsCommand(engine.TypeSet),
		since: "2.8.0", summary: "Walk a set a few members at a time", syntax: "key cursor [MATCH pattern] [COUNT count]"},
	{name: "sunion", arity: -2, flags: flagReadOnly, keys: allKeys, run: combineSetsCommand(combination.union),
		since: "1.0.0", summary: "List the members that any of the sets has", syntax: "key ..."},
	{name: "sunionstore", arity: -3, flags: flagWrite | flagDenyOOM, keys: allKeys, run: storeSetsCommand(combination.union),
		since: "1.0.0", summary: "Store the members that any of the sets has", syntax: "destination key ..."},
}

const errNegativeLimit = "ERR LIMIT can't be negative"

func saddCommand(c *client, args [][]byte, keys []engine.Key) {
	set, members := c.edit(keys[0], engine.TypeSet), args[2:]
	if set == nil || !c.reserveMembers(set, members, 1) {
		return
	}
	before := set.Len()
	for _, member := range members {
		set.Put(engine.Element{Name: member})
	}
	set.Commit()
	c.replyInt(int64(set.Len() - before))
}

func smembersCommand(c *client, _ [][]byte, keys []engine.Key) {
	if set := c.view(keys[0], engine.TypeSet); set != nil {
		c.replyWholeSet(set)
	}
}

func (c *client) replyWholeSet(set *engine.Collection) {
	c.replySet(set.Len())
	for e := range set.All() {
		c.replyBulk(e.Name)
	}
}

func smismemberCommand(c *client, args [][]byte, keys []engine.Key) {
	if set := c.view(keys[0], engine.TypeSet); set != nil {
		c.replyArray(len(args[2:]))
		for _, member := range args[2:] {
			_, found := set.Find(member)
			c.replyFlag(found)
		}
	}
}

func smoveCommand(c *client, args [][]byte, keys []engine.Key) {
	member := args[3]
	source := c.edit(keys[0], engine.TypeSet)
	if source == nil {
		return
	}
	_, found := source.Find(member)
	if source.Len() == 0 || bytes.Equal(args[1], args[2]) {
		c.replyFlag(found)
		return
	}
	destination := c.edit(keys[1], engine.TypeSet)
	if destination == nil {
		return
	}
	if found {
		if !c.succeeded(destination.Reserve(1, len(member), keys[0])) {
			return
		}
		destination.Put(engine.Element{Name: member})
		destination.Commit()
		source = c.edit(keys[0], engine.TypeSet)
		source.Remove(member)
		source.Commit()
	}
	c.replyFlag(found)
}

func spopCommand(c *client, args [][]byte, keys []engine.Key) {
	count, ok := c.popCountArg(args)
	if !ok {
		return
	}
	set := c.edit(keys[0], engine.TypeSet)
	switch counted := len(args) == 3; {
	case set == nil:
		return
	case !counted && set.Len() == 0:
		c.replyNull()
		return
	case counted && count >= set.Len():
		c.replyWholeSet(set)
		removeSpan(set, rankSpan{0, set.Len()})
		return
	case counted:
		c.replySet(count)
	}
	for range count {
		rank := rand.IntN(set.Len())
		c.replyBulk(set.At(rank).Name)
		set.RemoveRange(rank, rank+1)
	}
	set.Commit()
}

// combineSetsCommand is SUNION, SINTER and SDIFF.
func combineSetsCommand(op operation) handler {
	return func(c *client, _ [][]byte, keys []engine.Key) {
		sets, ok := c.combine(keys, engine.TypeSet)
		if !ok {
			return
		}
		members := op(sets)
		if members == nil {
			return
		}
		if numbers, ok := sortedIntegers(members); ok {
			c.replySet(len(numbers))
			var text [maxIntegerLen]byte
			for _, n := range numbers {
				c.replyBulk(strconv.AppendInt(text[:0], n, 10))
			}
			return
		}
		at, n := c.deferLen(), 0
		for e := range members {
			c.replyBulk(e.Name)
			n++
		}
		c.setSetLen(at, n)
	}
}

// sortedIntegers succeeds if Redis would hold the members as an intset, and so
// list them in order.
func sortedIntegers(members iter.Seq[engine.Element]) (numbers []int64, ok bool) {
	const maxIntset = 512
	for e := range members {
		n, ok := parseInt(e.Name)
		if !ok || len(numbers) == maxIntset {
			return nil, false
		}
		numbers = append(numbers, n)
	}
	slices.Sort(numbers)
	return numbers, true
}

// storeSetsCommand is SUNIONSTORE, SINTERSTORE and SDIFFSTORE.
func storeSetsCommand(op operation) handler {
	return func(c *client, _ [][]byte, keys []engine.Key) {
		sets, ok := c.combine(keys[1:], engine.TypeSet)
		if !ok {
			return
		}
		if members := op(sets); members != nil {
			c.storeElements(keys[0], engine.TypeSet, members, keys[1:])
		}
	}
}

func sintercardCommand(c *client, args [][]byte, keys []engine.Key) {
	keyCount, ok := c.atLeastArg(args[1], 1, errNoKeys)
	if !ok {
		return
	}
	if keyCount > len(args)-2 {
		c.replyError("ERR Number of keys can't be greater than number of args")
		return
	}
	limit := 0
	for options := args[2+keyCount:]; len(options) > 0; options = options[2:] {
		if len(options) < 2 || !isWord(options[0], "limit") {
			c.replyError(errSyntax)
			return
		}
		if limit, ok = c.atLeastArg(options[1], 0, errNegativeLimit); !ok {
			return
		}
	}
	if sets, ok := c.combine(keys, engine.TypeSet); ok {
		c.replyIntersectionSize(sets, limit)
	}
}

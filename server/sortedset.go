package server

import (
	"math"

	"github.com/zcamp/zcamp/engine"
)

const (
	combineSyntax = "numkeys key ... [WEIGHTS weight ...] [AGGREGATE <SUM|MIN|MAX>]"
	limitSyntax   = "[LIMIT offset count]"
)

var sortedSetCommands = []command{
	{name: "zadd", arity: -4, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: addScoresCommand(scoreRules{}),
		since: "1.2.0", summary: "Put members in a sorted set, or change their scores",
		syntax: "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]"},
	{name: "zcard", arity: 2, flags: flagReadOnly | flagFast, keys: oneKey, run: lengthCommand(engine.TypeSortedSet),
		since: "1.2.0", summary: "Count a sorted set's members", syntax: "key"},
	{name: "zcount", arity: 4, flags: flagReadOnly | flagFast, keys: oneKey, run: countRangeCommand(byScore),
		since: "2.0.0", summary: "Count the members between two scores", syntax: "key min max"},
	{name: "zdiff", arity: -3, flags: flagReadOnly, findKeys: countedKeys(1), run: combineSortedCommand(combination.difference, 0),
		since: "6.2.0", summary: "List the members that only the first sorted set has", syntax: "numkeys key ... [WITHSCORES]"},
	{name: "zdiffstore", arity: -4, flags: flagWrite | flagDenyOOM, keys: oneKey, findKeys: countedKeys(2, 1), run: storeSortedCommand(combination.difference, 0),
		since: "6.2.0", summary: "Store the members that only the first sorted set has", syntax: "destination numkeys key ..."},
	{name: "zincrby", arity: 4, flags: flagWrite | flagDenyOOM | flagFast, keys: oneKey, run: addScoresCommand(scoreRules{increment: true}),
		since: "1.2.0", summary: "Add to a member's score", syntax: "key increment member"},
	{name: "zinter", arity: -3, flags: flagReadOnly, findKeys: countedKeys(1), run: combineSortedCommand(combination.intersection, allowWeights),
		since: "6.2.0", summary: "List the members that all the sorted sets have", syntax: combineSyntax + " [WITHSCORES]"},
	{name: "zintercard", arity: -3, flags: flagReadOnly, findKeys: countedKeys(1), run: zintercardCommand,
		since: "7.0.0", summary: "Count the members that all the sorted sets have", syntax: "numkeys key ... [LIMIT limit]"},
	{name: "zinterstore", arity: -4, flags: flagWrite | flagDenyOOM, keys: oneKey, findKeys: countedKeys(2, 1), run: storeSortedCommand(combination.intersection, allowWeights),
		since: "2.0.0", summary: "Store the members that all the sorted sets have", syntax: "destination " + combineSyntax},
	{name: "zlexcount", arity: 4, flags: flagReadOnly | flagFast, keys: oneKey, run: countRangeCommand(byName),
		since: "2.8.9", summary: "Count the members between two names", syntax: "key min max"},
	{name: "zmpop", arity: -4, flags: flagWrite, findKeys: countedKeys(1), run: multiPopCommand(engine.TypeSortedSet, "min", "max"),
		since: "7.0.0", summary: "Take members from an end of the first sorted set that exists",
		syntax: "numkeys key ... <MIN|MAX> [COUNT count]"},
	{name: "zmscore", arity: -3, flags: flagReadOnly | flagFast, keys: oneKey, run: zmscoreCommand,
		since: "6.2.0", summary: "Read the scores of several members", syntax: "key member ..."},
	{name: "zpopmax", arity: -2, flags: flagWrite | flagFast, keys: oneKey, run: popSortedCommand(atTail),
		since: "5.0.0", summary: "Take out the members that score highest", syntax: "key [count]"},
	{name: "zpopmin", arity: -2, flags: flagWrite | flagFast, keys: oneKey, run: popSortedCommand(atHead),
		since: "5.0.0", summary: "Take out the members that score lowest", syntax: "key [count]"},
	{name: "zrandmember", arity: -2, flags: flagReadOnly, keys: oneKey, run: randomCommand(engine.TypeSortedSet, "withscores"),
		since: "6.2.0", summary: "Draw members of a sorted set at random", syntax: "key [count [WITHSCORES]]"},
	{name: "zrange", arity: -4, flags: flagReadOnly, keys: oneKey, run: rangeCommand(rangeQuery{open: true}),
		since: "1.2.0", summary: "Read the members between two ranks, scores or names",
		syntax: "key start stop [BYSCORE|BYLEX] [REV] " + limitSyntax + " [WITHSCORES]"},
	{name: "zrangebylex", arity: -4, flags: flagReadOnly, keys: oneKey, run: rangeCommand(rangeQuery{by: byName}),
		since: "2.8.9", summary: "Read the members between two names", syntax: "key min max " + limitSyntax},
	{name: "zrangebyscore", arity: -4, flags: flagReadOnly, keys: oneKey, run: rangeCommand(rangeQuery{by: byScore}),
		since: "1.0.5", summary: "Read the members between two scores", syntax: "key min max [WITHSCORES] " + limitSyntax},
	{name: "zrangestore", arity: -5, flags: flagWrite | flagDenyOOM, keys: twoKeys, run: zrangestoreCommand,
		since: "6.2.0", summary: "Store the members between two ranks, scores or names",
		syntax: "destination source start stop [BYSCORE|BYLEX] [REV] " + limitSyntax},
	{name: "zrank", arity: 3, flags: flagReadOnly | flagFast, keys: oneKey, run: rankCommand(atHead),
		since: "2.0.0", summary: "Count the members that sort before one", syntax: "key member"},
	{name: "zrem", arity: -3, flags: flagWrite | flagFast, keys: oneKey, run: removeCommand(engine.TypeSortedSet),
		since: "1.2.0", summary: "Take the given members out of a sorted set", syntax: "key member ..."},
	{name: "zremrangebylex", arity: 4, flags: flagWrite, keys: oneKey, run: removeRangeCommand(byName),
		since: "2.8.9", summary: "Take out the members between two names", syntax: "key min max"},
	{name: "zremrangebyrank", arity: 4, flags: flagWrite, keys: oneKey, run: removeRangeCommand(byRank),
		since: "2.0.0", summary: "Take out the members between two ranks", syntax: "key start stop"},
	{name: "zremrangebyscore", arity: 4, flags: flagWrite, keys: oneKey, run: removeRangeCommand(byScore),
		since: "1.2.0", summary: "Take out the members between two scores", syntax: "key min max"},
	{name: "zrevrange", arity: -4, flags: flagReadOnly, keys: oneKey, run: rangeCommand(rangeQuery{reverse: true}),
		since: "1.2.0", summary: "Read the members between two ranks, highest first", syntax: "key start stop [WITHSCORES]"},
	{name: "zrevrangebylex", arity: -4, flags: flagReadOnly, keys: oneKey, run: rangeCommand(rangeQuery{by: byName, reverse: true}),
		since: "2.8.9", summary: "Read the members between two names, highest first", syntax: "key max min " + limitSyntax},
	{name: "zrevrangebyscore", arity: -4, flags: flagReadOnly, keys: oneKey, run: rangeCommand(rangeQuery{by: byScore, reverse: true}),
		since: "2.2.0", summary: "Read the members between two scores, highest first", syntax: "key max min [WITHSCORES] " + limitSyntax},
	{name: "zrevrank", arity: 3, flags: flagReadOnly | flagFast, keys: oneKey, run: rankCommand(atTail),
		since: "2.0.0", summary: "Count the members that sort after one", syntax: "key member"},
	{name: "zscan", arity: -3, flags: flagReadOnly, keys: oneKey, run: scanElementsCommand(engine.TypeSortedSet),
		since: "2.8.0", summary: "Walk a sorted set a few members at a time", syntax: "key cursor [MATCH pattern] [COUNT count]"},
	{name: "zscore", arity: 3, flags: flagReadOnly | flagFast, keys: oneKey, run: zscoreCommand,
		since: "1.2.0", summary: "Read a member's score", syntax: "key member"},
	{name: "zunion", arity: -3, flags: flagReadOnly, findKeys: countedKeys(1), run: combineSortedCommand(combination.union, allowWeights),
		since: "6.2.0", summary: "List the members that any of the sorted sets has", syntax: combineSyntax + " [WITHSCORES]"},
	{name: "zunionstore", arity: -4, flags: flagWrite | flagDenyOOM, keys: oneKey, findKeys: countedKeys(2, 1), run: storeSortedCommand(combination.union, allowWeights),
		since: "2.0.0", summary: "Store the members that any of the sorted sets has", syntax: "destination " + combineSyntax},
}

// scoreRules holds the options of ZADD.
type scoreRules struct {
	onlyNew, onlyExisting bool
	onlyHigher, onlyLower bool
	countUpdates          bool
	increment             bool
}

// parse reads leading options and returns the scores and members after them, or an error.
func (r *scoreRules) parse(args [][]byte) (pairs [][]byte, failure string) {
options:
	for ; len(args) > 0; args = args[1:] {
		switch word := args[0]; {
		case isWord(word, "nx"):
			r.onlyNew = true
		case isWord(word, "xx"):
			r.onlyExisting = true
		case isWord(word, "gt"):
			r.onlyHigher = true
		case isWord(word, "lt"):
			r.onlyLower = true
		case isWord(word, "ch"):
			r.countUpdates = true
		case isWord(word, "incr"):
			r.increment = true
		default:
			break options
		}
	}
	switch {
	case len(args) == 0 || len(args)%2 != 0:
		return nil, errSyntax
	case r.onlyNew && r.onlyExisting:
		return nil, "ERR XX and NX options at the same time are not compatible"
	case r.onlyHigher && r.onlyLower || r.onlyNew && (r.onlyHigher || r.onlyLower):
		return nil, "ERR GT, LT, and/or NX options at the same time are not compatible"
	case r.increment && len(args) > 2:
		return nil, "ERR INCR option supports a single increment-element pair"
	}
	return args, ""
}

// apply returns the score that a member is to have, unless the rules leave it be.
func (r *scoreRules) apply(given, old float64, found bool) (score float64, allowed bool) {
	if !found {
		return given, !r.onlyExisting
	}
	if r.increment {
		given += old
	}
	return given, !r.onlyNew && !(r.onlyHigher && given <= old) && !(r.onlyLower && given >= old)
}

// addScoresCommand is ZADD and ZINCRBY.
func addScoresCommand(preset scoreRules) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		rules := preset
		pairs, failure := rules.parse(args[2:])
		if failure != "" {
			c.replyError(failure)
			return
		}
		scores := make([]float64, 0, 16)
		for i := 0; i < len(pairs); i += 2 {
			score, ok := c.floatArg(pairs[i])
			if !ok {
				return
			}
			scores = append(scores, score)
		}
		if set := c.edit(keys[0], engine.TypeSortedSet); set != nil {
			c.addScores(set, &rules, scores, pairs)
		}
	}
}

func (c *client) addScores(set *engine.Collection, rules *scoreRules, scores []float64, pairs [][]byte) {
	var score float64
	var allowed, reserved bool
	counted := 0
	for i, given := range scores {
		member := pairs[2*i+1]
		old, found := set.Find(member)
		score, allowed = rules.apply(given, old.Score, found)
		if !allowed || found && score == old.Score {
			continue
		}
		if math.IsNaN(score) {
			c.replyError("ERR resulting score is not a number (NaN)")
			return
		}
		// Room is made just before the first change, so a command that makes none evicts nothing.
		if !reserved && !c.reserveMembers(set, pairs[2*i+1:], 2) {
			return
		}
		reserved = true
		if set.Put(engine.Element{Name: member, Score: score}) || rules.countUpdates {
			counted++
		}
	}
	set.Commit()
	switch {
	case !rules.increment:
		c.replyInt(int64(counted))
	case allowed:
		c.replyDouble(score)
	default:
		c.replyNull()
	}
}

func zscoreCommand(c *client, args [][]byte, keys []engine.Key) {
	if set := c.view(keys[0], engine.TypeSortedSet); set != nil {
		c.replyScore(set, args[2])
	}
}

func zmscoreCommand(c *client, args [][]byte, keys []engine.Key) {
	if set := c.view(keys[0], engine.TypeSortedSet); set != nil {
		c.replyArray(len(args[2:]))
		for _, member := range args[2:] {
			c.replyScore(set, member)
		}
	}
}

func (c *client) replyScore(set *engine.Collection, member []byte) {
	if e, found := set.Find(member); found {
		c.replyDouble(e.Score)
	} else {
		c.replyNull()
	}
}

func rankCommand(fromHigh bool) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		set := c.view(keys[0], engine.TypeSortedSet)
		if set == nil {
			return
		}
		switch rank, found := set.Rank(args[2]); {
		case !found:
			c.replyNull()
		case fromHigh:
			c.replyInt(int64(set.Len() - 1 - rank))
		default:
			c.replyInt(int64(rank))
		}
	}
}

func popSortedCommand(fromHigh bool) handler {
	return func(c *client, args [][]byte, keys []engine.Key) {
		count, ok := c.popCountArg(args)
		if !ok {
			return
		}
		if set := c.edit(keys[0], engine.TypeSortedSet); set != nil {
			c.pop(set, count, fromHigh, shape{paired: true, nested: c.resp3() && len(args) == 3})
		}
	}
}

package server

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server/internal/glob"
)

const (
	adminFlags     = flagAdmin | flagNoScript
	errNoSettings  = "ERR this server has no settings to show or change"
	errNoSnapshots = "ERR snapshots are off: start the server with dbfilename set"
)

var adminCommands = []command{
	{
		name: "info", arity: -1, flags: anyTime, run: infoCommand,
		since: "1.0.0", summary: "Report the server's state and counts", syntax: "[section ...]",
	},
	{
		name: "time", arity: 1, flags: anyTime | flagFast, run: timeCommand,
		since: "2.6.0", summary: "Read the server's clock",
	},
	{
		name: "role", arity: 1, flags: anyTime | flagNoScript | flagFast, run: roleCommand,
		since: "2.8.12", summary: "Report that this server is a master with no replicas",
	},
	{
		name: "save", arity: 1, flags: adminFlags | flagNoMulti, run: saveCommand,
		since: "1.0.0", summary: "Write a snapshot and wait for it",
	},
	{
		name: "bgsave", arity: -1, flags: adminFlags, run: bgsaveCommand,
		since: "1.0.0", summary: "Start writing a snapshot", syntax: "[SCHEDULE]",
	},
	{
		name: "lastsave", arity: 1, flags: anyTime | flagFast, run: lastSaveCommand,
		since: "1.0.0", summary: "Get the Unix time of the last good snapshot",
	},
	{
		name: "shutdown", arity: -1, flags: adminFlags | anyTime | flagNoMulti | flagAllowBusy, run: shutdownCommand,
		since: "1.0.0", summary: "Stop the server, after a snapshot if they are on", syntax: "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]",
	},
	{
		name: "config", arity: -2, since: "2.0.0", summary: "Read and change settings",
		subcommands: []command{
			{
				name: "get", arity: -3, flags: adminFlags | anyTime, run: configGetCommand,
				since: "2.0.0", summary: "Read the settings that match patterns", syntax: "parameter [parameter ...]",
			},
			{
				name: "set", arity: -4, flags: adminFlags | anyTime | flagSecret, run: configSetCommand,
				since: "2.0.0", summary: "Change settings, all or none", syntax: "parameter value [parameter value ...]",
			},
			{
				name: "resetstat", arity: 2, flags: adminFlags | anyTime, run: configResetStatCommand,
				since: "2.0.0", summary: "Zero the counts of INFO",
			},
		},
	},
}

func timeCommand(c *client, _ [][]byte, _ []engine.Key) {
	now := time.Now()
	c.replyArray(2)
	c.replyBulkString(strconv.FormatInt(now.Unix(), 10))
	c.replyBulkString(strconv.Itoa(now.Nanosecond() / 1000))
}

func roleCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.replyArray(3)
	c.replyBulkString("master")
	c.replyInt(0)
	c.replyArray(0)
}

func saveCommand(c *client, _ [][]byte, _ []engine.Key) {
	if p := c.server.config.Persistence; p == nil {
		c.replyError(errNoSnapshots)
	} else if err := p.Save(); err != nil {
		c.replyError("ERR " + err.Error())
	} else {
		c.replyOK()
	}
}

func bgsaveCommand(c *client, args [][]byte, _ []engine.Key) {
	// SCHEDULE waits for a rewrite of the append-only file, and there never is one.
	if len(args) > 2 || len(args) == 2 && !isWord(args[1], "schedule") {
		c.replyError(errSyntax)
	} else if p := c.server.config.Persistence; p == nil {
		c.replyError(errNoSnapshots)
	} else if err := p.BackgroundSave(); err != nil {
		c.replyError("ERR " + err.Error())
	} else {
		c.replyStatus("Background saving started")
	}
}

func lastSaveCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.replyInt(c.server.saveStatus().LastSave.Unix())
}

// saveStatus counts the start as the first save, as Redis does.
func (s *Server) saveStatus() (status SaveStatus) {
	if s.config.Persistence != nil {
		status = s.config.Persistence.Status()
	}
	if status.LastSave.IsZero() {
		status.LastSave = s.started
	}
	return status
}

func shutdownCommand(c *client, args [][]byte, _ []engine.Key) {
	var request ShutdownRequest
	var now, abort bool
	options := map[string]*bool{
		"save": &request.Save, "nosave": &request.NoSave, "force": &request.Force, "now": &now, "abort": &abort,
	}
	for _, arg := range args[1:] {
		option := options[strings.ToLower(string(arg))]
		if option == nil {
			c.replyError(errSyntax)
			return
		}
		*option = true
	}
	switch {
	case request.Save && request.NoSave, abort && (now || request != ShutdownRequest{}):
		c.replyError(errSyntax)
	case abort:
		c.replyError("ERR No shutdown in progress.")
	default:
		c.shutDown(request)
	}
}

// shutDown replies only if it fails.
func (c *client) shutDown(request ShutdownRequest) {
	c.flush() // the replies to earlier commands
	c.replyStart = 0
	s := c.server
	if s.config.Shutdown == nil {
		s.Stop()
	} else if err := s.config.Shutdown(request); err != nil {
		s.log.Error("SHUTDOWN failed", "error", err)
		c.replyError("ERR Errors trying to SHUTDOWN. Check logs.")
	}
}

func configGetCommand(c *client, args [][]byte, _ []engine.Key) {
	settings := c.server.config.Settings
	if settings == nil {
		c.replyError(errNoSettings)
		return
	}
	at, found := c.deferLen(), 0
	for _, setting := range settings.All() {
		name := []byte(setting.Name)
		i := slices.IndexFunc(args[2:], func(pattern []byte) bool { return glob.MatchFold(pattern, name) })
		if i < 0 {
			continue
		}
		if isWord(args[2+i], setting.Name) {
			name = args[2+i] // Redis echoes a plain name as it was spelled
		}
		c.replyPair(string(name), setting.Value)
		found++
	}
	c.setMapLen(at, found)
}

func configSetCommand(c *client, args [][]byte, _ []engine.Key) {
	s := c.server
	if len(args)%2 != 0 {
		c.replyError(errSyntax)
		return
	}
	if s.config.Settings == nil {
		c.replyError(errNoSettings)
		return
	}
	var changes []Setting
	for pair := range slices.Chunk(args[2:], 2) {
		changes = append(changes, Setting{string(pair[0]), string(pair[1])})
	}
	if err := s.config.Settings.Set(changes); err != nil {
		c.replyError("ERR " + err.Error())
		return
	}
	if !c.nested() {
		s.engine.Settle()
	}
	c.replyOK()
}

func configResetStatCommand(c *client, _ [][]byte, _ []engine.Key) {
	c.server.stats.reset(c.server.saveStatus(), c.session.Stats().Writes)
	c.session.ResetStats()
	c.replyOK()
}

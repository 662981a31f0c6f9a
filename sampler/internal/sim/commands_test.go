package sim

import (
	"slices"
	"strings"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// commands are what a transcript can say. testdata/README.md explains each.
var commands = map[string]func(*command){
	"pin":  (*command).setPin,
	"sign": (*command).sign,
	"fork": (*command).fork,

	"relay":   (*command).setRelay,
	"convict": func(c *command) { c.relayNamed(c.operand()).convict(c.someBlock()) },
	"hand":    func(c *command) { c.relayNamed(c.operand()).hand(c.headerNamed(c.operand())) },
	"audit":   (*command).audit,
	"push":    (*command).push,

	"storage-fails": func(c *command) { c.storage.fallIll(fails, must(time.ParseDuration(c.operand()))) },

	"open":  (*command).open,
	"close": (*command).close,
	"wait":  func(c *command) { c.runUntil(c.now + must(time.ParseDuration(c.operand()))) },

	"verify": func(c *command) { c.await(c.tab.verify(c.someBlock(), 0)) },
	"read":   func(c *command) { c.await(c.tab.read(c.someBlock())) },
	"blob":   (*command).blob,
	"blobs":  func(c *command) { c.await(c.tab.getBlobs(number(c.operand()), namespaces[0])) },
	"header": func(c *command) { c.await(c.tab.getHeader(number(c.operand()))) },
	"head":   func(c *command) { c.await(c.tab.getHead()) },
	"sync":   (*command).sync,
	"watch":  func(c *command) { c.tab.watch(c.numberOr("from", 0), namespaces[0], c.durationOr("pause", 0)) },
	"follow": func(c *command) { c.tab.startFollowing(int(c.numberOr("window", 4)), c.headerOption("checkpoint")) },

	"reason": (*command).reason,
	"asked":  (*command).asked,
	"cost":   (*command).cost,
}

var designs = []*design{plain, tiny, withheld, miscoded, padded, longBlob, huge}

// someBlock reads a header's name, for its block, or a design's, for a new one.
func (c *command) someBlock() *block { return c.blockNamed(c.operand()) }

func (c *command) blockNamed(name string) *block {
	if i := slices.IndexFunc(designs, func(d *design) bool { return d.name == name }); i >= 0 {
		return c.producer.publish(designs[i])
	}
	return c.headerNamed(name).block
}

func (c *command) setPin() {
	c.producer.pin = nil
	for _, height := range c.rest() {
		c.producer.pin = append(c.producer.pin, number(height))
	}
}

func (c *command) sign() {
	l := c.lineNamed(c.operand())
	names := slices.Repeat(c.rest(), int(c.numberOr("times", 1)))
	skew := c.durationOr("date", 0)
	signer, otherKey := c.option("key")
	_, orphan := c.option("parent")
	_, announceEach := c.option("heads")
	for _, name := range names {
		d := c.producer.draft(l, c.blockNamed(name))
		d.skew = skew
		if otherKey {
			d.key = key(number(signer))
		}
		if orphan {
			d.parent = core.Hash{1}
		}
		c.producer.extend(l, d)
		if c.narrator.names[d.block] == "" {
			c.narrator.names[d.block] = l.headers.tip().String()
		}
		if announceEach {
			c.producer.announce()
		}
	}
	c.producer.announce()
}

func (c *command) fork() {
	name := c.operand()
	c.lines[name] = c.producer.main.fork(name, c.numberOr("at", 0))
}

// setRelay makes a relay, or changes one.
func (c *command) setRelay() {
	label := c.operand()
	r := c.findRelay(label)
	if r == nil {
		r = c.newRelay(label)
		for _, b := range c.producer.published {
			c.handOut(r, b)
		}
	}
	r.latency = c.durationOr("latency", r.latency)
	for _, trait := range c.rest() {
		c.giveTrait(r, trait)
	}
	if kind, given := c.option("only"); given {
		r.vices[len(r.vices)-1].only = targets[slices.IndexFunc(targets, func(m wire.Message) bool { return kindOf(m) == kind })]
	}
	if name, given := c.option("line"); given {
		r.switchTo(c.lineNamed(name))
	}
	if head := c.headerOption("behind"); head != nil {
		r.switchTo(r.line.fork(r.line.name, head.Height+1))
	}
	if name, given := c.option("lacks"); given {
		r.lacks[c.blockNamed(name)] = true
	}
	r.catchUp()
	if below := c.numberOr("prunes", 0); below > 0 {
		r.prune(below)
	}
}

func (c *command) giveTrait(r *relay, trait string) {
	switch trait {
	case "watcher":
		r.watcher = true
	case "released":
		r.release = beforeAudit
	case "liar":
		r.honest = false
	case "down":
		r.beginOutage()
		r.door = shut
		r.dropLinks()
	case "reconnects":
		r.dropLinks()
	case "up":
		r.endOutage()
	default:
		r.honest = false
		r.vices = append(r.vices, viceNamed(trait))
	}
}

// audit says when a watcher will find a block correct.
func (c *command) audit() {
	r := c.relayNamed(c.operand())
	r.audited[c.someBlock()] = c.now + c.durationOr("in", 0)
}

func (c *command) push() {
	r := c.relayNamed(c.operand())
	if h := c.headerOption("head"); h != nil {
		r.honest = false
		r.showHead(h)
	}
	if h := c.headerOption("proof"); h != nil {
		r.pushToAll(reply{message: conviction(h).message()})
	}
	if rivals := c.list("rivals"); rivals != nil {
		e := evidence{sampler.StopEquivocation, branch{c.headerNamed(rivals[0]), c.headerNamed(rivals[1])}}
		r.pushToAll(reply{message: e.message()})
	}
}

func (c *command) open() {
	chosen := settings{
		listed: c.relaysOption("relays"), watchers: c.relaysOption("watchers"), quorum: int(c.numberOr("quorum", 0)),
		pin: c.producer.pin, pinned: !c.flag("unpinned"), checkpoint: c.headerOption("checkpoint"),
		budget: int64(c.numberOr("budget", sampler.DefaultBudget)), fraudWait: c.durationOr("fraud-wait", 0),
	}
	if chosen.listed == nil {
		chosen.listed = slices.Clone(c.relays)
	}
	c.tab = c.openSession(chosen)
}

func (c *command) close() {
	c.tab.close()
	c.runUntil(c.now + slack)
}

// await runs until a call returns, unless the transcript goes on meanwhile.
func (c *command) await(pending *call) {
	if !c.flag("meanwhile") {
		c.runWhile(never, func() bool { return !pending.done })
	}
}

func (c *command) blob() {
	h := c.headerNamed(c.operand())
	c.await(c.tab.getBlob(c.numberOr("at", h.Height), h.block, namespaces[0], 0))
}

// sync gets a blob from each of some heights of the main line, one at a time.
func (c *command) sync() {
	began := c.now
	within := c.durationOr("within", never)
	from, to := number(c.operand()), number(c.operand())
	for _, h := range c.producer.main.headers[from : to+1] {
		pending := c.tab.getBlob(h.Height, h.block, namespaces[0], 0)
		pending.inSeries = true
		c.await(pending)
	}
	if c.now-began > within {
		c.narrator.say("that took %v", c.now-began)
	}
}

// reason looks for words in the reason of the last result.
func (c *command) reason() {
	for _, word := range c.rest() {
		c.narrator.say("the reason has %q: %t", word, strings.Contains(c.narrator.reason, word))
	}
}

// asked counts the session's requests of one kind to a relay.
func (c *command) asked() {
	r := c.relayNamed(c.operand())
	kind := c.operand()
	count := c.tab.contactAt(r.url).requests[kind]
	if most := int(c.numberOr("most", 0)); count <= most && most > 0 {
		c.narrator.say("%s has had at most %d %s", r.label, most, kind)
	} else {
		c.narrator.say("%s has had %d %s", r.label, count, kind)
	}
}

// cost compares the bytes that the session has had of a block with its budget.
func (c *command) cost() {
	b := c.someBlock()
	c.narrator.say("%s is within the budget: %t", c.nameOf(b), c.tab.view(b).received <= c.tab.budget)
}

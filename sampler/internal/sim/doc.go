// Package sim tests the light client against a model, in worlds that misbehave.
//
// A world is a producer, some relays, a storage and a user. The real client runs in it
// through its public API, on simulated time and with no sockets. One thing happens at a
// time, the client runs until it blocks, and each result and event is then held against
// the model. That shares no code with the client: it knows only what crossed the network.
//
// A schedule fills a world at random, from a seed. A transcript, in testdata, fills one
// by hand to show one rule. To read this package, begin with:
//
//	model_test.go      the rules in docs/security.md, section by section
//	promises_test.go   all that is checked
//	plots_test.go      what the holders of the keys do in a schedule
//
// A schedule that fails prints its seed and the end of its log.
//
//	go test ./sampler/internal/sim -v                           seeds 0 to 1,999, and what they checked
//	go test ./sampler/internal/sim -run Promises -first 2000 -schedules 50000
//	go test ./sampler/internal/sim -run Promises -first 417 -schedules 1 -v   one whole log
package sim

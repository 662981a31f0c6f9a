package sim

// A promise is something that a client does in every world.
type promise string

const (
	resultsFitModel     promise = "every result is one that the model allows"
	honestRelayIsEnough promise = "nothing is available that an honest, timely relay contradicts"
	relaysAreAwaited    promise = "a verdict waits for each relay that is not late"
	unheardAreNamed     promise = "a verdict names the relays that it did not hear, and no timely one"
	auditedHaveVouched  promise = "a verdict lists a quorum of watchers, all of which vouched"
	nothingWaitsInVain  promise = "a late relay, a pruned block or a second wait for fraud costs next to nothing"
	astrayIsReported    promise = "a relay that contradicts the checkpoint is reported"
	errorsHaveCauses    promise = "an error or a problem has a reason that is true"

	onlySignedHeaders    promise = "headers are signed, linked and not dated ahead"
	fraudNeedsProof      promise = "no fraud without a proof"
	fraudIsSaved         promise = "a conviction is stored"
	stopsAreTrue         promise = "a stop is real evidence against a key that is not retired"
	stopsAreReported     promise = "the lowest stop is reported, and so is its end"
	stopAwaitsSuccessor  promise = "the stop of a key with a successor waits for the relays' heads"
	verdictsAreTakenBack promise = "a proof, a rival or a stop takes back what was available"
	passesOutliveReload  promise = "a pass is asked about again after a reload"

	chainIsFollowed      promise = "every block of an honest chain gets a verdict, or is said to be skipped"
	confirmedIsAvailable promise = "confirmed passes only what passed or was skipped, and no stop"
	watchSkipsNothing    promise = "Watch gives every block, in order"
	blobsAreTrue         promise = "no blob is omitted, added or altered"
	dataNeedsAvailable   promise = "no data without an available verdict"

	availableNeedsSamples promise = "available means that enough samples opened"
	oneDraw               promise = "a block has one draw, saved before it is used"
	samplesReachWatcher   promise = "every verified cell reaches a watcher that lacks the block"

	wellFormed              promise = "the client keeps to the protocol and to its API"
	releasedRelaysAreSpared promise = "a released relay is asked once what it does not know"
	boundedBytes            promise = "a call stays within the budget, and a flood is cut off"
	boundedMemory           promise = "memory, goroutines and timers are bounded"
	boundedStorage          promise = "nothing unasked-for is stored"
	boundedDials            promise = "dials back off"
	boundedRequests         promise = "requests back off, and keep under a relay's rate limit"
	boundedTime             promise = "every call ends in time"
	closeIsFinal            promise = "nothing outlives Close"
)

var promises = []promise{
	resultsFitModel, honestRelayIsEnough, relaysAreAwaited, unheardAreNamed, auditedHaveVouched, nothingWaitsInVain,
	astrayIsReported, errorsHaveCauses,
	onlySignedHeaders, fraudNeedsProof, fraudIsSaved, stopsAreTrue, stopsAreReported, stopAwaitsSuccessor,
	verdictsAreTakenBack, passesOutliveReload,
	chainIsFollowed, confirmedIsAvailable, watchSkipsNothing, blobsAreTrue, dataNeedsAvailable,
	availableNeedsSamples, oneDraw, samplesReachWatcher,
	wellFormed, releasedRelaysAreSpared, boundedBytes, boundedMemory, boundedStorage, boundedDials, boundedRequests,
	boundedTime, closeIsFinal,
}

// A failure is the first promise that a world saw broken.
type failure struct {
	promise promise
	detail  string
}

// expect ends the world unless the promise was kept.
func (w *world) expect(p promise, kept bool, format string, args ...any) bool {
	w.tested[p] = true
	if !kept && w.failure == nil {
		w.failure = &failure{p, w.words(format, args)}
	}
	return kept
}

// check is expect for the one check that counts a result of some kind as checked.
func (w *world) check(kind string, p promise, kept bool, format string, args ...any) bool {
	w.tally.countCheck(kind)
	return w.expect(p, kept, format, args...)
}

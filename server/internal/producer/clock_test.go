package producer

import (
	"log/slog"
	"testing"
	"time"

	rt "github.com/pcmt/pcmt/test/relaytest"
)

const day = 24 * time.Hour

var epoch = time.Unix(1_700_000_000, 0)

// A machine has a clock that is off by some error.
type machine struct {
	*Producer
	log          rt.Log
	elapsed, off time.Duration
	blocks       int
}

func startMachine(t *testing.T) *machine {
	m := &machine{}
	m.Producer, _, _ = start(t)
	m.catalog.Log = slog.New(slog.NewTextHandler(&m.log, nil))
	m.restart()
	return m
}

func (m *machine) restart() {
	m.clock = &steadyClock{start: epoch.Add(m.off), read: func() (time.Time, time.Duration) { return epoch.Add(m.elapsed + m.off), m.elapsed }}
}

// dateError signs a block an hour on, and returns how far its date is from the truth.
func (m *machine) dateError(t *testing.T) time.Duration {
	m.elapsed, m.blocks = m.elapsed+time.Hour, m.blocks+1
	return time.UnixMilli(rt.Must(m.Publish(t.Context(), block(m.blocks))).Time).Sub(epoch.Add(m.elapsed))
}

func TestAJumpForwardIsReportedAndNotSigned(t *testing.T) {
	m := startMachine(t)
	m.off = day
	for range 2 {
		rt.Equal(t, m.dateError(t), 0)
		rt.Equal(t, m.ClockError(), day)
	}
	rt.Contains(t, m.log.String(), "ERROR", "jumped forward", "24h")
	m.off = 0
	rt.Equal(t, m.dateError(t), 0)
	rt.Equal(t, m.ClockError(), 0)
}

func TestSmallStepsOfTheClockAreFollowed(t *testing.T) {
	m := startMachine(t)
	for range 4 {
		m.off += 50 * time.Second
		rt.Equal(t, m.dateError(t), m.off)
	}
	rt.Equal(t, m.ClockError(), 0)
}

func TestTimeNeverGoesBackwardsAndResumesWhenTheClockIsSet(t *testing.T) {
	m := startMachine(t)
	m.dateError(t)
	m.off = -day
	rt.Equal(t, m.dateError(t), -time.Hour)
	m.off = 0
	rt.Equal(t, m.dateError(t), 0)
}

func TestAChainDatedAheadIsReportedUntilItIsRewound(t *testing.T) {
	m := startMachine(t)
	m.off = day
	m.restart()
	rt.Equal(t, m.dateError(t), day)

	m.off = 0
	m.restart()
	rt.Check(t, m.CheckClock(t.Context()))
	rt.Contains(t, m.log.String(), "ERROR", "dated ahead", "--rewind-time", "24h")
	rt.Equal(t, m.dateError(t), day-time.Hour)
	rt.Equal(t, m.ClockError(), day-time.Hour)

	m.rewindTime = true
	rt.Equal(t, m.dateError(t), 0)
	m.rewindTime = false
	rt.Equal(t, m.dateError(t), 0)
}

package core

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// session is a running transaction: its record, its limit, what was decided for it and what its vehicle does.
type session struct {
	*transaction.Session
	connector *connector
	limit     *profile.TxLimit
	identity

	reason  model.Reason
	outlook model.Outlook
	// isPlanned is set where the scheduler chose the limit. It then took the vehicle to draw assumedKW.
	isPlanned bool
	assumedKW float64
	// Until pinnedUntil it is left at what its charger's default holds, which the scheduler would not give it.
	pinnedUntil time.Time

	// phaseFraction is the part of the connector's phases that the vehicle uses; 0 until that has shown.
	phaseFraction float64
	// onePhaseSince is since when the currents have shown the first phase alone, or zero.
	onePhaseSince time.Time
	// drewAt is when the vehicle last took power, and surprisedAt when it last drew other than was assumed.
	drewAt, surprisedAt time.Time
	// resumedAt is when its limit last rose from 0.
	resumedAt time.Time
	stall     stall
	// These are from the vehicle itself.
	vehicleMinAmps, vehicleMaxAmps, vehicleMaxKW, soc ocpp.Value
	// needsCount counts the times that the vehicle has stated its needs. Each is owed a decision.
	needsCount int
}

// session returns a running session for changing.
func (c *Core) session(id int64) (*session, error) {
	s := c.sessions[id]
	if s == nil {
		return nil, fmt.Errorf("%w: no session %d is under way", ErrNotFound, id)
	}
	c.touch(s.connector.charger)
	return s, nil
}

// syncSessions gives each connector the session that the charger's transactions say runs on it.
func (c *Core) syncSessions(ch *charger) {
	for _, cn := range ch.connectors {
		running := ch.transactions.Running(cn.number)
		if s := cn.session; s != nil && s.Session != running {
			c.closeSession(s)
		}
		if running == nil {
			continue
		}
		if cn.session == nil {
			c.openSession(cn, running)
		}
		s := cn.session
		if s.limit.ID != s.Transaction {
			cn.profiles.Rename(s.Transaction)
		}
		c.followVehicle(s)
		s.limit.WantsEnergy, s.limit.IsFinished = s.wantsEnergy(), !s.wantsEnergy() && s.Mode != model.ModePaused
		s.UnmanagedKW = s.unmanagedKW()
		c.storeSession(running)
	}
}

func (c *Core) openSession(cn *connector, running *transaction.Session) {
	if !cn.hasFreshDraw(c.now) {
		// A status that came long before this start had it counted at full power.
		cn.profiles.DisobedientKW = 0
	}
	cn.profiles.Begin(running.Transaction, running.Started)
	cn.session = &session{Session: running, connector: cn, limit: cn.profiles.Transaction}
	c.sessions[running.ID] = cn.session
	c.note(slog.LevelInfo, "session started", "charger", running.Charger, "connector", cn.number, "session", running.ID)
}

func (c *Core) closeSession(s *session) {
	c.noteDeparture(s)
	s.showStopToCheck(c.now)
	c.storeSession(s.Session)
	s.connector.session = nil
	s.connector.profiles.End()
	delete(c.sessions, s.ID)
	c.out.Ended = append(c.out.Ended, s.Session.Session)
	c.note(slog.LevelInfo, "session ended", "charger", s.Charger, "connector", s.Connector, "session", s.ID, "kwh", s.EnergyKWh)
}

func (s *session) isRunning() bool { return s.connector.session == s }

func (s *session) profiles() *profile.Charger { return &s.connector.charger.profiles }

// needKWh is the energy still wanted, or model.Unlimited where nobody has said.
func (s *session) needKWh() float64 {
	if s.Request.EnergyKWh == 0 || s.isBoosted() && s.TrustedKWh() >= s.Request.EnergyKWh {
		return model.Unlimited()
	}
	return max(s.Request.EnergyKWh-s.TrustedKWh(), 0)
}

func (s *session) isBoosted() bool { return s.Mode == model.ModeBoost }

func (s *session) isHeld() bool { return s.Mode == model.ModePaused || s.Mode == model.ModeDenied }

func (s *session) wantsEnergy() bool { return !s.isHeld() && s.needKWh() > policy.FullKWh }

// drawFraction converts a setting on all the connector's phases to the power that this vehicle takes from it.
func (s *session) drawFraction() float64 {
	if s.phaseFraction == 0 {
		return 1
	}
	return s.phaseFraction
}

// unmanagedKW is what the vehicle would take without limits: its own peak, if it was ever offered more.
func (s *session) unmanagedKW() float64 {
	if s.PeakKW > 0 && s.PeakKW < followingFraction*s.limit.HighestKW*s.drawFraction() {
		return s.PeakKW
	}
	return s.profiles().Outlet.MaxKW * s.drawFraction()
}

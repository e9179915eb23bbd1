package relay

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Bounds on all the profiles that a back end may set for one charger.
const maxProfiles, maxPeriods, maxProfileBytes = 64, 4096, 512 << 10

// profiles holds the back end's charging profiles as the charger would have, had they reached it.
type profiles struct {
	all []*profile
	// isChanged and renewAt say when limits is to be worked out again.
	isChanged bool
	renewAt   time.Time
	limits    map[int]model.Limits
}

type profile struct {
	Outlet int `json:"outlet"`
	// Content is the profile as the back end sent it.
	Content  value     `json:"content"`
	Received time.Time `json:"received"`
	// Transaction is the charger's id of a TxProfile's transaction. One that came with a remote start has only Card,
	// a digest, until its transaction begins.
	Transaction string `json:"transaction,omitempty"`
	Card        string `json:"card,omitempty"`

	parsed ocpp.Profile
}

func (p *profile) parse() (err error) {
	p.parsed, err = ocpp.ReadProfile(json.RawMessage(encode(object{"evseId": p.Outlet, "chargingProfile": p.Content})))
	return err
}

func (p *profiles) restore(data []byte) error {
	err := json.Unmarshal(data, &p.all)
	for i := 0; i < len(p.all) && err == nil; i++ {
		err = p.all[i].parse()
	}
	return err
}

// readProfile returns nil for a profile that the charger would have had to reject.
func (r *Relay) readProfile(outlet int, content value) *profile {
	p := &profile{Outlet: outlet, Content: slices.Clone(content), Received: r.now}
	if content == nil || outlet < 0 || outlet > r.config.Connectors && r.runningOn(outlet) == nil || p.parse() != nil {
		return nil
	}
	switch purpose := p.parsed.Purpose; {
	case purpose == 0 || purpose == ocpp.External || purpose == ocpp.StationMax && outlet != 0:
		return nil
	case p.parsed.Unit == ocpp.Amps && r.config.KWPerAmp == 0:
		return nil // a DC current is no power without the battery's voltage
	}
	return p
}

// setProfile returns the status that answers a SetChargingProfile.
func (r *Relay) setProfile(payload value) string {
	p := r.readProfile(outletOf(payload), payload.get("csChargingProfiles|chargingProfile"))
	if p == nil {
		return "Rejected"
	}
	if p.parsed.Purpose == ocpp.TxProfile {
		t := r.runningOn(p.Outlet)
		if named := p.parsed.Transaction; named != "" {
			t = r.running(r.chargersID(named))
		}
		if t == nil || p.Outlet == 0 || t.Outlet != 0 && t.Outlet != p.Outlet {
			return "Rejected"
		}
		p.Transaction = t.ID
		r.begin(t.ID, p.Outlet, nil) // which places a transaction that never named its EVSE
	}
	if !r.install(p) {
		return "Rejected"
	}
	return "Accepted"
}

// install replaces any profile of the same id, or of the same purpose and stack level on the same outlet. In 2.0.1
// profiles share a level if their validity does not overlap.
func (r *Relay) install(p *profile) bool {
	fresh := &p.parsed
	kept := slices.DeleteFunc(slices.Clone(r.profiles.all), func(other *profile) bool {
		old := &other.parsed
		validity := model.Limit{From: old.ValidFrom, Until: old.ValidTo}
		isRival := old.Purpose == fresh.Purpose && old.StackLevel == fresh.StackLevel && other.Outlet == p.Outlet &&
			(r.backend.version == ocpp.V16 || validity.Overlaps(fresh.ValidFrom, fresh.ValidTo))
		return old.ID == fresh.ID || isRival || r.hasLapsed(other)
	})
	kept = append(kept, p)
	periods, size := 0, 0
	for _, other := range kept {
		periods, size = periods+len(other.parsed.Periods), size+len(other.Content)
	}
	if len(kept) > maxProfiles || periods > maxPeriods || size > maxProfileBytes {
		return false
	}
	r.profiles.all = kept
	r.saveProfiles()
	return true
}

func (r *Relay) hasLapsed(p *profile) bool {
	end := p.parsed.ValidTo
	if parsed := &p.parsed; parsed.Kind == ocpp.Absolute && !parsed.Start.IsZero() && parsed.Duration > 0 {
		end = earliest(end, parsed.Start.Add(parsed.Duration))
	}
	if p.Card != "" {
		end = earliest(end, p.Received.Add(remoteStartWindow))
	}
	return !end.IsZero() && !r.now.Before(end)
}

func (r *Relay) saveProfiles() {
	r.save(profilesName, r.profiles.all)
	r.profiles.isChanged = true
}

// dropProfiles reports whether any matched.
func (r *Relay) dropProfiles(matches func(*profile) bool) bool {
	if !slices.ContainsFunc(r.profiles.all, matches) {
		return false
	}
	r.profiles.all = slices.DeleteFunc(r.profiles.all, matches)
	r.saveProfiles()
	return true
}

// bindProfiles gives a transaction the profile that came with the remote start of its card.
func (r *Relay) bindProfiles(t *transaction, card string) {
	for _, p := range r.profiles.all {
		if p.Card == cardDigest(card) && !r.hasLapsed(p) && (p.Outlet == 0 || t.Outlet == 0 || p.Outlet == t.Outlet) {
			p.Transaction, p.Card = t.ID, ""
			r.saveProfiles()
		}
	}
}

// meets reports whether the profile fits the criteria of a ClearChargingProfile or a GetChargingProfiles.
func (p *profile) meets(criteria value) bool {
	outlet, level, purpose := criteria.get("connectorId|evseId"), criteria.get("stackLevel"), criteria.get("chargingProfilePurpose")
	return (outlet == nil || outlet.int() == p.Outlet) && (level == nil || level.int() == p.parsed.StackLevel) &&
		(purpose == nil || ocpp.PurposeNamed(purpose.text()) == p.parsed.Purpose)
}

// clearProfiles returns the status that answers a ClearChargingProfile.
func (r *Relay) clearProfiles(payload value) string {
	id, criteria := payload.get("id|chargingProfileId"), payload
	if nested := payload.get("chargingProfileCriteria"); nested != nil {
		criteria = nested
	}
	if r.dropProfiles(func(p *profile) bool { return id != nil && id.int() == p.parsed.ID || id == nil && p.meets(criteria) }) {
		return "Accepted"
	}
	return "Unknown"
}

// reportProfiles answers a GetChargingProfiles with the back end's own profiles, in a report for each EVSE.
func (r *Relay) reportProfiles(req *request) {
	criteria := req.payload.get("chargingProfile")
	ids, sources := criteria.get("chargingProfileId").items(), criteria.get("chargingLimitSource").items()
	byOutlet := map[int][]value{}
	var outlets []int
	for _, p := range r.profiles.all {
		isListed := len(ids) == 0 || slices.ContainsFunc(ids, func(id value) bool { return id.int() == p.parsed.ID })
		isOurSource := len(sources) == 0 || slices.ContainsFunc(sources, func(source value) bool { return source.is("CSO") })
		if isListed && isOurSource && p.Card == "" && p.meets(criteria) && p.meets(req.payload) {
			if byOutlet[p.Outlet] = append(byOutlet[p.Outlet], p.Content); len(byOutlet[p.Outlet]) == 1 {
				outlets = append(outlets, p.Outlet)
			}
		}
	}
	if len(outlets) == 0 || r.IsFull() {
		r.reply(req, status("NoProfiles"))
		return
	}
	r.reply(req, status("Accepted"))
	for i, outlet := range outlets {
		const action = "ReportChargingProfiles"
		report := encode(object{
			"requestId": req.payload.get("requestId"), "chargingLimitSource": "CSO", "evseId": outlet,
			"chargingProfile": byOutlet[outlet], "tbc": i < len(outlets)-1,
		})
		frame := ocppj.CallFrame(newID(), action, json.RawMessage(report))
		r.enqueue(&entry{Version: r.backend.version, Action: action, Frame: frame, At: r.now, class: question})
	}
}

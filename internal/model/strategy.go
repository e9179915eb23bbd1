package model

// Strategy names a way to limit a charger with OCPP charging profiles.
type Strategy string

// The strategies. docs/chargers.md describes them.
const (
	TxProfile           Strategy = "tx_profile"
	RelativeTxProfile   Strategy = "relative_tx_profile"
	OnePeriod           Strategy = "one_period"
	DefaultOnly         Strategy = "default_only"
	RelativeDefaultOnly Strategy = "relative_default_only"
	StationMax          Strategy = "station_max"
	FixedShare          Strategy = "fixed_share"
	Unmanaged           Strategy = "unmanaged"
)

// Validate also accepts a strategy that is left out.
func (s Strategy) Validate() error {
	return oneOf("profiles", string(s), string(TxProfile), string(RelativeTxProfile), string(OnePeriod), string(DefaultOnly),
		string(RelativeDefaultOnly), string(StationMax), string(FixedShare), string(Unmanaged))
}

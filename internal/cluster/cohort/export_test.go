package cohort

import "time"

// SetTimeout changes how long the leader waits, but not what it tells the members.
func (l *Leader) SetTimeout(timeout time.Duration) { l.timeout = timeout }

var BrokerOptions = brokerOptions

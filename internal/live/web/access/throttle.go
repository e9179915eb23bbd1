package access

import (
	"net/http"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// maxBuckets bounds a Throttle's memory. Callers past it share one bucket until others have gone quiet.
const maxBuckets = 20_000

// Throttle is a token bucket for each caller. It is safe for concurrent use.
type Throttle struct {
	mu       sync.Mutex
	buckets  map[string]*rate.Limiter
	overflow *rate.Limiter
	swept    time.Time
}

// NewThrottle lets each caller act burst times at once, and perSecond times a second after that.
func NewThrottle(perSecond float64, burst int) *Throttle {
	return &Throttle{buckets: map[string]*rate.Limiter{}, overflow: rate.NewLimiter(rate.Limit(perSecond), burst)}
}

// Allow counts an act and reports whether it is within the caller's rate.
func (t *Throttle) Allow(caller string, now time.Time) bool {
	return t.bucket(caller, now).AllowN(now, 1)
}

func (t *Throttle) bucket(caller string, now time.Time) *rate.Limiter {
	t.mu.Lock()
	defer t.mu.Unlock()
	if bucket, known := t.buckets[caller]; known {
		return bucket
	}
	if now.Sub(t.swept) > time.Minute {
		t.swept = now
		for name, bucket := range t.buckets {
			if bucket.TokensAt(now) >= float64(bucket.Burst()) {
				delete(t.buckets, name)
			}
		}
	}
	if len(t.buckets) >= maxBuckets {
		return t.overflow
	}
	bucket := rate.NewLimiter(t.overflow.Limit(), t.overflow.Burst())
	t.buckets[caller] = bucket
	return bucket
}

// Caller names the address that a request comes from. An IPv6 host owns a whole /64, so that counts as one.
// Forwarding headers are not read here: the server has put a trusted proxy's word into RemoteAddr.
func Caller(r *http.Request) string {
	remote, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil {
		return r.RemoteAddr
	}
	address := remote.Addr().Unmap()
	if address.Is4() {
		return address.String()
	}
	return netip.PrefixFrom(address.WithZone(""), 64).Masked().String()
}

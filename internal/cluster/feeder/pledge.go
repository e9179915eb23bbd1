package feeder

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/text/outfile"
)

const pledgeFileName = "feeder.json"

// pledge is what a site must remember across a restart: others may be using what it has lent.
type pledge struct {
	// Tag tells apart sites with the same name.
	Tag string `json:"tag"`
	// Cohort is empty when nothing is promised.
	Cohort string  `json:"cohort,omitempty"`
	CapKW  float64 `json:"cap_kw"`
}

type pledgeFile struct {
	path string
	pledge
	written time.Time
}

func openPledge(dir string) (*pledgeFile, error) {
	f := &pledgeFile{path: filepath.Join(dir, pledgeFileName)}
	data, err := os.ReadFile(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return nil, err
		}
		return f, f.write(pledge{Tag: strings.ToLower(rand.Text()[:6])}, time.Time{})
	case err != nil:
		return nil, err
	}
	if json.Unmarshal(data, &f.pledge) != nil || f.Tag == "" || f.CapKW < 0 {
		return nil, fmt.Errorf("%s is damaged: remove it once the site has been stopped for %v", f.path, Hold)
	}
	return f, nil
}

// keep stores a cap at or below the one promised. To spare flash memory it rounds down to a tenth of the share, and
// is slow to record a rise.
func (f *pledgeFile) keep(l *lease, now time.Time) error {
	const steps, riseEvery = 10, time.Minute
	next := pledge{Tag: f.Tag}
	if now.Before(l.holdUntil) {
		next.Cohort, next.CapKW = l.promisedTo, l.shareKW
		if l.kw < l.shareKW {
			next.CapKW = min(math.Floor(l.kw/l.shareKW*steps)/steps*l.shareKW, l.kw)
		}
	}
	if next == f.pledge || next.Cohort == f.Cohort && next.CapKW > f.CapKW && now.Sub(f.written) < riseEvery {
		return nil
	}
	return f.write(next, now)
}

func (f *pledgeFile) write(next pledge, now time.Time) error {
	if err := outfile.Write(f.path, func(w io.Writer) error { return json.NewEncoder(w).Encode(next) }); err != nil {
		return err
	}
	f.pledge, f.written = next, now
	return nil
}

package device

import (
	"bytes"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"

	"github.com/evenwatt/evenwatt/internal/model"
)

// TLS trusts the one certificate with this fingerprint or, without one, the system's authorities.
func TLS(fingerprint model.Fingerprint) *tls.Config {
	if fingerprint == "" {
		return &tls.Config{}
	}
	return &tls.Config{
		InsecureSkipVerify: true, // VerifyConnection takes the place of the usual check.
		VerifyConnection: func(state tls.ConnectionState) error {
			if hash := sha256.Sum256(state.PeerCertificates[0].Raw); !bytes.Equal(hash[:], fingerprint.Bytes()) {
				return fmt.Errorf("its certificate has another fingerprint, %x", hash)
			}
			return nil
		},
	}
}

// ExplainTLS adds to the refusal of a certificate how to trust it.
func ExplainTLS(err error) error {
	if refusal, is := errors.AsType[*tls.CertificateVerificationError](err); is && len(refusal.UnverifiedCertificates) > 0 {
		return fmt.Errorf("%w; if this is your device, add \"fingerprint: %x\"", err, sha256.Sum256(refusal.UnverifiedCertificates[0].Raw))
	}
	return err
}

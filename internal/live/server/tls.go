package server

import (
	"crypto/tls"
	"fmt"
	"sync"
	"time"
)

// TLS returns a configuration for OCPP's security profile 2 and for HTTPS. The files are read again every minute,
// so that a renewed certificate needs no restart. rsaKeyExchange adds the two cipher suites without forward secrecy
// that OCPP's security white paper asks for, and that some chargers cannot do without.
func TLS(certFile, keyFile string, rsaKeyExchange bool) (*tls.Config, error) {
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("the TLS certificate: %w", err)
	}
	var mu sync.Mutex
	current, readAt := &certificate, time.Now()
	config := &tls.Config{
		MinVersion: tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			mu.Lock()
			defer mu.Unlock()
			if time.Since(readAt) > time.Minute {
				readAt = time.Now()
				// While only one of the two files has been renewed, the old pair serves on.
				if renewed, err := tls.LoadX509KeyPair(certFile, keyFile); err == nil {
					current = &renewed
				}
			}
			return current, nil
		},
	}
	if rsaKeyExchange {
		for _, suite := range tls.CipherSuites() {
			config.CipherSuites = append(config.CipherSuites, suite.ID)
		}
		config.CipherSuites = append(config.CipherSuites, tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384)
	}
	return config, nil
}

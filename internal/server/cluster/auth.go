package cluster

import (
	"crypto/ed25519"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"math/big"
)

// The versions of what nodes say to each other. The TLS handshake picks the latest that both ends know.
const (
	protocol      = "lastcall-cluster/2"
	firstProtocol = "lastcall-cluster/1"
)

var errWrongSecret = errors.New("the peer does not hold this cluster's secret")

// tlsConfig returns the settings of both ends of a connection. Every node derives the same key from the secret, and
// accepts only a peer that signs the handshake with that key. So the secret is proved both ways without being sent,
// and all that follows is encrypted and cannot be replayed.
func tlsConfig(secret []byte) (*tls.Config, error) {
	// Anyone who connects sees the public key, so the rounds are there to slow down guessing.
	const rounds = 50_000
	seed, err := pbkdf2.Key(sha256.New, string(secret), []byte("lastcall cluster key"), rounds, ed25519.SeedSize)
	if err != nil {
		return nil, err
	}
	key := ed25519.NewKeyFromSeed(seed)
	public := key.Public().(ed25519.PublicKey)
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, key)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		NextProtos:             []string{protocol, firstProtocol},
		Certificates:           []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: key}},
		SessionTicketsDisabled: true,
		ClientAuth:             tls.RequireAnyClientCert,
		InsecureSkipVerify:     true, // There is no chain or name to verify: VerifyConnection pins the key.
		VerifyConnection: func(s tls.ConnectionState) error {
			if len(s.PeerCertificates) == 0 || !public.Equal(s.PeerCertificates[0].PublicKey) {
				return errWrongSecret
			}
			return nil
		},
	}, nil
}

package remote

import (
	"crypto/ed25519"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha512"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"os"
	"strings"
)

// TokenVariable names the environment variable that holds the secret of a run and its clients.
const TokenVariable = "SELTZER_TOKEN"

// ErrNoToken says that TokenVariable is unset or blank.
var ErrNoToken = errors.New(TokenVariable + " is not set (give the run and its clients the same long random secret in it)")

var errWrongToken = errors.New("the peer has another token (set " + TokenVariable + " to the same value on both sides)")

// Anyone who connects sees a client's public key, and can then guess tokens offline. This many
// rounds make a guess cost some tens of milliseconds, which a run pays once out of its budget.
const keyRounds = 100_000

// Keys are what the two sides prove the token with. Each side has its own, so that neither's
// handshake can be played back to it.
type Keys struct {
	run, client tls.Certificate
}

// KeysFromEnvironment derives the keys from the token in TokenVariable.
func KeysFromEnvironment() (*Keys, error) { return deriveKeys(os.Getenv(TokenVariable)) }

func deriveKeys(token string) (*Keys, error) {
	// A token that is read from a file often brings its line ending along.
	token = strings.TrimSpace(token)
	if token == "" {
		return nil, ErrNoToken
	}
	seeds, err := pbkdf2.Key(sha512.New, token, []byte("seltzer client keys"), keyRounds, 2*ed25519.SeedSize)
	if err != nil {
		return nil, err
	}
	run, runErr := certificate(seeds[:ed25519.SeedSize])
	client, clientErr := certificate(seeds[ed25519.SeedSize:])
	return &Keys{run, client}, errors.Join(runErr, clientErr)
}

// certificate wraps a key for TLS. Only the key counts, so it needs no names or dates.
func certificate(seed []byte) (tls.Certificate, error) {
	key := ed25519.NewKeyFromSeed(seed)
	blank := &x509.Certificate{}
	der, err := x509.CreateCertificate(rand.Reader, blank, blank, key.Public(), key)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, err
}

func (k *Keys) forRun() *tls.Config    { return pinned(k.run, k.client) }
func (k *Keys) forClient() *tls.Config { return pinned(k.client, k.run) }

// pinned accepts only a peer that holds the private key of theirs.
func pinned(ours, theirs tls.Certificate) *tls.Config {
	want := theirs.PrivateKey.(ed25519.PrivateKey).Public().(ed25519.PublicKey)
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		Certificates:           []tls.Certificate{ours},
		ClientAuth:             tls.RequireAnyClientCert,
		SessionTicketsDisabled: true,
		InsecureSkipVerify:     true, // there is no authority to ask; VerifyConnection checks the key
		VerifyConnection: func(state tls.ConnectionState) error {
			if len(state.PeerCertificates) == 0 || !want.Equal(state.PeerCertificates[0].PublicKey) {
				return errWrongToken
			}
			return nil
		},
	}
}

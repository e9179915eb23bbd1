// Package secagg adds up vectors without showing any one of them.
//
// It is the pairwise masking of Bonawitz et al., "Practical Secure Aggregation for Privacy-Preserving Machine
// Learning" (CCS 2017): two parties agree on a key by Diffie-Hellman and expand it into a mask, which one adds and
// the other subtracts. Pairs are the edges of a Harary graph, so a party's work does not grow with the cohort.
//
// The paper's recovery of dropouts is left out on purpose. No secret is ever shared or revealed, so a total that
// lacks one vector stays noise, and an answer that comes late can only complete the total it was meant for.
package secagg

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// MaxNeighbours bounds the parties that one party shares masks with.
const MaxNeighbours = 16

const (
	keyLabel = "evenwatt pairwise mask 1"
	keyBytes = 32
)

// newCipher is a variable so that the privacy test can switch masking off and see itself fail.
var newCipher = aes.NewCipher

// Neighbours returns the places that share masks with one place on a ring of the given size: the nearest on both
// sides, which in a small cohort is everyone. Parties must be put on the ring in random order.
func Neighbours(place, size int) []int {
	var places []int
	for step := 1; step <= MaxNeighbours/2 && 2*step <= size; step++ {
		places = append(places, (place+step)%size)
		if 2*step < size {
			places = append(places, (place+size-step)%size)
		}
	}
	return places
}

// Key is a party's secret for one attempt.
type Key struct{ private *ecdh.PrivateKey }

// NewKey makes a fresh X25519 key.
func NewKey() (*Key, error) {
	private, err := ecdh.X25519().GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	return &Key{private}, nil
}

// Public returns what the neighbours need.
func (k *Key) Public() []byte { return k.private.PublicKey().Bytes() }

// Masker hides one party's vectors during one attempt.
type Masker struct {
	size      int
	pairs     []pair
	nextRound uint64
	words     []uint64
	stream    []byte
}

type pair struct {
	block     cipher.Block
	subtracts bool
}

// Agree derives a mask key with each neighbour in a cohort of the given size, and uses the key up. It refuses
// fewer neighbours than that size calls for, as they would hide less than the size promises.
func (k *Key) Agree(attempt []byte, size int, neighbours [][]byte) (*Masker, error) {
	if k.private == nil {
		return nil, errors.New("the key has been used before")
	}
	if size < 2 || len(neighbours) != min(size-1, MaxNeighbours) {
		return nil, fmt.Errorf("%d neighbours do not fit a cohort of %d", len(neighbours), size)
	}
	private, own := k.private, k.Public()
	k.private = nil
	masker := &Masker{size: size}
	seen := map[string]bool{string(own): true}
	for _, other := range neighbours {
		if seen[string(other)] {
			return nil, errors.New("a neighbour's key is listed twice")
		}
		seen[string(other)] = true
		p, err := agreePair(private, attempt, own, other)
		if err != nil {
			return nil, fmt.Errorf("a neighbour's key: %w", err)
		}
		masker.pairs = append(masker.pairs, p)
	}
	return masker, nil
}

// CheckPublic says whether a public key can be agreed with, so that a bad one is blamed on its owner and not on
// the owner's neighbours.
func (k *Key) CheckPublic(other []byte) error {
	_, err := sharedSecret(k.private, other)
	return err
}

// sharedSecret refuses the low-order points, which would give a secret that everyone knows.
func sharedSecret(private *ecdh.PrivateKey, other []byte) ([]byte, error) {
	public, err := ecdh.X25519().NewPublicKey(other)
	if err != nil {
		return nil, err
	}
	return private.ECDH(public)
}

func agreePair(private *ecdh.PrivateKey, attempt, own, other []byte) (pair, error) {
	secret, err := sharedSecret(private, other)
	if err != nil {
		return pair{}, err
	}
	subtracts := bytes.Compare(own, other) > 0
	both := slices.Concat(own, other)
	if subtracts {
		both = slices.Concat(other, own)
	}
	key, err := hkdf.Key(sha256.New, secret, attempt, keyLabel+string(both), keyBytes)
	if err != nil {
		return pair{}, err
	}
	block, err := newCipher(key)
	return pair{block, subtracts}, err
}

// Mask appends the masked form of values to dst. Rounds must rise: two vectors under one mask would show their
// difference.
func (m *Masker) Mask(dst []byte, round uint32, values []float64) ([]byte, error) {
	if uint64(round) < m.nextRound {
		return nil, fmt.Errorf("the mask of round %d is spent", round)
	}
	m.nextRound = uint64(round) + 1
	words, err := encode(m.words[:0], values, m.size)
	if err != nil {
		return nil, err
	}
	m.words = words
	m.stream = slices.Grow(m.stream[:0], len(words)*wordBytes)[:len(words)*wordBytes]
	// The round fills the top of the counter block, so no two rounds' streams overlap.
	var counter [aes.BlockSize]byte
	binary.BigEndian.PutUint32(counter[:], round)
	for _, p := range m.pairs {
		clear(m.stream)
		cipher.NewCTR(p.block, counter[:]).XORKeyStream(m.stream, m.stream)
		if p.subtracts {
			subtractWords(words, m.stream)
		} else {
			addWords(words, m.stream)
		}
	}
	dst = slices.Grow(dst, len(m.stream))
	for _, word := range words {
		dst = binary.LittleEndian.AppendUint64(dst, word)
	}
	return dst, nil
}

func addWords(words []uint64, from []byte) {
	for i := range words {
		words[i] += binary.LittleEndian.Uint64(from[i*wordBytes : (i+1)*wordBytes])
	}
}

func subtractWords(words []uint64, from []byte) {
	for i := range words {
		words[i] -= binary.LittleEndian.Uint64(from[i*wordBytes : (i+1)*wordBytes])
	}
}

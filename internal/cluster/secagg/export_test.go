package secagg

import (
	"crypto/aes"
	"crypto/cipher"
	"testing"
)

// SwitchMaskingOff makes every mask zero until the test ends.
func SwitchMaskingOff(t *testing.T) {
	newCipher = func([]byte) (cipher.Block, error) { return zeroCipher{}, nil }
	t.Cleanup(func() { newCipher = aes.NewCipher })
}

type zeroCipher struct{}

func (zeroCipher) BlockSize() int        { return aes.BlockSize }
func (zeroCipher) Encrypt(dst, _ []byte) { clear(dst[:aes.BlockSize]) }
func (zeroCipher) Decrypt(dst, _ []byte) { clear(dst[:aes.BlockSize]) }

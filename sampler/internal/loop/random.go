//go:build !js

package loop

import "crypto/rand"

// fillRandom draws from the system's secure generator, which cannot fail.
func fillRandom(b []byte) { _, _ = rand.Read(b) }

package sweep

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
)

// checkReplaceable fails if there is anything at path but a file whose content Seltzer wrote.
func checkReplaceable(path string, isOurs func(content []byte) bool) error {
	info, err := os.Lstat(path)
	if err != nil {
		return nil // Any cause but its absence stops the writing too.
	}
	if info.Mode().IsRegular() && info.Size() <= maxFileSize {
		if content, err := os.ReadFile(path); err == nil && isOurs(content) {
			return nil
		}
	}
	return fmt.Errorf("%s: this is not as Seltzer wrote it, so it will not be replaced (move it, or %w)", path, ErrWrongFolder)
}

// WritePage writes a page of a sweep, unless a file of the user's has its name.
func WritePage(path string, html []byte) error {
	if err := checkReplaceable(path, isSweepPage); err != nil {
		return err
	}
	return writeFile(path, sealed(html))
}

const sealStart = "<!-- Seltzer replaces this page while its SHA-256 is "

func sealed(html []byte) []byte {
	return fmt.Appendf(bytes.Clone(html), "%s%x -->\n", sealStart, sha256.Sum256(html))
}

func isSweepPage(content []byte) bool {
	if html, _, isSealed := bytes.Cut(content, []byte(sealStart)); isSealed {
		return bytes.Equal(content, sealed(html))
	}
	// Older pages have no seal.
	return bytes.Contains(content, []byte(" · Seltzer</title>")) && bytes.Contains(content, []byte(`<canvas id="quantiles"`)) &&
		bytes.HasSuffix(content, []byte("</html>\n"))
}

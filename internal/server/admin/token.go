package admin

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/lastcall/lastcall/internal/server/config"
)

// TokenFile is where in the data directory a generated token is kept.
const TokenFile = "admin.token"

// Token returns the configured token or, if there is none, the one in the data directory, which it makes
// on first use. The caller holds the directory's lock.
func Token(configured config.Secret, dataDir string) (config.Secret, error) {
	if configured.IsSet() {
		return configured, nil
	}
	path := filepath.Join(dataDir, TokenFile)
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && info.Size() == 0: // A crash may leave it empty.
		token := config.RandomSecret(32)
		os.Remove(path) // WriteFile would keep the mode of an old file.
		return token, os.WriteFile(path, []byte(token.Reveal()+"\n"), 0o600)
	case err != nil:
		return config.Secret{}, err
	case info.Mode().Perm()&0o077 != 0:
		return config.Secret{}, fmt.Errorf("other users can open %s: delete it for a new token, or run chmod 600 on it", path)
	}
	return config.ReadSecret(path)
}

package confine

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// The system's files that any program may read. /usr and /etc are not taken whole, since people keep
// their sources in the one and their secrets in the other.
const (
	installedFolders = "bin sbin lib lib32 lib64 libx32 libexec include share"
	publicSettings   = `
		ld.so.cache ld.so.conf ld.so.conf.d ld.so.preload localtime timezone locale.alias os-release
		debian_version lsb-release passwd group shells nsswitch.conf hosts host.conf hostname resolv.conf gai.conf
		services protocols networks mime.types magic terminfo inputrc fonts papersize xml/catalog
		ssl/certs ssl/openssl.cnf pki/tls/openssl.cnf pki/ca-trust crypto-policies gnutls/config gcrypt`
	otherPublicFiles = `/nix/store /gnu/store /sys/devices/system /sys/kernel/mm /sys/fs/cgroup /dev/random /dev/urandom`
)

// sinks are the devices that any program may read and write.
var sinks = []string{"/dev/null", "/dev/zero", "/dev/full"}

// processFiles is public too, but not for a compiler, whose environment is ours.
const processFiles = "/proc"

// publicFiles returns the real paths of those that exist. Root owns files that others may not read,
// so the mode decides as well.
var publicFiles = sync.OnceValue(func() []string {
	paths := slices.Concat(strings.Fields(otherPublicFiles), sinks)
	for _, name := range strings.Fields(installedFolders) {
		paths = append(paths, "/"+name, "/usr/"+name, "/usr/local/"+name)
	}
	for _, name := range strings.Fields(publicSettings) {
		paths = append(paths, "/etc/"+name)
	}
	return slices.DeleteFunc(realPaths(paths), func(path string) bool {
		status, err := os.Stat(path)
		return err != nil || status.Mode()&0o004 == 0
	})
})

// realPaths follows the links in paths, and leaves out what does not exist.
func realPaths(paths []string) []string {
	var found []string
	for _, path := range paths {
		if resolved, err := filepath.EvalSymlinks(path); err == nil && !slices.Contains(found, resolved) {
			found = append(found, resolved)
		}
	}
	return found
}

// within reports whether a clean path is root or lies beneath it.
func within(path, root string) bool {
	rest, found := strings.CutPrefix(path, root)
	return found && (rest == "" || rest[0] == '/' || root == "/")
}

func withinAny(path string, roots []string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return within(path, root) })
}

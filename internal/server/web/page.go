package web

import (
	"embed"
	"net/http"
	"path"
)

//go:embed page
var page embed.FS

// pagePolicy lets the page load and reach nothing but this server, run no script but its own files, and be framed by
// no other page, which could trick a trader into a click.
const pagePolicy = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

func servePage(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", pagePolicy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-cache") // The files must all be of one version of the server.
	http.ServeFileFS(w, r, page, path.Join("page", r.URL.Path))
}

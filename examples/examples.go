// Package examples holds the sample files that the lastcall program carries. Its subdirectories hold sample programs.
package examples

import (
	"embed"
	"io/fs"
)

//go:embed *.txt *.csv *.toml venues partitions python node
var files embed.FS

// Files returns the sample scripts, tables and configurations, and the clients in Python and Node.
func Files() fs.FS { return files }

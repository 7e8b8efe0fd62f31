// Package examples holds the sample files that the lastcall program carries. Its subdirectories hold sample programs.
package examples

import (
	"embed"
	"io/fs"
)

//go:embed *.txt *.csv *.toml venues partitions
var files embed.FS

// Files returns the sample scripts, tables and configurations.
func Files() fs.FS { return files }

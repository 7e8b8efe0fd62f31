package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is set by the linker in a release. Other builds take theirs from the module.
var version string

type versionCmd struct {
	JSON bool `help:"Print one JSON object."`
}

func (*versionCmd) Help() string {
	return `Example:

  lastcall version --json`
}

func (c *versionCmd) Run(env *Env) error {
	built := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok {
		built = cmp.Or(info.Main.Version, built)
	}
	v := struct {
		Version  string `json:"version"`
		Go       string `json:"go"`
		Platform string `json:"platform"`
	}{cmp.Or(version, built), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
	if c.JSON {
		return json.NewEncoder(env.Stdout).Encode(v)
	}
	_, err := fmt.Fprintln(env.Stdout, "lastcall", v.Version, v.Go, v.Platform)
	return err
}

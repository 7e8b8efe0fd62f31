// Package venue reads and writes a venue as text: as a TOML file, or as a preset's name and what is overridden.
package venue

import (
	"embed"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

//go:embed presets/*.toml
var presetFiles embed.FS

// Names returns the names of the presets.
var Names = sync.OnceValue(func() (names []string) {
	files, _ := presetFiles.ReadDir("presets") // It is compiled in.
	for _, file := range files {
		names = append(names, strings.TrimSuffix(file.Name(), ".toml"))
	}
	slices.Sort(names)
	return names
})

// PresetFile returns the file of a preset, by its name in any case.
func PresetFile(name string) ([]byte, error) {
	if !slices.Contains(Names(), strings.ToLower(name)) {
		return nil, fmt.Errorf("%w (the name of a venue file ends in .toml)", value.Unknown("venue", name, Names()))
	}
	return presetFiles.ReadFile("presets/" + strings.ToLower(name) + ".toml")
}

var presets sync.Map // by name, each read at its first use

// Named returns a preset by its name, in any case.
func Named(name string) (market.Venue, error) {
	if v, known := presets.Load(name); known {
		return v.(market.Venue), nil
	}
	file, err := PresetFile(name)
	if err != nil {
		return market.Venue{}, err
	}
	v, err := Decode(name, file)
	if err == nil {
		presets.Store(name, v)
	}
	return v, err
}

// IsFile tells the path of a venue file from the name of a preset.
func IsFile(name string) bool {
	return strings.EqualFold(filepath.Ext(name), ".toml") || strings.ContainsAny(name, `/\`)
}

// Find returns a preset or the venue of a file. A path that is not absolute starts from dir.
func Find(name, dir string) (market.Venue, error) {
	switch {
	case !IsFile(name):
		return Named(name)
	case filepath.IsAbs(name):
		return Load(name)
	}
	return Load(filepath.Join(dir, name))
}

// firstOverride finds where a name ends, which may be a path with spaces in it.
var firstOverride = regexp.MustCompile(`\s+\w+=[^/\\]*$`)

// Split parts a text such as "tsx trigger=5" into the venue's name or file, and the overrides after it.
func Split(s string) (name, overrides string) {
	name = strings.TrimSpace(s)
	if at := firstOverride.FindStringIndex(name); at != nil {
		return name[:at[0]], name[at[0]:]
	}
	return name, ""
}

// Parse reads a venue's name or file and any overrides, such as "tsx trigger=5".
func Parse(s string) (market.Venue, error) {
	name, overrides := Split(s)
	v, err := Find(name, "")
	if err != nil {
		return v, err
	}
	for override := range strings.FieldsSeq(overrides) {
		key, given, _ := strings.Cut(override, "=")
		if err := Override(&v, key, given); err != nil {
			return v, fmt.Errorf("%s: %w", text.Quote(override), err)
		}
	}
	return v, v.Validate()
}

// Parameters returns the names of what can be overridden.
func Parameters() (names []string) {
	for _, p := range overridable(new(market.Venue), new(market.Model)) {
		names = append(names, p.name)
	}
	return names
}

// overridable returns what can be overridden. Those of the Market-on-Close facility come first.
func overridable(v *market.Venue, m *market.Model) []parameter {
	return append(marketOnClose(v),
		percentage("price_band", &m.PriceBand),
		percentage("dynamic_range", &m.Ranges.Dynamic),
		percentage("static_range", &m.Ranges.Static),
	)
}

// SetParameter is Override for a file in any notation.
func SetParameter(v *market.Venue, n value.Notation, key, given string) error {
	model, i := v.FullModel(), slices.Index(Parameters(), strings.ToLower(key))
	switch {
	case i < 0:
		return value.Unknown("parameter", key, Parameters())
	case i >= len(marketOnClose(v)) || model.Close.MarketOnClose:
	case v.Plain:
		return errors.New("the plain venue has no close, and so no parameters of one")
	default:
		return errors.New("this venue has no Market-on-Close facility, and so no parameters of one")
	}
	err := overridable(v, &model)[i].set(n, given)
	if ranges := model.Ranges; (ranges.Dynamic != 0 || ranges.Static != 0) && ranges.Extension == 0 {
		return errors.New("this venue has no ranges to override; write a venue file whose [ranges] table has an extension")
	}
	*v = v.WithModel(model)
	return err
}

// Override overrides one parameter of a venue. Validate the venue after the last.
func Override(v *market.Venue, key, given string) error {
	return SetParameter(v, value.ScriptNotation, key, given)
}

// AsPreset gives the shortest name of a preset and overrides that Parse reads as v, if there is one.
func AsPreset(v market.Venue) (shortest string, ok bool) {
	if v.Plain && v.Model == (market.Model{}) {
		return "plain", true // Its other fields are void.
	}
	wanted := overridable(&v, new(v.FullModel()))
	for _, name := range Names() {
		named, _ := Named(name)
		for i, p := range overridable(new(named), new(named.FullModel())) {
			if given := wanted[i].get(); given != p.get() && Override(&named, p.name, given) == nil {
				name += " " + p.name + "=" + given
			}
		}
		if named == v && (!ok || len(name) < len(shortest)) {
			shortest, ok = name, true
		}
	}
	return shortest, ok
}

// Format names a venue for people: by a preset and overrides, or else by the name in its file.
func Format(v market.Venue) string {
	if preset, ok := AsPreset(v); ok {
		return preset
	}
	return v.Model.Name.String()
}
